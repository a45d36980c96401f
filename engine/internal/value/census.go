package value

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// Values that nothing holds any more are freed in two phases. A census notes which are held,
// and changes nothing. A sweep then slides those together and gives them new numbers.
//
// Programs can see the order of cells, for instance in a set. Sliding keeps that order, and
// later values still come after all the others. So the only trace of a sweep is that a freed
// value, if it is ever made again, takes its place in the order as a new one.

// The first values of each pool are never freed, as far as they are within both bounds. Among
// them are the literals that a program starts with, which it is the likeliest to mention again.
const keptEntries, keptBytes = 256, 4 << 10

// entryBytes is what an entry takes besides its words.
const entryBytes = 16

// Census notes which of the values from some floor on are held. Those below it all stay.
type Census struct {
	store *Store
	mem   *budget.Account

	ints, floats, strings, bigs, ratios, containers, classes held
}

// held is a set of the numbers from floor up to end.
type held struct {
	floor, end int
	bits       []uint64
	// before counts, for each word of bits, the members before it. Freed is the number of non-members.
	before []uint32
	freed  int
}

func newHeld(mem *budget.Account, floor, end int) held {
	words := (end-floor)/64 + 1
	return held{floor: floor, end: end, bits: budget.Make[uint64](mem, words), before: budget.Make[uint32](mem, words)}
}

func (h *held) add(id Value) {
	if i := int(id) - h.floor; i >= 0 {
		h.bits[i/64] |= 1 << (i % 64)
	}
}

func (h *held) has(id int) bool {
	return id < h.floor || h.bits[(id-h.floor)/64]>>((id-h.floor)%64)&1 != 0
}

func (h *held) count() {
	members := 0
	for i, word := range h.bits {
		h.before[i], members = uint32(members), members+bits.OnesCount64(word)
	}
	h.freed = h.end - h.floor - members
}

// rank is how many of the numbers below n stay.
func (h *held) rank(n int) int {
	i := n - h.floor
	if i <= 0 {
		return n
	}
	return h.floor + int(h.before[i/64]) + bits.OnesCount64(h.bits[i/64]&(1<<(i%64)-1))
}

func holdFirst[T word](h *held, p *pool[T]) {
	var zero T
	for id := h.floor; id < min(h.end, keptEntries) && int(p.entries[id].end)*int(unsafe.Sizeof(zero)) <= keptBytes; id++ {
		h.add(Value(id))
	}
}

// NewCensus starts a census of the values that were added since a mark, and of the classes from
// firstClass up to classes. It knows of the pinned values. Its memory is charged to mem.
func (s *Store) NewCensus(floor Mark, firstClass, classes int, mem *budget.Account) *Census {
	end := s.Mark()
	c := &Census{
		s, mem, newHeld(mem, floor.ints, end.ints), newHeld(mem, floor.floats, end.floats), newHeld(mem, floor.strings, end.strings),
		newHeld(mem, floor.bigs, end.bigs), newHeld(mem, floor.ratios, end.ratios), newHeld(mem, floor.Containers, end.Containers),
		newHeld(mem, firstClass, classes),
	}
	holdFirst(&c.ints, &s.ints)
	holdFirst(&c.floats, &s.floats)
	holdFirst(&c.strings, &s.strings)
	holdFirst(&c.bigs, &s.bigs)
	holdFirst(&c.ratios, &s.ratios)
	holdFirst(&c.containers, &s.containers)
	// Both zeros print with the sign of whichever came first, so that one must not be forgotten.
	for _, zero := range []uint64{0, 1 << 63} {
		if id, _, ok := s.floats.find([]uint64{zero}); ok {
			c.floats.add(Value(id))
		}
	}
	for _, p := range s.pins[floor.pins:] {
		mem.Tick()
		c.Hold(p.sort, p.value)
	}
	return c
}

// of returns the set that a sort's values belong to, or nil if they are stored as they are.
func (c *Census) of(sort *Sort) *held {
	switch sort.Kind {
	case KindUnit, KindBool:
		return nil
	case KindI64:
		return &c.ints
	case KindF64:
		return &c.floats
	case KindString, KindForeign:
		return &c.strings
	case KindBigInt:
		return &c.bigs
	case KindBigRat, KindRational:
		return &c.ratios
	case KindClass:
		return &c.classes
	default:
		return &c.containers
	}
}

// Covers reports whether the census is about any value of a sort.
func (c *Census) Covers(sort *Sort) bool {
	h := c.of(sort)
	return h != nil && h.floor < h.end
}

// Hold notes that a value is held.
func (c *Census) Hold(sort *Sort, v Value) {
	if h := c.of(sort); h == &c.ints {
		if v >= interned {
			h.add(v &^ interned)
		}
	} else if h != nil {
		h.add(v)
	}
}

// eachCell visits the cells of a container, header included, whose sorts are wanted.
func (s *Store) eachCell(cells []Value, wanted func(*Sort) bool, visit func(*Sort, *Value)) {
	sort, content := s.Sorts[cells[0]], cells[headerCells:]
	if sort.Kind != KindFn && !slices.ContainsFunc(sort.Params, wanted) && (sort.Kind != KindMultiSet || !wanted(I64)) {
		return
	}
	for i := range content {
		if inner := s.SortAt(sort, content, i); inner != nil {
			visit(inner, &content[i])
		} else if sort.Kind == KindMultiSet {
			visit(I64, &content[i])
		}
	}
}

// Finish adds what the held values hold in turn, and returns the number of bytes that a sweep would free.
func (c *Census) Finish() (garbage int) {
	s := c.store
	// A container is younger than all that it holds, so one pass from the youngest finds everything.
	for id := c.containers.end - 1; id >= c.containers.floor; id-- {
		if c.mem.Tick(); c.containers.has(id) {
			cells := s.containers.get(uint32(id))
			c.mem.Spend(len(cells) / 4)
			s.eachCell(cells, c.Covers, func(sort *Sort, v *Value) { c.Hold(sort, *v) })
		}
	}
	for id := c.ratios.floor; id < c.ratios.end; id++ {
		if c.mem.Tick(); c.ratios.has(id) {
			numerator, denominator := s.Ratio(Value(id))
			c.bigs.add(numerator)
			c.bigs.add(denominator)
		}
	}
	c.classes.count()
	return ClassBytes*c.classes.freed + s.ints.garbage(&c.ints, c.mem) + s.floats.garbage(&c.floats, c.mem) + s.strings.garbage(&c.strings, c.mem) +
		s.bigs.garbage(&c.bigs, c.mem) + s.ratios.garbage(&c.ratios, c.mem) + s.containers.garbage(&c.containers, c.mem)
}

// ClassBytes is what a class takes in the union-find.
const ClassBytes = 4

func (p *pool[T]) garbage(h *held, mem *budget.Account) (bytes int) {
	h.count()
	for id := h.floor; id < h.end && h.freed > 0; id++ {
		if mem.Tick(); !h.has(id) {
			bytes += entryBytes + len(bytesOf(p.get(uint32(id))))
		}
	}
	return bytes
}

func (p *pool[T]) size() int { return entryBytes*len(p.entries) + len(bytesOf(p.data)) }

// Size is the number of bytes of all interned values, without spare room.
func (s *Store) Size() int {
	return s.ints.size() + s.floats.size() + s.strings.size() + s.bigs.size() + s.ratios.size() + s.containers.size()
}
