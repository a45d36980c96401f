package resolve

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Any name that a query does not know is a variable, and matches anything. So a slip of the pen makes a rule
// fire, or a check pass, where it should not. This file warns of the variables that were hardly meant as such.

func (r *Resolver) warnOfVariable(name *syntax.Node, code, advice string) {
	r.catalog.Warn(fault.Warning{At: r.at(name), Code: code, Message: name.Brief() + " is a variable, which matches anything; " + advice})
}

// suspect looks at a variable that a query has just introduced, and reports whether it has warned of it.
func (r *Resolver) suspect(name *syntax.Node) (warned bool) {
	code, advice := fault.LiteralLike, ""
	switch text := name.Text(); {
	case text[0] == '$' && (r.Rule == nil || !r.catalog.Strict):
		code = fault.UnknownGlobal
		switch global, near := r.nearestGlobal(text); {
		case near:
			advice = "did you mean the global " + global + "?"
		case r.Rule != nil:
		case global != "":
			advice = "no global has that name, and the nearest is " + global
		default:
			advice = "no global has that name"
		}
	case syntax.LooksNumeric(text):
		advice = cmp.Or(numberHint(text), noNumber)
	case syntax.LooksQuoted(text):
		advice = `a string needs straight double quotes, as in "text"`
	}
	if advice != "" {
		r.warnOfVariable(name, code, advice)
	}
	return advice != ""
}

const noNumber = "it begins like a number, but is not one that i64 or f64 can hold"

// numberHint is for a name that only the extended language reads as an integer.
func numberHint(name string) string {
	if i, ok := syntax.MachineInt(name); ok {
		return fmt.Sprint("for the number, write ", i, ", or use --dialect auto")
	}
	return ""
}

// suspectSides looks at a query that is not a rule's. A variable that is a whole side of an equation, and
// is used nowhere else, makes the equation hold of anything. It may be a global's name, mistyped.
func (r *Resolver) suspectSides(facts []syntax.Fact) {
	for _, fact := range facts {
		for _, side := range [...]*syntax.Node{fact.Left, fact.Right} {
			if fact.Right == nil || !side.IsName() || Of(side).Kind() != Local || side.Text()[0] == '$' {
				continue
			}
			if v := &r.Variables[Of(side).Index()]; v.Reused || !v.Named {
				continue
			}
			if global, near := r.nearestGlobal(side.Text()); near {
				r.warnOfVariable(side, fault.UnknownGlobal, "did you mean the global "+global+"?")
			}
		}
	}
}

// comparisonsPerRequest bounds the work of looking for the globals that were meant.
const comparisonsPerRequest = 1 << 20

// nearestGlobal returns the global whose name is most like the given one, and whether the two are close.
func (r *Resolver) nearestGlobal(name string) (global string, near bool) {
	bare, prefixed := strings.CutPrefix(name, "$")
	best := types.Far
	for _, d := range slices.Backward(r.catalog.Decls()) {
		if r.comparisons++; r.comparisons > comparisonsPerRequest {
			break
		}
		if d.Global == nil {
			continue
		}
		if distance := types.Distance(bare, strings.TrimPrefix(d.Name, "$"), r.catalog.Budget); distance < best {
			global, best = d.Name, distance
		}
	}
	if prefixed {
		return global, best <= len(name)/3
	}
	return global, best <= len(name)/4
}
