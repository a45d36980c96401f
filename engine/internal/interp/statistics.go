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

// placeNamer names rules by position. In each source it goes on from the last one, so that the
// source's rules, which come in order, take one pass over it.
type placeNamer struct{ last map[*fault.Source]linePlace }

// linePlace is an offset with the number of line ends before it.
type linePlace struct {
	offset uint32
	lines  int
}

func (n *placeNamer) name(rule *types.Rule) string {
	at := rule.At
	from := n.last[at.Source]
	if at.Offset < from.offset {
		from = linePlace{}
	}
	lines := from.lines + fault.CountLines(at.Source.Text[from.offset:at.Offset])
	if n.last == nil {
		n.last = map[*fault.Source]linePlace{}
	}
	n.last[at.Source] = linePlace{at.Offset, lines}
	return fmt.Sprintf("%s:%d", at.Source.Name, at.Source.LinesBefore+1+lines)
}

func (n *placeNamer) stats(rule *types.Rule, t saturate.Tally) output.RuleStats {
	return output.RuleStats{Name: rule.Name, Named: rule.Named, Place: n.name(rule), Ruleset: rule.Ruleset.Name, Matches: t.Matches, Time: t.Time}
}

// statistics gives every rule's tally, the slowest rule last.
func statistics(catalog *types.Catalog, rules *saturate.Rules, mem *budget.Account) *output.Statistics {
	out := &output.Statistics{}
	var namer placeNamer
	for _, rule := range catalog.Rules {
		mem.Spend(64)
		mem.Charge(160)
		out.Rules = append(out.Rules, namer.stats(rule, rules.Tally(rule.ID)))
	}
	slices.SortStableFunc(out.Rules, func(a, b output.RuleStats) int { return cmp.Compare(a.Time, b.Time) })
	return out
}
