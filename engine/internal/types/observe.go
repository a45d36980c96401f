package types

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// When a rule adds a constructor's row to a class that exists, as every rewrite does, the row can go
// straight into that class, which spares a new class and a union. But other actions of the same iteration
// that build the same term then get the existing class, as if they had seen the union. That does no
// harm unless they go on to do something that tells classes apart. This file finds out where they do.

// Observed is the constructors whose new rows need classes of their own while some rules run. Nil stands for none.
type Observed struct {
	all    bool
	tables map[int]bool
}

// Has reports whether a constructor's table is among them.
func (o *Observed) Has(table int) bool { return o != nil && (o.all || o.tables[table]) }

// Observe returns the constructors whose classes the actions of some rules can tell apart.
func Observe(rules []*Rule, b *budget.Budget) *Observed {
	o, deleted := &Observed{tables: map[int]bool{}}, map[int]bool{}
	for _, rule := range rules {
		b.Spend(len(rule.Actions.Ops) / 4)
		for i := range rule.Actions.Ops {
			if op := &rule.Actions.Ops[i]; op.Kind == Delete {
				deleted[op.Func.Table] = true
			}
		}
	}
	var examined []bool
	for _, rule := range rules {
		examined = append(examined[:0], make([]bool, rule.Actions.Regs)...)
		o.addFrom(rule.Actions, deleted, examined)
	}
	if !o.all && len(o.tables) == 0 {
		return nil
	}
	return o
}

// addFrom goes backward through a program, and notes in examined the registers whose very cells matter.
func (o *Observed) addFrom(p *Program, deleted map[int]bool, examined []bool) {
	for i := len(p.Ops) - 1; i >= 0; i-- {
		op, examinesArgs := &p.Ops[i], false
		switch op.Kind {
		case Intern:
			if examined[op.Out] {
				o.tables[op.Func.Table] = true
			}
			// Whether the term exists already decides whether it outlives a delete.
			examinesArgs = examined[op.Out] || deleted[op.Func.Table]
		case Equate:
			examinesArgs = deleted[op.Func.Table]
		case Delete, Subsume:
			examinesArgs = true
		case Lookup:
			examinesArgs = true
			o.all = o.all || op.Func.Default != nil && len(op.Func.Default.Ops) > 0
		case Apply:
			examinesArgs = examined[op.Out] || !slices.Contains(packers, op.Prim.Builtin())
			o.all = o.all || op.Prim.Calls() // it may build any term
		case Set:
			examined[op.Out] = examined[op.Out] || op.Func.Merge != nil
		default:
		}
		for _, r := range op.Args {
			examined[r] = examined[r] || examinesArgs
		}
	}
}

// packers are the primitives that put their arguments into a container that rebuilding can bring up to date without loss.
var packers = strings.Fields("vec-of vec-push vec-append set-of set-insert set-union multiset-of multiset-insert multiset-sum pair maybe-some")
