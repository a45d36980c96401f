package extract

import (
	"maps"
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// floors holds the least cost of every class, found by sweeping the tables until no class gets cheaper.
//
// A sweep reads rows in order, which is many times faster than building the graph of a large database. Only a row
// that costs as little as its class can be chosen, so with the floors the graph needs only those rows, and the
// extractor chooses exactly what it would have chosen from all.
type floors struct {
	*Extractor
	// cost has one more than each class's cost, or zero if it has no term.
	cost []uint64
	// dirty marks the classes that have become cheaper in this sweep or the one before, and next those of this one.
	dirty, next []uint64
	// fuel is how many more cells the sweeps may read. Deep terms need many sweeps, and the graph is then faster.
	fuel int
}

// sweepsWorthwhile is about how many sweeps cost as much as the graph of the whole database.
const sweepsWorthwhile = 64

// Narrow makes an unused extractor faster at finding the best terms of classes that reach much of the database. It can
// then give only best terms, and no variants or shared ones. It may do nothing.
func (x *Extractor) Narrow() {
	if x.Pricer != nil {
		return
	}
	scratch, words := x.db.Budget.Open(), (x.db.Classes()+63)/64
	defer scratch.Close()
	s := &floors{Extractor: x, cost: budget.Make[uint64](x.mem, x.db.Classes())}
	s.dirty, s.next = budget.Make[uint64](scratch, words), budget.Make[uint64](scratch, words)
	var funcs []*types.Func
	for _, sort := range slices.SortedFunc(maps.Keys(x.makers), func(a, b *value.Sort) int { return a.ID - b.ID }) {
		funcs = append(funcs, x.makers[sort].funcs...)
	}
	for _, f := range funcs {
		s.fuel += sweepsWorthwhile * len(x.db.Tables[f.Table].Cells())
	}
	for changed, first := true, true; changed && s.fuel > 0; first = false {
		changed = false
		for _, f := range funcs {
			changed = s.sweep(f, first) || changed
		}
		s.dirty, s.next, s.fuel = s.next, s.dirty, s.fuel-words
		clear(s.next)
		x.mem.Spend(words / 8)
	}
	if s.dirty, s.next = nil, nil; s.fuel > 0 {
		x.floors = s
	} else {
		budget.Free(x.mem, &s.cost)
	}
}

// sweep tries the rows of a constructor whose cost may have fallen, and reports whether a class has become cheaper.
func (s *floors) sweep(f *types.Func, first bool) (changed bool) {
	var classCols []int
	always := false
	for col, sort := range f.Inputs {
		if always = always || sort.IsContainer(); sort.Kind == value.KindClass {
			classCols = append(classCols, col)
		}
	}
	if s.mem.Spend(1 + len(f.Inputs)); len(classCols) == 0 && !always {
		if always = true; !first {
			return false
		}
	}
	t := s.db.Tables[f.Table]
	cells, width := t.Cells(), t.Width()
	s.fuel -= len(cells)
	for row := uint32(0); row < t.Len() && s.fuel > 0; row++ {
		key, due := cells[int(row)*width:][:width], always
		for _, col := range classCols {
			due = due || s.dirty[key[col]/64]&(1<<(key[col]%64)) != 0
		}
		if s.mem.Spend(1 + width/4); !due || t.Skipped(row, math.MaxUint64) {
			continue
		}
		total, ok := s.ofRow(f, row)
		if ok && total == math.MaxUint64 {
			s.fuel = 0 // there is no number for one more than that
		} else if class := key[width-1]; ok && total < s.cost[class]-1 {
			s.cost[class], changed = total+1, true
			s.dirty[class/64] |= 1 << (class % 64)
			s.next[class/64] |= 1 << (class % 64)
		}
	}
	return changed
}

// ofRow returns the least known cost of a term that has a row at its top.
func (s *floors) ofRow(f *types.Func, row uint32) (total uint64, ok bool) {
	for i, v := range s.db.Tables[f.Table].Row(row)[:len(f.Inputs)] {
		cost, ok := s.of(f.Inputs[i], v)
		if !ok {
			return 0, false
		}
		total = add(total, cost)
	}
	return add(total, s.RowCost(f, row)), true
}

func (s *floors) of(sort *value.Sort, v value.Value) (cost uint64, ok bool) {
	switch {
	case sort.Kind == value.KindClass:
		return s.cost[v] - 1, s.cost[v] != 0
	case isVertex(sort):
		return s.ofContainer(sort, v)
	}
	return 1, true
}

func (s *floors) ofContainer(sort *value.Sort, v value.Value) (total uint64, ok bool) {
	// Once the sweeps are over, fuel has been enough for every container.
	if sweeping := s.dirty != nil; sweeping {
		if s.fuel -= 1 + len(s.db.Values.Content(v)); s.fuel <= 0 {
			return 0, false
		}
	}
	ok = true
	s.eachElement(sort, v, func(inner *value.Sort, element value.Value, times uint64) {
		cost, finite := s.of(inner, element)
		total, ok = add(total, multiply(cost, times)), ok && finite
	})
	return total, ok
}

// addCheapestRows is addRows for only the rows that cost as little as their class.
func (s *floors) addCheapestRows(m *makers, class value.Value, id uint32) {
	if s.cost[class] == 0 {
		return
	}
	first := len(s.edges)
	s.lookUpRows(m, class, id)
	kept := slices.DeleteFunc(s.edges[first:], func(e edge) bool {
		s.mem.Spend(1 + len(e.fn.Inputs))
		total, ok := s.ofRow(e.fn, e.row)
		return !ok || total != s.cost[class]-1
	})
	s.edges = s.edges[:first+len(kept)]
}
