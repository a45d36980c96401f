package browse

import (
	"cmp"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Bounds limit a neighbourhood; engine.ExploreRequest describes the fields.
type Bounds struct {
	Classes, Depth, ENodes, Parents int
	ENodeOffset, ParentOffset       int64
}

const defaultClasses, defaultENodes = 50, 8

// explorer opens classes breadth first.
type explorer struct {
	*Fragment
	Bounds
	// makers has the constructors of each sort that have rows.
	makers map[*value.Sort][]*types.Func
	queue  []visit
	// opened lists the open classes, and rows gives the index of each row that has been added.
	opened []visit
	rows   map[rowRef]int
	enodes []enode
}

// visit is a class's index, and its level, which is 1 for a root.
type visit struct{ class, level int }

// Explore adds the roots and the part of the e-graph around them. If there are no roots, it chooses some.
func (f *Fragment) Explore(roots []Root, bounds Bounds) {
	if min(bounds.Classes, bounds.Depth, bounds.ENodes, bounds.Parents) < 0 || min(bounds.ENodeOffset, bounds.ParentOffset) < 0 {
		fault.Raise(fault.Invalid, fault.Pos{}, "a bound or an offset cannot be negative")
	}
	bounds.Classes, bounds.ENodes = cmp.Or(bounds.Classes, defaultClasses), cmp.Or(bounds.ENodes, defaultENodes)
	x := &explorer{Fragment: f, Bounds: bounds, makers: map[*value.Sort][]*types.Func{}, rows: map[rowRef]int{}}
	for _, fn := range f.catalog.Funcs {
		if f.mem.Spend(4); makesClasses(fn) && f.db.Tables[fn.Table].Live() > 0 {
			f.mem.Charge(48)
			x.makers[fn.Output] = append(x.makers[fn.Output], fn)
		}
	}
	if len(roots) > 0 {
		x.spread(roots)
	} else {
		x.chooseRoots()
	}
	if x.Parents > 0 {
		x.addParents()
	}
}

func (x *explorer) full() bool { return len(x.opened) >= x.Classes }

// spread opens classes from some roots on, until there are no more or there is no room.
func (x *explorer) spread(roots []Root) {
	level := 1
	x.onClass = func(class int) {
		if !x.out.Classes[class].Open && (x.Depth == 0 || level <= x.Depth) {
			budget.Push(x.mem, &x.queue, visit{class, level})
		}
	}
	x.AddRoots(roots)
	for i := 0; i < len(x.queue) && !x.full(); i++ {
		if next := x.queue[i]; !x.out.Classes[next.class].Open {
			level = next.level + 1
			x.open(next)
		}
	}
	x.queue, x.onClass = x.queue[:0], nil
}

// enode is a row of a class, with what orders it among the others.
type enode struct {
	rowRef
	cost uint64
	// tier is 0 for the top of the cheapest term, 1 for another row with a cost, and 2 for the rest.
	tier uint8
}

func (x *explorer) open(v visit) {
	x.out.Classes[v.class].Open = true
	budget.Push(x.mem, &x.opened, v)
	x.findENodes(x.classes[v.class].Sort, x.classes[v.class].Value)
	if x.detail.Cheapest {
		x.rankENodes()
	}
	wanted := x.enodes
	if v.level == 1 {
		wanted = wanted[min(x.ENodeOffset, int64(len(wanted))):]
	}
	rows := budget.Make[int](x.mem, min(len(wanted), x.ENodes))
	for i := range rows {
		rows[i] = x.list(wanted[i].rowRef)
	}
	class := &x.out.Classes[v.class]
	class.ENodes, class.TotalENodes = rows, int64(len(x.enodes))
}

// findENodes sets enodes to the rows of a class, in order of declaration and then of age.
func (x *explorer) findENodes(sort *value.Sort, class value.Value) {
	x.enodes = x.enodes[:0]
	for _, fn := range x.makers[sort] {
		x.mem.Spend(4)
		t, first := x.db.Tables[fn.Table], len(x.enodes)
		index := t.ByOutput(rowset.OnlyDead)
		for at := index.Get(uint32(class)).First(); at != 0; at = index.Chain()[at-1] {
			if x.mem.Tick(); !t.Dead(at - 1) {
				budget.Push(x.mem, &x.enodes, enode{rowRef: rowRef{fn, at - 1}})
			}
		}
		slices.Reverse(x.enodes[first:])
	}
}

func (x *explorer) rankENodes() {
	for i := range x.enodes {
		n := &x.enodes[i]
		switch cost, best, ok := extract.Through(x.extractor, n.fn, n.row); {
		case !ok:
			n.tier = 2
		case !best:
			n.tier, n.cost = 1, cost
		}
	}
	budget.SortFunc(x.db.Budget, x.enodes, func(a, b enode) int {
		return cmp.Or(cmp.Compare(a.tier, b.tier), cmp.Compare(a.cost, b.cost), a.fn.Table-b.fn.Table, cmp.Compare(a.row, b.row))
	})
}

// list returns a row's index, and adds the row if it is new.
func (x *explorer) list(ref rowRef) int {
	index, ok := x.rows[ref]
	if !ok {
		x.mem.Charge(48)
		index = x.addRow(ref)
		x.rows[ref] = index
	}
	return index
}

// chooseRoots spreads from one class after the other: the globals' from the last on, the unused ones, and then any.
func (x *explorer) chooseRoots() {
	start := func(sort *value.Sort, class value.Value) {
		if index := x.indexOf(class); index < 0 || !x.out.Classes[index].Open {
			x.spread([]Root{{sort, class, true}})
		}
	}
	var globals []*types.Func
	for global := range x.catalog.Globals() {
		if x.mem.Tick(); isClass(global.Output) {
			budget.Push(x.mem, &globals, global)
		}
	}
	for _, global := range slices.Backward(globals) {
		if class, ok := x.valueOf(global); ok && !x.full() {
			start(global.Output, class)
		}
	}
	if x.full() {
		return
	}
	sorts, used := x.survey()
	for _, wanted := range []bool{false, true} {
		for class := 0; class < len(sorts) && !x.full(); class++ {
			if x.mem.Tick(); sorts[class] != 0 && used[class] == wanted {
				start(x.db.Values.Sorts[sorts[class]-1], value.Value(class))
			}
		}
	}
}

// survey gives, by class, one more than its sort's ID if it has an e-node, and whether an e-node of another class uses it.
func (x *explorer) survey() (sorts []uint32, used []bool) {
	sorts, used = budget.Make[uint32](x.mem, x.db.Classes()), budget.Make[bool](x.mem, x.db.Classes())
	w := walker{store: x.db.Values, mem: x.mem}
	for _, fn := range x.catalog.Funcs {
		if x.mem.Tick(); !makesClasses(fn) {
			continue
		}
		t := x.db.Tables[fn.Table]
		w.column(t, len(fn.Inputs), func(_ uint32, sort *value.Sort, class value.Value) { sorts[class] = uint32(sort.ID) + 1 })
		for col := range fn.Inputs {
			w.column(t, col, func(row uint32, _ *value.Sort, class value.Value) {
				if class != t.Out(row) {
					used[class] = true
				}
			})
		}
	}
	return sorts, used
}
