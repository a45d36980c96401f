package interp

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// placeNamer names rules by position. It goes on from the last one, so that a
// source's rules, which come in order, take one pass over it.
type placeNamer struct {
	last fault.Pos
	line int
}

func (n *placeNamer) name(rule *types.Rule) string {
	at := rule.At
	if at.Source != n.last.Source || at.Offset < n.last.Offset {
		n.last, n.line = at.Source.At(0), at.Source.LinesBefore+1
	}
	n.line += fault.CountLines(at.Source.Text[n.last.Offset:at.Offset])
	n.last = at
	return fmt.Sprintf("%s:%d", at.Source.Name, n.line)
}

// statistics gives every rule's tally, the slowest rule last.
func statistics(catalog *types.Catalog, rules *saturate.Rules, mem *budget.Account) *output.Statistics {
	out := &output.Statistics{}
	var namer placeNamer
	for _, rule := range catalog.Rules {
		mem.Spend(64)
		mem.Charge(160)
		t := rules.Tally(rule.ID)
		out.Rules = append(out.Rules, output.RuleStats{
			Name: rule.Name, Named: rule.Named, Place: namer.name(rule), Ruleset: rule.Ruleset.Name, Matches: t.Matches, Time: t.Time,
		})
	}
	slices.SortStableFunc(out.Rules, func(a, b output.RuleStats) int { return cmp.Compare(a.Time, b.Time) })
	return out
}
