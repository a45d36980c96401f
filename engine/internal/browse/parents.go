package browse

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// parentSearch finds the parents of all open classes in one pass over the tables. It builds no index, since that
// would take one for each column, and the session would keep them.
type parentSearch struct {
	*explorer
	// open has one more than each open class's index in opened and in found, and bits has a bit for each.
	open  value.Map
	bits  []uint64
	found []parents
	// holders has one more than the index in held of the open classes in each container that has been met.
	holders value.Map
	held    [][]uint32
}

// parents is what has been found for one class.
type parents struct {
	skip, total int64
	last        rowRef
	rows        []rowRef
}

func (x *explorer) addParents() {
	s := parentSearch{explorer: x, bits: budget.Make[uint64](x.mem, (x.db.Classes()+63)/64), found: budget.Make[parents](x.mem, len(x.opened))}
	for i, v := range x.opened {
		x.mem.Tick()
		class := x.classes[v.class].Value
		*s.open.At(x.mem, value.Key(class)) = uint32(i) + 1
		if s.bits[class/64] |= 1 << (class % 64); v.level == 1 {
			s.found[i].skip = x.ParentOffset
		}
	}
	for _, enodes := range []bool{false, true} {
		for _, fn := range x.catalog.Funcs {
			if x.mem.Tick(); listed(fn) && makesClasses(fn) == enodes {
				s.scan(fn)
			}
		}
	}
	for i, v := range x.opened {
		rows := budget.Make[int](x.mem, len(s.found[i].rows))
		for j, ref := range s.found[i].rows {
			rows[j] = x.list(ref)
		}
		class := &x.out.Classes[v.class]
		class.Parents, class.TotalParents = rows, s.found[i].total
	}
}

func (s *parentSearch) scan(fn *types.Func) {
	t := s.db.Tables[fn.Table]
	columns := t.Columns
	if fn.Constructor {
		columns = fn.Inputs
	}
	if !slices.ContainsFunc(columns, func(sort *value.Sort) bool { return sort.Merges }) {
		return
	}
	for row := range t.Len() {
		if s.mem.Spend(len(columns)); t.Dead(row) {
			continue
		}
		cells := t.Row(row)
		for col, sort := range columns {
			switch v := cells[col]; {
			case !sort.Merges:
			case sort.IsContainer():
				for _, class := range s.heldIn(sort, v) {
					s.note(class, rowRef{fn, row})
				}
			case s.isOpen(v):
				s.note(s.open.Get(value.Key(v))-1, rowRef{fn, row})
			}
		}
	}
}

func (s *parentSearch) isOpen(class value.Value) bool { return s.bits[class/64]&(1<<(class%64)) != 0 }

// note counts a row as a parent of a class, once however often it holds that.
func (s *parentSearch) note(class uint32, ref rowRef) {
	p := &s.found[class]
	if s.mem.Tick(); p.last == ref {
		return
	}
	if p.last, p.total = ref, p.total+1; p.total > p.skip && len(p.rows) < s.Parents {
		budget.Push(s.mem, &p.rows, ref)
	}
}

// heldIn returns the open classes that a container holds at any depth.
func (s *parentSearch) heldIn(sort *value.Sort, container value.Value) []uint32 {
	key := value.KeyOf(sort, container)
	if place := s.holders.Get(key); place != 0 {
		return s.held[place-1]
	}
	var classes []uint32
	store := s.db.Values
	content := store.Content(container)
	for i, v := range content {
		s.mem.Tick()
		switch inner := store.SortAt(sort, content, i); {
		case inner == nil || !inner.Merges:
		case inner.IsContainer():
			deeper := s.heldIn(inner, v)
			s.mem.Spend(len(deeper))
			budget.Reserve(s.mem, &classes, len(deeper))
			classes = append(classes, deeper...)
		case s.isOpen(v):
			budget.Push(s.mem, &classes, s.open.Get(value.Key(v))-1)
		}
	}
	budget.SortFunc(s.db.Budget, classes, func(a, b uint32) int { return int(a) - int(b) })
	budget.Push(s.mem, &s.held, slices.Compact(classes))
	*s.holders.At(s.mem, key) = uint32(len(s.held))
	return s.held[len(s.held)-1]
}
