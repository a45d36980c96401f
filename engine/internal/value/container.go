package value

import (
	"cmp"
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// Containers are immutable. Their content is laid out by kind:
//
//	Vec       the elements
//	Set       the elements, in order of cell
//	Map       key, value, …, in order of key
//	MultiSet  element, count as an i64 cell, …, in order of element
//	Pair      first, second
//	Maybe     the element, if there is one
//	Fn        the index of its Target, then the captured arguments
//
// A header of two cells precedes the content: the sort's ID, and how deep
// containers nest in it.
const headerCells = 2

// MaxNesting bounds how deep containers nest, so that code may recurse on them.
const MaxNesting = 1000

// Target is what a function value calls.
type Target struct {
	Name     string
	Sort     *Sort
	Captured []*Sort
	// Callee is the table or primitive, in the form that package prim gives it.
	Callee any
}

// spareCells is the most content for which the room of a finished draft is kept for the next.
const spareCells = 1 << 12

// Draft is a container under construction. It must not be used once it has been interned.
type Draft struct {
	store *Store
	sort  *Sort
	cells []Value
}

// Draft starts a container of at most n cells. The room is checked against the
// budget here, and charged once the container is interned.
func (s *Store) Draft(sort *Sort, n int) Draft {
	if n > math.MaxInt32 {
		fault.Raise(fault.TooLarge, fault.Pos{}, "a container cannot hold %d elements", n)
	}
	if cells := s.spare; cap(cells) >= headerCells+n {
		s.spare = nil
		return Draft{s, sort, cells[:headerCells]}
	}
	if n < spareCells {
		n = min(2*n, spareCells)
	}
	cells := budget.Make[Value](s.budget, headerCells+n)
	s.budget.Refund(4 * cap(cells))
	return Draft{s, sort, cells[:headerCells]}
}

// Add appends cells to the content.
func (d *Draft) Add(cells ...Value) { d.cells = append(d.cells, cells...) }

// Content returns the cells added so far, which may be changed.
func (d *Draft) Content() []Value { return d.cells[headerCells:] }

// Finish interns content that is already in its kind's order.
func (d *Draft) Finish() Value {
	s, content := d.store, d.cells[headerCells:]
	depth := Value(0)
	if d.sort.Kind == KindFn || slices.ContainsFunc(d.sort.Params, (*Sort).IsContainer) {
		for i, v := range content {
			if sort := s.SortAt(d.sort, content, i); sort != nil && sort.IsContainer() {
				depth = max(depth, s.containers.get(uint32(v))[1]+1)
			}
		}
	}
	if depth >= MaxNesting {
		fault.Raise(fault.TooLarge, fault.Pos{}, "containers nest more than %d deep", MaxNesting)
	}
	d.cells[0], d.cells[1] = Value(d.sort.ID), depth
	v := Value(s.containers.intern(s.budget, d.cells))
	if cap(d.cells) <= headerCells+spareCells && cap(d.cells) > cap(s.spare) {
		s.spare, d.cells = d.cells, nil
	}
	return v
}

// Normalize interns content in any order. Of a map's equal keys the last wins,
// and a multiset's counts add up.
func (d *Draft) Normalize() Value {
	content := d.cells[headerCells:]
	switch d.sort.Kind {
	case KindSet:
		budget.SortFunc(d.store.budget, content, cmp.Compare)
		content = slices.Compact(content)
	case KindMap, KindMultiSet:
		content = d.combine(content)
	default:
	}
	d.cells = d.cells[:headerCells+len(content)]
	return d.Finish()
}

func (d *Draft) combine(content []Value) []Value {
	type pair struct{ key, value, place Value }
	s := d.store
	pairs := budget.Make[pair](s.budget, len(content)/2)
	defer budget.Free(s.budget, &pairs)
	for i := range pairs {
		pairs[i] = pair{content[2*i], content[2*i+1], Value(i)}
	}
	budget.SortFunc(s.budget, pairs, func(a, b pair) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.place, b.place)) })
	content = content[:0]
	for _, p := range pairs {
		switch last := len(content) - 1; {
		case last < 0 || content[last-1] != p.key:
			content = append(content, p.key, p.value)
		case d.sort.Kind == KindMap:
			content[last] = p.value
		default:
			content[last] = s.FromInt(AddCounts(s.Int(content[last]), s.Int(p.value)))
		}
	}
	return content
}

// AddCounts adds two counts of a multiset.
func AddCounts(a, b int64) int64 {
	if a > math.MaxInt64-b {
		fault.Raise(fault.TooLarge, fault.Pos{}, "a multiset cannot hold more than %d elements", int64(math.MaxInt64))
	}
	return a + b
}

// Content returns a container's cells. They must not be changed.
func (s *Store) Content(v Value) []Value { return s.containers.get(uint32(v))[headerCells:] }

// SortOf returns a container's sort.
func (s *Store) SortOf(v Value) *Sort {
	return s.Sorts[s.containers.data[s.containers.start(uint32(v))]]
}

// Containers is the number of containers; their cells count from zero.
func (s *Store) Containers() int { return len(s.containers.entries) }

// SortAt returns the sort of content[i], or nil if that cell is bookkeeping.
func (s *Store) SortAt(sort *Sort, content []Value, i int) *Sort {
	switch sort.Kind {
	case KindMap, KindPair:
		return sort.Params[i%2]
	case KindMultiSet:
		if i%2 == 1 {
			return nil
		}
	case KindFn:
		if i == 0 {
			return nil
		}
		return s.Targets[content[0]].Captured[i-1]
	default:
	}
	return sort.Params[0]
}

// MaybeMaker names the primitive that makes a Maybe with so many elements.
func MaybeMaker(elements int) string {
	if elements == 0 {
		return "maybe-none"
	}
	return "maybe-some"
}
