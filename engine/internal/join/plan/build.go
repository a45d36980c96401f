package plan

import (
	"cmp"
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/index"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// builder is the working room in which one node is built. A mark counts only while it has the present stamp.
type builder struct {
	// at is the node whose registers are marked as bound, or nil while one is being built.
	at *Node
	// marks has, for each register, when it was bound and when a walk reached it.
	marks             []uint32
	boundStamp, stamp uint32
	items             []itemState

	queue   []Reg
	touched []int32
	reached []int32
	// The lists of the node that is being built.
	columns []Column
	steps   []Step
	counts  []Count
	cols    []int
	regs    []Reg
}

type itemState struct {
	touched, reached uint32
	// known is the number of leading arguments that are bound.
	known int32
	slot  int32
	part  int32
	done  bool
}

func (p *Plan) bound(r Reg) bool { return p.marks[2*r] == p.boundStamp }

func (p *Plan) bind(r Reg) {
	p.marks[2*r] = p.boundStamp
	p.queue = append(p.queue, r)
}

// recall marks the registers that are bound at a node, and begins a new stamp for all else.
func (p *Plan) recall(n *Node) {
	if p.stamp++; p.stamp == math.MaxUint32 {
		clear(p.marks)
		clear(p.items)
		p.stamp, p.at = 1, nil
	}
	if n != p.at || n == nil {
		p.at, p.boundStamp = nil, p.stamp
		for _, c := range p.Query.Consts {
			p.marks[2*c.Reg] = p.stamp
		}
		for above := n; above != nil; above = above.parent {
			p.mem.Spend(1 + len(above.Steps)/4)
			for _, c := range above.Binds {
				p.marks[2*c.Reg] = p.stamp
			}
			for i := range above.Steps {
				p.marks[2*above.Steps[i].Out] = p.stamp
			}
		}
	}
	p.at, p.queue, p.touched, p.steps, p.counts = n, p.queue[:0], p.touched[:0], p.steps[:0], p.counts[:0]
}

// touch makes an item a step if its arguments are all bound. With waits, a call that may be costly is left for a choice.
func (p *Plan) touch(item int32, waits bool) {
	state := &p.items[item]
	if state.touched != p.stamp {
		*state = itemState{touched: p.stamp, slot: -1}
		p.touched = append(p.touched, item)
	}
	args, _ := p.Item(item)
	for int(state.known) < len(args) && p.bound(args[state.known]) {
		state.known++
	}
	if !state.done && int(state.known) == len(args) && (!waits || !p.isCostly(item)) {
		p.addStep(item)
	}
}

func (p *Plan) addStep(item int32) {
	args, out := p.Item(item)
	step := Step{Item: item, Args: args, Out: out, Binds: !p.bound(out), Costly: p.isCostly(item)}
	if !p.isAtom(item) {
		step.Prim = p.Query.Calls[int(item)-len(p.Query.Atoms)].Prim
		step.Storeless = prim.StorelessOf(step.Prim)
	}
	if p.items[item].done, p.steps = true, append(p.steps, step); step.Binds {
		p.bind(out)
	}
}

// propagate adds the steps that the newly bound registers allow, and those that they allow in turn.
func (p *Plan) propagate(waits bool) {
	for next := 0; next < len(p.queue); next++ {
		users := p.Users(p.queue[next])
		p.mem.Spend(len(users))
		for _, item := range users {
			p.touch(item, waits)
		}
	}
}

// Root returns the node at which only the constants are bound. See Built for cautious.
func (p *Plan) Root(cautious bool) *Node {
	if n := p.Built(cautious); n != nil {
		return n
	}
	p.recall(nil)
	n, whole := new(Node), Part{}
	n.root = n
	for item := range int32(len(p.items)) {
		p.mem.Tick()
		p.touch(item, cautious)
		whole.add(p, item)
	}
	for r := range Reg(p.Query.Regs) {
		whole.Outputs += int32(value.FromBool(p.kinds[r] == isOutput))
	}
	p.propagate(cautious)
	leaders := budget.Make[Leader](p.mem, len(p.Query.Atoms))
	for i := range p.complete(n, &whole).Parts {
		for part, j := &n.Parts[i], int(n.Parts[i].Ready); j < len(part.Choices); j++ {
			leaders[part.Choices[j].Item] = Leader{part, &part.Choices[j], p.covered(part.Choices[j].Item)}
		}
	}
	n.Leaders, p.roots[value.FromBool(cautious)] = slices.DeleteFunc(leaders, func(l Leader) bool { return l.Part == nil }), n
	return n
}

// Child builds the node that follows a choice of a part.
func (p *Plan) Child(part *Part, c *Choice) {
	p.recall(part.node)
	n := &Node{parent: part.node, root: part.node.root}
	p.at, p.items[c.Item] = nil, itemState{touched: p.stamp, done: true}
	if p.touched = append(p.touched, c.Item); p.isAtom(c.Item) {
		p.read(n, p.Query.Atoms[c.Item].Args)
	} else {
		p.addStep(c.Item)
		p.steps[0].Costly = true
	}
	p.propagate(true)
	c.Child = p.complete(n, part)
}

// read plans what to do with the cells of a proposed row.
func (p *Plan) read(n *Node, args []Reg) {
	columns := p.columns[:0]
	for col, r := range args {
		if p.bound(r) {
			columns = append(columns, Column{int32(col), r})
		}
	}
	checks := len(columns)
	var repeats []Column
	for col, r := range args {
		if !p.bound(r) {
			columns = append(columns, Column{int32(col), r})
			p.bind(r)
		} else if _, checked := slices.BinarySearchFunc(columns[:checks], col, func(c Column, col int) int { return int(c.Col) - col }); !checked {
			repeats = append(repeats, Column{int32(col), r})
		}
	}
	p.columns, columns = columns, slices.Clone(columns)
	n.Checks, n.Binds, n.Repeats = columns[:checks], columns[checks:], repeats
}

// complete divides what is left of a part at a new node, and plans to narrow the atoms that have been touched.
func (p *Plan) complete(n *Node, whole *Part) *Node {
	n.Parts = p.split(n, whole)
	for _, c := range whole.Choices {
		if state := &p.items[c.Item]; state.touched == p.stamp {
			state.slot = c.Slot
		}
	}
	last := len(n.Parts) - 1
	partOf := func(item int32) *Part {
		if state := &p.items[item]; state.reached == p.stamp {
			return &n.Parts[state.part]
		}
		return &n.Parts[last]
	}
	for _, item := range p.touched {
		args, _ := p.Item(item)
		if state := &p.items[item]; !state.done && p.isAtom(item) {
			if state.slot < 0 {
				state.slot = n.root.slotOf(item)
			}
			p.offer(partOf(item), item, p.narrow(item, state.slot))
		} else if !state.done && int(state.known) == len(args) {
			p.offer(partOf(item), item, 0)
		}
	}
	p.mem.Spend(len(whole.Choices) / 4)
	for _, c := range whole.Choices {
		// A root's atoms are far until something narrows them.
		if p.items[c.Item].touched != p.stamp && (whole.node.parent != nil || !p.isAtom(c.Item)) {
			p.offer(partOf(c.Item), c.Item, c.Slot)
		}
	}
	// A part that binds no output can only reject, so it goes first.
	slices.SortStableFunc(n.Parts, func(a, b Part) int { return cmp.Or(int(min(a.Outputs, 1)-min(b.Outputs, 1)), int(a.Atoms-b.Atoms)) })
	n.Steps, n.Counts = slices.Clone(p.steps), slices.Clone(p.counts)
	size := 192 + 8*(len(n.Checks)+len(n.Binds)+cap(n.Repeats)) + 56*len(n.Steps) + 48*len(n.Counts) + 104*cap(n.Parts)
	for i := range n.Parts {
		size += 24 * cap(n.Parts[i].Choices)
	}
	p.mem.Charge(size)
	p.at = n
	return n
}

// slotOf returns where an atom's candidates lie at a root, whose counts are in the order of their atoms.
func (n *Node) slotOf(atom int32) int32 {
	if i, ok := slices.BinarySearchFunc(n.Counts, atom, func(c Count, atom int32) int { return int(c.Atom - atom) }); ok {
		return n.Counts[i].Slot
	}
	return atom
}

func (p *Plan) offer(part *Part, item, slot int32) {
	c := p.choice(part, item, slot)
	if p.isAtom(item) {
		part.Choices = append(part.Choices, c)
	} else {
		part.Choices, part.Ready = slices.Insert(part.Choices, int(part.Ready), c), part.Ready+1
	}
}

func (p *Plan) choice(part *Part, item, slot int32) Choice {
	args, out := p.Item(item)
	wanted := func(r Reg) bool { return p.kinds[r] == isOutput && !p.bound(r) }
	detour := p.Query.Distinct && part.Outputs > 0 && !wanted(out) && !slices.ContainsFunc(args, wanted)
	return Choice{Item: item, Slot: slot, Detour: uint8(value.FromBool(detour))}
}

// narrow plans to count the rows that an atom's bound columns allow, and returns the slot of its candidates.
func (p *Plan) narrow(item, before int32) (slot int32) {
	atom := &p.Query.Atoms[item]
	var equal [][2]int
	p.cols, p.regs = p.cols[:0], p.regs[:0]
	for col, r := range atom.Args {
		if p.bound(r) {
			p.cols, p.regs = append(p.cols, col), append(p.regs, r)
		} else if len(p.Users(r)) > 1 && col <= mostCompared {
			if first := slices.Index(atom.Args, r); first < col {
				equal = append(equal, [2]int{first, col})
			}
		}
	}
	if len(p.cols)+len(equal) == 0 {
		return before
	}
	slot, p.Slots = p.Slots, p.Slots+1
	// A class seldom has many rows in one table, and nearly every pattern needs the index on classes anyway.
	if last := len(p.cols) - 1; atom.Constructor && last >= 0 && p.cols[last] == len(atom.Args)-1 && last+len(equal) > 0 {
		p.counts = append(p.counts, Count{item, before, slot, p.access(item, p.cols[last:], nil), atom.Args[p.cols[last]:]})
		before = slot
	}
	regs := slices.Clone(p.regs)
	p.mem.Charge(4 * len(regs))
	p.counts = append(p.counts, Count{item, before, slot, p.access(item, p.cols, equal), regs})
	return slot
}

// mostCompared bounds the columns among which repeated registers are looked for.
const mostCompared = 64

// oneColumn has the usual lists of columns.
var oneColumn = [...]int{0, 1, 2, 3, 4, 5, 6, 7}

func (p *Plan) access(atom int32, cols []int, equal [][2]int) int32 {
	if len(cols) == 1 && cols[0] < len(oneColumn) {
		cols = oneColumn[cols[0]:][:1]
	} else {
		cols = slices.Clone(cols)
	}
	p.mem.Charge(16 + 8*len(cols) + 16*len(equal))
	budget.Push(p.mem, &p.Accesses, Access{atom, index.Spec{Cols: cols, Equal: equal}})
	return int32(len(p.Accesses) - 1)
}
