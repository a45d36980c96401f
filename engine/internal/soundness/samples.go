package soundness

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/soundness/formula"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// samples has values of the sorts that are written in Go, by their names. Nothing is known of what such a sort
// holds, so they are those of the program's strings that it can parse.
type samples map[string][]value.Value

func newSamples(catalog *types.Catalog, mem *budget.Account) samples {
	const mostTried, mostKept = 4096, 64
	all, texts := samples{}, min(catalog.Values.Strings(), mostTried)
	names, _ := catalog.Extensions.Names()
	for _, name := range names {
		overloads := catalog.Extensions.Extend(nil, name, catalog.ForeignSort)
		parse := overloads[slices.IndexFunc(overloads, func(p *prim.Instance) bool { return slices.Equal(p.In, []*value.Sort{value.String}) })]
		f := formula.New(catalog.Values, mem)
		for text := range value.Value(texts) {
			if n := f.Call(parse, f.Constant(value.String, text)); n.Kind == formula.Constant && len(all[name]) < mostKept && !slices.Contains(all[name], n.Value) {
				all[name] = append(all[name], n.Value)
			}
		}
	}
	return all
}

func (s samples) of(sort *value.Sort) []value.Value { return s[sort.Name] }
