package exec

import (
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/join/view"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// bounds returns the range of rows that an atom may match in the present variant.
func (w *Worker) bounds(atom int32, t *view.Table) (lo, hi uint32) {
	switch {
	case atom > w.Delta:
		return 0, t.Len
	case atom == w.Delta:
		return t.Split, t.Len
	}
	return 0, t.Split
}

// Size is the number of rows in that range.
func (w *Worker) Size(atom int32) uint32 {
	switch t := w.atoms[atom]; {
	case atom > w.Delta:
		return t.All
	case atom == w.Delta:
		return t.All - t.Old
	default:
		return t.Old
	}
}

// takeSteps looks up a node's keys and makes its calls, and reports whether all succeed.
func (w *Worker) takeSteps(n *plan.Node) bool {
	regs := w.regs
	for i := range n.Steps {
		step := &n.Steps[i]
		key := w.key[:0]
		for _, r := range step.Args {
			key = append(key, regs[r])
		}
		w.key = key
		w.Work++
		var out value.Value
		if step.Prim == nil {
			t := w.keyed(step.Item)
			row := t.Keys.Find(&t.Set, key)
			if lo, hi := w.bounds(step.Item, t); row-lo >= hi-lo || t.Skipped(row, t.Skip) {
				return false
			}
			out, w.found[step.Item] = t.Out(row), row
		} else if ok := w.call(step, key, &out); !ok {
			return false
		}
		if step.Binds {
			regs[step.Out] = out
		} else if regs[step.Out] != out {
			return false
		}
	}
	return true
}

// keyed returns an atom's table, ready for lookups.
func (w *Worker) keyed(atom int32) *view.Table {
	t := w.atoms[atom]
	if !t.Keyed || !t.Keys.Ready() {
		w.own().Exclude()
		t.BuildKeys()
	}
	return t
}

// worthNarrowing reports whether candidates are too many to be tried as they are. An index on a large table is dear to build.
func (w *Worker) worthNarrowing(rows Candidates, t *view.Table) bool {
	const largeTable = 1 << 13
	return rows.Count > fewRows || rows.Count > 2 && (w.Heavy || rows.Index == nil && t.All < largeTable)
}

// indexOf returns a count's index, with all the rows of its table.
func (w *Worker) indexOf(c *plan.Count, t *view.Table) *index.Groups {
	if x := w.Views.Index(c.Access, t); x != nil {
		return x
	}
	w.own().Exclude()
	return w.Views.BuildIndex(c.Access)
}

// count narrows the candidates of the atoms that a node has touched, and reports whether each has some.
func (w *Worker) count(n *plan.Node) bool {
	for i := range n.Counts {
		c := &n.Counts[i]
		rows, t := w.slots[c.Before], w.atoms[c.Atom]
		if w.worthNarrowing(rows, t) {
			var key uint32
			for j, r := range c.Regs {
				if j == 0 {
					key = uint32(w.regs[r])
				} else {
					key = index.Combine(key, w.regs[r])
				}
			}
			w.Work++
			x := w.Views.Index(c.Access, t)
			if x == nil {
				x = w.indexOf(c, t)
			}
			if !x.MayHave(key) {
				return false
			}
			group := x.Get(key)
			if group.Count <= rows.Count {
				rows = Candidates{x, group.First(), group.Count}
			}
			if c.Atom <= w.Delta {
				rows = w.Restrict(c.Atom, rows)
			}
			if rows.Count == 0 {
				return false
			}
		}
		w.slots[c.Slot] = rows
	}
	return true
}

// Restrict fits an atom's candidates to its range in the present variant.
func (w *Worker) Restrict(atom int32, rows Candidates) Candidates {
	rows.Count = min(rows.Count, w.Size(atom))
	if t := w.atoms[atom]; atom == w.Delta && rows.Index != nil {
		chain := rows.Index.Chain()
		for rows.First > t.Split && t.Skipped(rows.First-1, t.Skip) {
			rows.First = chain[rows.First-1]
			w.passed++
		}
		if rows.First <= t.Split {
			rows.Count = 0
		}
	}
	return rows
}
