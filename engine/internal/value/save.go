package value

import (
	"math"
	"math/big"

	"github.com/egglogd/egglogd/engine/internal/codec"
)

// Atoms is the number of interned numbers and strings.
func (m Mark) Atoms() int { return m.ints + m.floats + m.strings + m.bigs + m.ratios }

func saveRange(w *codec.Writer, from, to int, save func(id Value)) {
	for w.Int(to - from); from < to; from++ {
		save(Value(from))
	}
}

// SaveAtoms writes the numbers and strings that were interned between two marks.
func (s *Store) SaveAtoms(w *codec.Writer, from, to Mark) {
	saveRange(w, from.ints, to.ints, func(id Value) { w.Uint(s.ints.data[id]) })
	saveRange(w, from.floats, to.floats, func(id Value) { w.Uint(s.floats.data[id]) })
	saveRange(w, from.strings, to.strings, func(id Value) { w.Bytes(s.Bytes(id)) })
	saveRange(w, from.bigs, to.bigs, func(id Value) {
		z := s.Big(id)
		w.Bool(z.Sign() < 0)
		w.Bytes(z.Bytes())
	})
	saveRange(w, from.ratios, to.ratios, func(id Value) {
		numerator, denominator := s.Ratio(id)
		w.Int(int(numerator))
		w.Int(int(denominator))
	})
}

// SaveContainers writes the containers that were interned between two marks.
func (s *Store) SaveContainers(w *codec.Writer, from, to Mark) {
	saveRange(w, from.Containers, to.Containers, func(id Value) {
		w.Int(s.SortOf(id).ID)
		w.Int(len(s.Content(id)))
		for _, v := range s.Content(id) {
			w.Uint(uint64(v))
		}
	})
}

// loadRange requires that each value read takes the next number.
func (s *Store) loadRange(r *codec.Reader, next int, load func() Value) {
	for end := next + r.Count(); next < end; next++ {
		s.budget.Spend(8)
		codec.Require(load() == Value(next), "a value is listed twice")
	}
}

// LoadAtoms reads what SaveAtoms wrote.
func (s *Store) LoadAtoms(r *codec.Reader) {
	m := s.Mark()
	s.loadRange(r, m.ints, func() Value { return s.FromInt(int64(r.Uint())) ^ interned })
	s.loadRange(r, m.floats, func() Value { return s.FromFloat(math.Float64frombits(r.Uint())) })
	s.loadRange(r, m.strings, func() Value { return s.FromBytes(r.Bytes()) })
	s.loadRange(r, m.bigs, func() Value {
		negative, digits := r.Bool(), r.Bytes()
		codec.Require(len(digits) <= MaxIntBits/8+8, "a BigInt is too large")
		z := new(big.Int).SetBytes(digits)
		if negative {
			z.Neg(z)
		}
		return s.FromBig(z)
	})
	s.loadRange(r, m.ratios, func() Value {
		part := func() Value {
			v := Value(r.Below(len(s.bigs.entries), "a part of a fraction"))
			codec.Require(len(s.bigs.get(uint32(v))) <= MaxRatioBits/32+2, "a fraction is too large")
			return v
		}
		numerator, denominator := part(), part()
		s.budget.Spend(len(s.bigs.get(uint32(denominator))))
		codec.Require(s.Big(denominator).Sign() > 0, "a denominator is not positive")
		return s.FromRatio(numerator, denominator)
	})
}

// Loader reads cells, and requires that each is a value of its sort.
type Loader struct {
	*codec.Reader
	Store *Store
	// Classes is the number of classes.
	Classes int
	// ClassSorts, if it is not nil, notes for each class the ID of the sort that it has been seen in.
	ClassSorts []uint32
}

// Sort reads a sort's ID.
func (s *Store) Sort(r *codec.Reader) *Sort { return s.Sorts[r.Below(len(s.Sorts), "a sort")] }

// Holds reports whether a cell is a value of a sort, which must not be one of classes.
func (s *Store) Holds(sort *Sort, v Value) bool {
	var limit int
	switch sort.Kind {
	case KindUnit:
		limit = 1
	case KindBool:
		limit = 2
	case KindI64:
		limit = interned + len(s.ints.entries)
	case KindF64:
		limit = len(s.floats.entries)
	case KindString, KindForeign:
		limit = len(s.strings.entries)
	case KindBigInt:
		limit = len(s.bigs.entries)
	case KindBigRat, KindRational:
		limit = len(s.ratios.entries)
	default:
		limit = s.Containers()
	}
	return int(v) < limit && (!sort.IsContainer() || s.SortOf(v) == sort)
}

// Cell reads a value of a sort.
func (l *Loader) Cell(sort *Sort) Value {
	n := l.Below(1<<32, "a value")
	if sort.IsContainer() && n < l.Store.Containers() {
		codec.Require(l.Store.SortOf(Value(n)) == sort, "a container is of the wrong sort")
	}
	codec.Require(sort.Kind == KindClass && n < l.Classes || sort.Kind != KindClass && l.Store.Holds(sort, Value(n)), "a value is out of range")
	if sort.Kind == KindClass && l.ClassSorts != nil {
		seen := &l.ClassSorts[n]
		codec.Require(*seen == 0 || *seen == uint32(sort.ID), "a class is of two sorts")
		*seen = uint32(sort.ID)
	}
	return Value(n)
}

// LoadContainers reads what SaveContainers wrote.
func (l *Loader) LoadContainers() {
	s := l.Store
	s.loadRange(l.Reader, s.Containers(), func() Value {
		sort, size := s.Sort(l.Reader), l.Count()
		codec.Require(sort.IsContainer(), "a container is of the wrong sort")
		paired := sort.Kind == KindMap || sort.Kind == KindMultiSet
		codec.Require((!paired || size%2 == 0) && (sort.Kind != KindPair || size == 2) && (sort.Kind != KindFn || size > 0) &&
			(sort.Kind != KindMaybe || size <= 1), "a container has the wrong length")
		d := s.Draft(sort, size)
		for range size {
			d.Add(l.element(sort, d.cells[headerCells:], size))
		}
		return d.Finish()
	})
}

// element reads the cell that follows content in a container of the given size.
func (l *Loader) element(sort *Sort, content []Value, size int) Value {
	s, i := l.Store, len(content)
	switch {
	case sort.Kind == KindFn && i == 0:
		index := l.Below(len(s.Targets), "a function value's target")
		codec.Require(s.Targets[index].Sort == sort && len(s.Targets[index].Captured) == size-1, "a function value does not fit its target")
		return Value(index)
	case sort.Kind == KindMultiSet && i%2 == 1:
		count := l.Cell(I64)
		codec.Require(s.Int(count) > 0, "a multiset's count is not positive")
		return count
	}
	v, stride := l.Cell(s.SortAt(sort, content, i)), 0
	if sort.Kind == KindSet {
		stride = 1
	} else if (sort.Kind == KindMap || sort.Kind == KindMultiSet) && i%2 == 0 {
		stride = 2
	}
	codec.Require(stride == 0 || i == 0 || content[i-stride] < v, "a container is out of order")
	return v
}
