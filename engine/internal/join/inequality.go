package join

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// inequality is a step != between a column of a leaf's row and another value. That is the usual
// guard of a Datalog rule, and a leaf applies it to many rows at once.
type inequality struct {
	col   int32
	other column // whose col is -1 if it was bound before the row
	blame blame
}

// sourceOf returns the column of a node's row that binds a register, or else the column -1.
func (n *node) sourceOf(r types.Reg) column {
	if i := slices.IndexFunc(n.binds, func(c column) bool { return c.reg == r }); i >= 0 {
		return n.binds[i]
	}
	return column{-1, r}
}

// planInequalities reports whether all of a node's steps are inequalities, and if so lists them.
func (s *Search) planInequalities(n *node) bool {
	const most = 8
	if len(n.steps) > most || slices.ContainsFunc(n.steps, func(st step) bool {
		// Its result is the unit, which must be of no use.
		return st.prim == nil || st.prim.Builtin() != "!=" || st.costly != nil || st.outBlame != 0 || slices.Contains(s.query.Outputs, st.out)
	}) {
		return false
	}
	var list []inequality
	for _, st := range n.steps {
		a, b := n.sourceOf(st.args[0]), n.sourceOf(st.args[1])
		if a.col < 0 {
			a, b = b, a
		}
		// A failure that does not depend on the row would end the scan, and so would one that depends on another step.
		if a.col < 0 || b.col < 0 && slices.ContainsFunc(n.steps, func(other step) bool { return other.binds && other.out == b.reg }) {
			return false
		}
		list = append(list, inequality{a.col, b, st.blame})
	}
	n.inequalities = list
	return true
}

// differing keeps the rows for which an inequality holds.
func (a *atom) differing(rows []uint32, q inequality, regs []value.Value) []uint32 {
	cells, width, kept, other := a.table.Cells(), a.table.Width(), 0, regs[q.other.reg]
	for _, row := range rows {
		if q.other.col >= 0 {
			other = cells[int(row)*width+int(q.other.col)]
		}
		rows[kept] = row
		kept += int(value.FromBool(cells[int(row)*width+int(q.col)] != other))
	}
	return rows[:kept]
}
