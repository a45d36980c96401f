package extract

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Row is a live row of a constructor.
type Row struct {
	Func *types.Func
	Row  uint32
}

// startFrom makes the rows of some terms of the roots the best ones, if their DAG is cheaper than that of the
// present choice. The rows must have children first. Each class takes its first row, so they form no cycle.
func (s *sharing) startFrom(rows []Row, tops []uint32) {
	if len(rows) == 0 {
		return
	}
	type choice struct{ vertex, best uint32 }
	var choices []choice
	chosen := budget.Make[bool](s.scratch, len(s.vertices))
	for _, r := range rows {
		place := s.place.Get(value.KeyOf(r.Func.Output, s.db.Tables[r.Func.Table].Out(r.Row)))
		if place == 0 {
			return
		} else if chosen[place-1] {
			continue
		}
		v := &s.vertices[place-1]
		id := v.first
		for s.scratch.Spend(int(v.end - v.first)); id < v.end && (s.edges[id].fn != r.Func || s.edges[id].row != r.Row); {
			id++
		}
		if id == v.end {
			return // the row has been subsumed
		}
		chosen[place-1] = true
		budget.Push(s.scratch, &choices, choice{place - 1, id})
	}
	swap := func() {
		for i := range choices {
			v := &s.vertices[choices[i].vertex]
			v.best, choices[i].best = choices[i].best, v.best
		}
	}
	trees := s.costOfChoice(tops)
	if swap(); s.costOfChoice(tops) >= trees {
		swap()
	}
}

// costOfChoice is the cost of the DAG that the best edges make under some vertices.
func (s *sharing) costOfChoice(tops []uint32) (total uint64) {
	mem := s.db.Budget.Open()
	defer mem.Close()
	var seen value.Map
	stack := budget.Clone(mem, tops)
	for len(stack) > 0 {
		id := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if mark := seen.At(mem, value.Key(id)); *mark == 0 {
			*mark = 1
		} else {
			continue
		}
		if int(id) >= len(s.vertices) {
			total = add(total, 1)
			continue
		}
		e := &s.edges[s.vertices[id].best]
		if e.fn != nil {
			total = add(total, s.RowCost(e.fn, e.row))
		}
		s.eachPart(e, func(sort *value.Sort, part value.Value, _ uint64) { budget.Push(mem, &stack, s.number(sort, part)) })
	}
	return total
}
