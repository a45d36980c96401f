package extract

import (
	"maps"
	"math"
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/rowset"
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
	cost   []uint64 // by class
	tables []swept
	// fuel is how many more cells the sweeps may read. Deep terms need many sweeps, and the graph is then faster.
	fuel int
	// cheapest has the rows that cost as little as their classes, and all has every row of the classes whose variants are wanted.
	cheapest, all rowLists
}

// swept is a constructor as the sweeps see it.
type swept struct {
	*types.Func
	classCols []int
	// own is the cost of a row with its base values, unless plain is false.
	own   uint64
	plain bool
}

const (
	// sweepsWorthwhile is about how many sweeps cost as much as the graph of the whole database.
	sweepsWorthwhile = 64
	// noFloor is the cost of a class without a term. Sweeps give up at half of it, and the sum of plainColumns of them does not overflow.
	noFloor, plainColumns = 1 << 58, 32
)

// Narrow makes an extractor faster at finding the terms of classes that reach much of the database. It forgets
// what it has found so far, and can then give no shared terms. It may do nothing. Wanted lists
// values whose variants will be asked for.
func Narrow(x *Extractor, wanted []Root) {
	if x.narrowed = true; !x.sums() {
		return
	}
	s := &floors{Extractor: x, cost: budget.Make[uint64](x.mem, x.db.Classes())}
	for i := range s.cost {
		s.cost[i] = noFloor
	}
	x.mem.Spend(len(s.cost) / 16)
	s.listTables()
	// A negative cost is an error only if its row is reached.
	failure := fault.Catch(s.settle)
	if failure != nil && failure.Kind != fault.Invalid {
		panic(failure)
	}
	if failure != nil || s.fuel <= 0 {
		budget.Free(x.mem, &s.cost)
		return
	}
	s.fuel = math.MaxInt
	s.collect(wanted)
	x.forgetGraph()
	x.floors = s
}

// settle sweeps until no class gets cheaper, or the fuel is used up.
func (s *floors) settle() {
	// changedAt has, by sort, the last sweep of a table that has made one of its classes cheaper.
	changedAt, sweptAt, clock := map[*value.Sort]int{}, make([]int, len(s.tables)), 0
	for again := true; again && s.fuel > 0; {
		again = false
		for i := range s.tables {
			t := &s.tables[i]
			s.mem.Spend(1 + len(t.Inputs))
			if sweptAt[i] > 0 && !slices.ContainsFunc(t.Inputs, func(in *value.Sort) bool { return in.IsContainer() || changedAt[in] >= sweptAt[i] }) {
				continue
			}
			clock++
			if sweptAt[i] = clock; s.sweep(t) {
				changedAt[t.Output], again = clock, true
			}
		}
	}
}

func (s *floors) listTables() {
	for _, sort := range slices.SortedFunc(maps.Keys(s.makers), func(a, b *value.Sort) int { return a.ID - b.ID }) {
		for _, f := range s.makers[sort].funcs {
			t := swept{Func: f, own: s.constantCost(f), plain: s.prices[f] == nil && len(f.Inputs) <= plainColumns}
			for col, in := range f.Inputs {
				if t.plain = t.plain && !in.IsContainer(); in.Kind == value.KindClass {
					t.classCols = append(t.classCols, col)
				}
			}
			t.own = min(add(t.own, uint64(len(f.Inputs)-len(t.classCols))), noFloor/2)
			s.tables, s.fuel = append(s.tables, t), s.fuel+sweepsWorthwhile*len(s.db.Tables[f.Table].Cells())
		}
	}
}

// costs gives the least known cost of each of the 64 rows from first on, where it has one. It returns a bit for those that extraction may use.
func (s *floors) costs(t *swept, set *rowset.Set, first uint32, costs *[64]uint64) (usable uint64) {
	count := min(set.Len-first, 64)
	if usable = set.Wanted(first, rowset.DeadOrHidden) & (^uint64(0) >> (64 - count)); usable == 0 {
		return 0
	}
	s.mem.Spend(bits.OnesCount64(usable) * (1 + len(t.classCols)) / 4)
	if !t.plain {
		for rest := usable; rest != 0; rest &= rest - 1 {
			i := bits.TrailingZeros64(rest)
			cost, ok := s.ofRow(t.Func, first+uint32(i))
			if costs[i] = noFloor; ok {
				costs[i] = min(cost, noFloor/2)
			}
		}
		return usable
	}
	// A dead row's classes may be no longer, so each row is read only if it is usable.
	cells, width, known := set.Cells[int(first)*set.Width:], set.Width, s.cost
	for rest := usable; rest != 0; rest &= rest - 1 {
		i, total := bits.TrailingZeros64(rest), t.own
		for _, col := range t.classCols {
			total += known[cells[i*width+col]]
		}
		costs[i] = total
	}
	return usable
}

// sweep tries the rows of a constructor, and reports whether a class has become cheaper.
func (s *floors) sweep(t *swept) (changed bool) {
	set := s.db.Tables[t.Table].Rows()
	var costs [64]uint64
	s.fuel -= len(set.Cells)
	for first := uint32(0); first < set.Len && s.fuel > 0; first += 64 {
		for usable := s.costs(t, set, first, &costs); usable != 0; usable &= usable - 1 {
			i := bits.TrailingZeros64(usable)
			if least := &s.cost[set.Out(first+uint32(i))]; costs[i] < *least {
				if *least, changed = costs[i], true; costs[i] >= noFloor/plainColumns/2 {
					s.fuel = 0
				}
			}
		}
	}
	return changed
}

// collect lists the rows that the graph will need.
func (s *floors) collect(wanted []Root) {
	scratch := s.db.Budget.Open()
	defer scratch.Close()
	marked := budget.Make[uint64](scratch, len(s.cost)/64+1)
	for _, root := range wanted {
		if root.Sort.Kind == value.KindClass {
			marked[root.Value/64] |= 1 << (root.Value % 64)
		}
	}
	var costs [64]uint64
	for _, t := range slices.Backward(s.tables) {
		set, maker := s.db.Tables[t.Table].Rows(), uint32(slices.Index(s.makers[t.Output].funcs, t.Func))
		for first := (set.Len + 63) &^ 63; first > 0; {
			first -= 64
			for usable := s.costs(&t, set, first, &costs); usable != 0; {
				i := bits.Len64(usable) - 1
				row, class := first+uint32(i), set.Out(first+uint32(i))
				if usable &^= 1 << i; costs[i] == s.cost[class] && costs[i] < noFloor {
					s.cheapest.prepend(s.mem, class, maker, row)
				}
				if marked[class/64]>>(class%64)&1 != 0 {
					s.all.prepend(s.mem, class, maker, row)
				}
			}
		}
	}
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
		return s.cost[v], s.cost[v] != noFloor
	case !isVertex(sort):
		return 1, true
	}
	if s.fuel -= 1 + len(s.db.Values.Content(v)); s.fuel <= 0 {
		return 0, false
	}
	ok = true
	s.eachElement(sort, v, func(inner *value.Sort, element value.Value, times uint64) {
		part, finite := s.of(inner, element)
		cost, ok = add(cost, multiply(part, times)), ok && finite
	})
	return cost, ok
}
