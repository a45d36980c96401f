package extract

import (
	"maps"
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// LeanBytesPerClass is the memory that Lean needs for each class of the database.
const LeanBytesPerClass = 16

type leanChoice struct {
	cost uint64
	// maker is one more than the constructor's index in makers.funcs, or zero if the class has no term yet.
	maker, row uint32
}

// Lean is for databases whose graph of vertices and edges does not fit in memory. It finds each class's
// cheapest row by sweeping the tables until no class gets cheaper, which can take far longer than the usual
// way. It must be called on an unused extractor, which can then give only the best terms of these roots.
func Lean(x *Extractor, roots []Root) {
	x.lean = budget.Make[leanChoice](x.mem, x.db.Classes())
	sorts := slices.SortedFunc(maps.Keys(x.makers), func(a, b *value.Sort) int { return a.ID - b.ID })
	// Only a cost function that breaks its contract can need more sweeps than there are classes.
	for changed, backward, left := true, false, len(x.lean)+1; changed && left > 0; backward, left = !backward, left-1 {
		// A term that costs more than the most expensive root cannot be part of any root's best term.
		bound := uint64(0)
		for _, root := range roots {
			cost, ok := leanCost(x, root.Sort, root.Value)
			if bound = max(bound, cost); !ok {
				bound = math.MaxUint64
			}
		}
		changed = false
		for _, sort := range sorts {
			for i, f := range x.makers[sort].funcs {
				changed = leanSweep(x, f, uint32(i+1), bound, backward) || changed
			}
		}
	}
}

func leanSweep(x *Extractor, f *types.Func, maker uint32, bound uint64, backward bool) (changed bool) {
	t := x.db.Tables[f.Table]
rows:
	for row := range t.Len() {
		if backward {
			row = t.Len() - 1 - row
		}
		if x.mem.Spend(t.Width()); t.Skipped(row, math.MaxUint64) {
			continue
		}
		total, dearest := x.RowCost(f, row), uint64(0)
		for i, sort := range f.Inputs {
			cost, ok := leanCost(x, sort, t.Row(row)[i])
			if !ok {
				continue rows
			}
			total, dearest = add(total, cost), max(dearest, cost)
		}
		if x.isPriced(f, row) {
			total = x.price(f, row, func(i int) uint64 {
				cost, _ := leanCost(x, f.Inputs[i], t.Row(row)[i])
				return cost
			})
		}
		// An earlier row wins a tie only if it cannot lead back to its own class.
		best := &x.lean[t.Out(row)]
		earlier := total == best.cost && total > dearest && (maker < best.maker || maker == best.maker && row < best.row)
		if total <= bound && (best.maker == 0 || total < best.cost || earlier) {
			*best, changed = leanChoice{total, maker, row}, true
		}
	}
	return changed
}

func leanCost(x *Extractor, sort *value.Sort, v value.Value) (total uint64, ok bool) {
	switch x.mem.Tick(); {
	case !isVertex(sort):
		return 1, true
	case sort.Kind == value.KindClass:
		return x.lean[v].cost, x.lean[v].maker != 0
	}
	ok = true
	x.eachElement(sort, v, func(inner *value.Sort, element value.Value, times uint64) {
		cost, finite := leanCost(x, inner, element)
		total, ok = add(total, multiply(cost, times)), ok && finite
	})
	return total, ok
}
