package strata

import (
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// mostNamed bounds the steps of a cycle that an error spells out.
const mostNamed = 16

// cycle returns the error for a rule that changes a table which one of its subqueries reads. It names a shortest way in which it does.
func (g *graph) cycle(rules []*types.Rule, rule node, kind types.SubqueryKind, table node) *fault.Error {
	// next gives each node that has been reached its successor on the way to the table, plus one.
	next := budget.Make[node](g.mem, len(g.causes))
	next[table] = table + 1
	for queue := []node{table}; next[rule] == 0; queue = queue[1:] {
		for _, cause := range g.causes[queue[0]] {
			if g.mem.Tick(); next[cause] == 0 {
				next[cause], queue = queue[0]+1, append(queue, cause)
			}
		}
	}
	var steps []string
	alone, subject := true, "it "
	for n := rule; n != table; {
		switch n = next[n] - 1; n.kind() {
		case aRule:
			alone, subject = false, "from which the rule "+fault.Clip(rules[n.index()].Name)+" "
		case aTable:
			steps, subject = append(steps, subject+"changes "+tableName(g.catalog.Funcs[n.index()])), "which "
		case aSort:
			steps, subject = append(steps, subject+sortChange(g.catalog, n.index())), "which "
		default:
		}
	}
	if len(steps) > mostNamed {
		steps = append(steps[:mostNamed-2], "and so on", steps[len(steps)-1])
	}
	hint := "put the rules in separate rulesets, which leaves their order to the program"
	if alone {
		hint = "separate rulesets leave the order to the program: have this rule only add its matches to a relation, " +
			"and act on that in another ruleset"
	}
	return fault.New(fault.Invalid, rules[rule.index()].At, hint, "the rule %s would wait for itself in a cycle: %s, which its %s reads",
		fault.Clip(rules[rule.index()].Name), strings.Join(steps, ", "), kind)
}

func tableName(f *types.Func) string {
	if f.Slotted {
		return "a global of " + fault.Clip(f.Output.Name)
	}
	return fault.Clip(f.Name)
}

func sortChange(catalog *types.Catalog, id int) string {
	sort := catalog.Values.Sorts[id]
	if sort.IsContainer() {
		return "changes values of " + fault.Clip(sort.Name)
	}
	return "unions " + fault.Clip(sort.Name)
}
