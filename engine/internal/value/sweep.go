package value

import "github.com/egglogd/egglogd/engine/internal/budget"

// Moves reports whether a sweep changes any cell of a sort.
func (c *Census) Moves(sort *Sort) bool {
	h := c.of(sort)
	return h != nil && h.freed > 0
}

// Renumber returns a value's cell after the sweep. A freed value, which only a dead row can still have, gets zero.
func (c *Census) Renumber(sort *Sort, v Value) Value {
	h, tag := c.of(sort), Value(0)
	if h == &c.ints {
		if v < interned {
			return v
		}
		v, tag = v&^interned, interned
	}
	switch {
	case h == nil:
		return v
	case int(v) >= h.end || !h.has(int(v)):
		return 0
	}
	return tag | Value(h.rank(int(v)))
}

// RenumberMark returns where a mark, with its number of classes, stands after the sweep.
func (c *Census) RenumberMark(m Mark, classes int) (Mark, int) {
	m.ints, m.floats, m.strings = c.ints.rank(m.ints), c.floats.rank(m.floats), c.strings.rank(m.strings)
	m.bigs, m.ratios, m.Containers = c.bigs.rank(m.bigs), c.ratios.rank(m.ratios), c.containers.rank(m.Containers)
	return m, c.classes.rank(classes)
}

// Sweep frees the values that are not held, after Finish. The caller must renumber the cells that it has. It never raises.
func (c *Census) Sweep() {
	s := c.store
	s.ints.sweep(s.budget, &c.ints, nil)
	s.floats.sweep(s.budget, &c.floats, nil)
	s.strings.sweep(s.budget, &c.strings, nil)
	s.bigs.sweep(s.budget, &c.bigs, nil)
	s.ratios.sweep(s.budget, &c.ratios, func(parts []Value) bool {
		parts[0], parts[1] = c.Renumber(BigInt, parts[0]), c.Renumber(BigInt, parts[1])
		return true
	})
	s.containers.sweep(s.budget, &c.containers, func(cells []Value) (changed bool) {
		s.eachCell(cells, c.Moves, func(sort *Sort, v *Value) { *v, changed = c.Renumber(sort, *v), true })
		return changed
	})
	for i := range s.pins {
		p := &s.pins[i]
		p.value = c.Renumber(p.sort, p.value)
	}
	s.Sweeps++
}

// sweep slides the held entries together. If it is given, rewrite renumbers the cells in one, and reports whether any may have changed.
func (p *pool[T]) sweep(b *budget.Budget, h *held, rewrite func([]T) bool) {
	if h.freed == 0 && rewrite == nil {
		return
	}
	p.unplaceFrom(b, h.floor, h.end-h.freed)
	kept, from := h.floor, p.start(uint32(h.floor))
	to := from
	for id := h.floor; id < h.end; id++ {
		e := p.entries[id]
		if h.has(id) {
			words := p.data[to : to+e.end-from]
			if copy(words, p.data[from:e.end]); rewrite != nil && rewrite(words) {
				e.hash = hashOf(words)
			}
			to += uint32(len(words))
			p.entries[kept] = entry{to, e.hash}
			kept++
			place(p.slots, e.hash, uint32(kept))
		}
		from = e.end
	}
	p.cut(b, kept)
}

// pin is a value that stays, whatever else holds it.
type pin struct {
	sort  *Sort
	value Value
}

// Pin keeps a literal until a rollback or Unpin, and returns a number by which Pinned finds
// its cell after any sweep. It returns zero for a value whose cell never changes.
func (s *Store) Pin(sort *Sort, v Value) int32 {
	if sort == Unit || sort == Bool || sort == I64 && v < interned {
		return 0
	}
	budget.Push(s.budget, &s.pins, pin{sort, v})
	return int32(len(s.pins))
}

// Pinned returns the present cell of a pinned value.
func (s *Store) Pinned(number int32) Value { return s.pins[number-1].value }

// Unpin lets go of the values that were pinned since a mark.
func (s *Store) Unpin(m Mark) { s.pins = s.pins[:m.pins] }
