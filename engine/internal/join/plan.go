package join

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// node says what to do once a certain sequence of atoms has proposed rows. The
// nodes form a tree, of which only the visited part is ever built. The tree is a
// function of the query alone, so keeping or dropping it changes no result.
type node struct {
	parent *node
	depth  int
	bit    blame // of the choice that leads here

	// A proposed row is compared with the registers that were bound before, then read, and then compared
	// where the atom repeats a register. NarrowedBy is the blame of the first ones.
	checks, binds, repeats []column
	narrowedBy             blame

	steps  []step
	counts []count

	// near are the remaining atoms that have been narrowed since the root, and far the others.
	near, far []choice
	remaining int
	slots     int32 // in use from here on
	// matched is what to blame for a match: the choices that could lead to a different one.
	matched blame
	// leaf says that each row that leads here is a match if its inequalities hold, and that the next row may give another.
	leaf bool
	// sources say where a leaf takes each output from. They are planned when first wanted.
	sources []column
	// inequalities are the steps of a leaf.
	inequalities []inequality

	// A cautious node takes no costly call as a step. Those whose arguments are bound are pending instead.
	cautious bool
	pending  []pendingCall
	// twin is the cautious node for the same choice, once one has been needed.
	twin *node

	// screen is planned when first wanted, and may then still be nil.
	screen   *screen
	screened bool
	// witness, if it is set, is an atom among near that needs only to have some row, so it proposes first.
	witness *choice

	// site is what the search needs in order to remember things about the choice that leads here.
	site site
}

type column struct {
	col int32
	reg types.Reg
}

// step looks up an atom's key, or else applies a primitive.
type step struct {
	atom            *atom
	prim            *prim.Instance
	costly          *costlyCall // set if the primitive may be costly
	item            int32
	storeless       prim.Storeless
	args            []types.Reg
	out             types.Reg
	binds           bool // out, instead of comparing it
	blame, outBlame blame
}

// count narrows an atom's candidates to the rows that agree with its bound columns.
type count struct {
	atom         *atom
	index        *db.Index
	cols         []int
	regs         []types.Reg
	before, slot int32
	item         int32
	blame        blame
}

// buildIndex readies the index on the count's columns, with all visible rows in it.
func (c *count) buildIndex() {
	if c.index == nil {
		c.index = c.atom.table.Index(c.cols...)
	}
	c.index.Extend(c.atom.view.Len())
}

// choice is an atom that may propose, with the slot of its candidates.
type choice struct {
	atom, slot int32
	// givesOutput says that the atom would bind all the outputs that are left.
	givesOutput bool
	child       *node
}

// maxPlanBytes is the size beyond which a plan is started afresh.
const maxPlanBytes = 4 << 20

// planner builds nodes. An item is an atom or, numbered after the atoms, a call.
type planner struct {
	mem, nodes *budget.Account
	prepared   bool
	// root is that of the present run: roots[1] if that is cautious, and otherwise roots[0].
	root  *node
	roots [2]*node
	shape shape

	// uses[firstUse[r]:firstUse[r+1]] are the places where register r stands.
	uses     []use
	firstUse []int32
	// wanted says which registers are outputs of the query or of a call.
	wanted []bool

	// The state of the node being built; an entry counts only if it has the present stamp.
	stamp   uint64
	bound   []binding
	items   []itemState
	queue   []types.Reg
	touched []int32
}

type use struct {
	item  int32
	inKey bool
}

type binding struct {
	stamp     uint64
	announced bool // the items that use the register know
	late      bool // it was bound after the root
	blame     blame
}

type itemState struct {
	stamp   uint64
	missing int32 // unbound arguments
	done    bool
	slot    int32
}

// item returns an item's arguments and its output.
func (s *Search) item(i int32) ([]types.Reg, types.Reg) {
	if atoms := s.query.Atoms; int(i) < len(atoms) {
		args := atoms[i].Args
		return args[:len(args)-1], args[len(args)-1]
	}
	c := &s.query.Calls[int(i)-len(s.query.Atoms)]
	return c.Args, c.Out
}

func (s *Search) indexUses() {
	q := s.query
	s.items = budget.Make[itemState](s.mem, len(q.Atoms)+len(q.Calls))
	s.bound = budget.Make[binding](s.mem, q.Regs)
	s.firstUse = budget.Make[int32](s.mem, q.Regs+2)
	s.wanted = budget.Make[bool](s.mem, q.Regs)
	for _, r := range q.Outputs {
		s.wanted[r] = true
	}
	for _, c := range q.Calls {
		s.wanted[c.Out] = true
	}
	each := func(visit func(types.Reg, use)) {
		for i := range int32(len(s.items)) {
			args, out := s.item(i)
			for _, r := range args {
				visit(r, use{i, true})
			}
			if int(i) < len(q.Atoms) {
				visit(out, use{i, false})
			}
		}
	}
	each(func(r types.Reg, _ use) { s.firstUse[r+2]++ })
	for r := 2; r < len(s.firstUse); r++ {
		s.firstUse[r] += s.firstUse[r-1]
	}
	s.uses = budget.Make[use](s.mem, int(s.firstUse[q.Regs+1]))
	each(func(r types.Reg, u use) {
		s.uses[s.firstUse[r+1]] = u
		s.firstUse[r+1]++
	})
}

func (s *Search) isBound(r types.Reg) bool { return s.bound[r].stamp == s.stamp }

func (s *Search) bind(r types.Reg, cause blame) {
	s.bound[r] = binding{stamp: s.stamp, blame: cause}
	s.queue = append(s.queue, r)
}

func (s *Search) blameOf(regs ...types.Reg) (cause blame) {
	for _, r := range regs {
		if s.isBound(r) {
			cause |= s.bound[r].blame
		}
	}
	return cause
}

// recall sets the planner's state to what is bound after a node's steps.
func (s *Search) recall(n *node) {
	s.stamp++
	s.queue, s.touched = s.queue[:0], s.touched[:0]
	if n == nil {
		return
	}
	for _, c := range s.query.Consts {
		s.bound[c.Reg] = binding{stamp: s.stamp, announced: true}
	}
	for ; n != nil; n = n.parent {
		s.mem.Spend(1 + len(n.steps))
		for _, c := range n.binds {
			s.bound[c.reg] = binding{s.stamp, true, true, n.bit}
		}
		for i := range n.steps {
			if st := &n.steps[i]; st.binds {
				s.bound[st.out] = binding{s.stamp, true, n.parent != nil, st.blame}
			}
		}
	}
}

func (s *Search) touch(i int32) *itemState {
	state := &s.items[i]
	if state.stamp != s.stamp {
		*state = itemState{stamp: s.stamp, slot: -1}
		args, _ := s.item(i)
		s.mem.Spend(1 + len(args))
		for _, r := range args {
			if !s.isBound(r) || !s.bound[r].announced {
				state.missing++
			}
		}
		s.touched = append(s.touched, i)
	}
	return state
}

// ready plans an item whose arguments have all been bound.
func (s *Search) ready(n *node, i int32) {
	if s.items[i].done = true; n.cautious && s.costlyCall(i) != nil {
		n.pending = append(n.pending, pendingCall{item: i})
	} else {
		s.addStep(n, i)
	}
}

func (s *Search) addStep(n *node, i int32) {
	args, out := s.item(i)
	st := step{item: i, args: args, out: out, binds: !s.isBound(out), blame: s.blameOf(args...), outBlame: s.blameOf(out)}
	if int(i) < len(s.atoms) {
		st.atom = &s.atoms[i]
		n.remaining--
	} else {
		st.prim, st.costly = s.query.Calls[int(i)-len(s.atoms)].Prim, s.costlyCall(i)
		st.storeless = prim.StorelessOf(st.prim)
	}
	if st.binds {
		s.bind(out, st.blame)
	}
	n.steps = append(n.steps, st)
}

// propagate adds the steps that the newly bound registers allow, and those that they allow in turn.
func (s *Search) propagate(n *node) {
	for next := 0; next < len(s.queue); next++ {
		r := s.queue[next]
		for _, u := range s.uses[s.firstUse[r]:s.firstUse[r+1]] {
			state := s.touch(u.item)
			if !u.inKey || state.done {
				continue
			}
			if state.missing--; state.missing == 0 {
				s.ready(n, u.item)
			}
		}
		s.bound[r].announced = true
	}
}

// recount plans to narrow an atom's candidates, and returns their new slot.
func (s *Search) recount(n *node, i, before int32) int32 {
	c := count{atom: &s.atoms[i], item: i, before: before, slot: n.slots}
	for col, r := range s.query.Atoms[i].Args {
		if s.isBound(r) {
			c.cols, c.regs = append(c.cols, col), append(c.regs, r)
		}
	}
	if len(c.cols) == 0 {
		return before
	}
	c.blame = s.blameOf(c.regs...)
	n.counts = append(n.counts, c)
	n.slots++
	return c.slot
}

func (s *Search) finish(n *node) *node {
	size := 464 + 88*cap(n.steps) + 88*cap(n.counts) + 24*cap(n.near) + 16*cap(n.pending) + 8*(cap(n.binds)+cap(n.checks))
	for i := range n.counts {
		size += 16 + 12*cap(n.counts[i].cols)
	}
	s.nodes.Charge(size)
	for len(s.slots) < int(n.slots) {
		budget.Push(s.mem, &s.slots, candidates{})
	}
	if n.matched = blameAll; s.query.Distinct && n.remaining == 0 {
		n.matched = s.blameOf(s.query.Outputs...)
	}
	n.leaf = n.remaining+len(n.pending)+len(n.repeats) == 0 && n.matched&n.bit != 0 && n.depth < sharedDepth && s.planInequalities(n)
	return n
}

// rootNode returns the node for the start, at which every remaining atom is near.
func (s *Search) rootNode(cautious bool) *node {
	if s.nodes.Held() > maxPlanBytes {
		s.roots, s.shape = [2]*node{}, shape{}
		s.nodes.Close()
	}
	kept := &s.roots[value.FromBool(cautious)]
	if s.root = *kept; s.root != nil {
		return s.root
	}
	n := &node{cautious: cautious, remaining: len(s.atoms), slots: int32(len(s.atoms))}
	s.recall(nil)
	for _, c := range s.query.Consts {
		s.bind(c.Reg, 0)
	}
	for i := range int32(len(s.items)) {
		if s.touch(i).missing == 0 {
			s.ready(n, i)
		}
	}
	s.propagate(n)
	for i := range int32(len(s.atoms)) {
		if !s.items[i].done {
			n.near = append(n.near, choice{atom: i, slot: s.recount(n, i, i)})
		}
	}
	*kept = s.finish(n)
	s.root = n
	return n
}

func (s *Search) rootSlot(atom int32) int32 {
	at, _ := slices.BinarySearchFunc(s.root.near, atom, func(c choice, atom int32) int { return int(c.atom - atom) })
	return s.root.near[at].slot
}

// planChild builds the node that follows when c proposes at parent.
func (s *Search) planChild(parent *node, c *choice, cautious bool) *node {
	n := &node{parent: parent, depth: parent.depth + 1, remaining: parent.remaining - 1, slots: parent.slots, cautious: cautious}
	n.bit = 1 << min(parent.depth, sharedDepth-1)
	for _, p := range parent.pending {
		n.pending = append(n.pending, pendingCall{item: p.item})
	}
	s.recall(parent)
	args := s.query.Atoms[c.atom].Args
	n.narrowedBy = s.blameOf(args...)
	s.touch(c.atom).done = true
	n.binds = make([]column, 0, len(args))
	for col, r := range args {
		switch {
		case s.isBound(r) && s.bound[r].announced:
			n.checks = append(n.checks, column{int32(col), r})
		case s.isBound(r):
			n.repeats = append(n.repeats, column{int32(col), r})
		default:
			n.binds = append(n.binds, column{int32(col), r})
			s.bind(r, n.bit)
		}
	}
	return s.complete(n)
}

// planCall builds the node that follows when a pending call is made at parent. That is no choice, so it takes no depth.
func (s *Search) planCall(parent *node, item int32) *node {
	n := &node{parent: parent, depth: parent.depth, remaining: parent.remaining, slots: parent.slots, cautious: true}
	for _, p := range parent.pending {
		if p.item != item {
			n.pending = append(n.pending, pendingCall{item: p.item})
		}
	}
	s.recall(parent)
	s.addStep(n, item)
	return s.complete(n)
}

// complete adds to a node the steps that its new bindings allow, and lists the atoms that may propose next.
func (s *Search) complete(n *node) *node {
	s.propagate(n)
	parent := n.parent
	var inherited []choice
	if parent != s.root {
		inherited = parent.near
	}
	for _, old := range inherited {
		if state := &s.items[old.atom]; state.stamp == s.stamp {
			state.slot = old.slot
		}
	}
	// Of equally small sets, one that has just been narrowed goes first.
	for _, i := range s.touched {
		if state := &s.items[i]; int(i) < len(s.atoms) && !state.done {
			if state.slot < 0 {
				state.slot = s.rootSlot(i)
			}
			n.near = append(n.near, choice{atom: i, slot: s.recount(n, i, state.slot)})
		}
	}
	s.mem.Spend(len(inherited))
	for _, old := range inherited {
		if s.items[old.atom].stamp != s.stamp {
			n.near = append(n.near, choice{atom: old.atom, slot: old.slot})
		}
	}
	if s.query.Distinct {
		if i := slices.IndexFunc(n.near, s.bindsNothingNeeded); i >= 0 {
			n.witness = &n.near[i]
		}
		s.markOutputs(n)
	}
	// A count on more columns is the likelier to reject, so it goes first.
	slices.SortStableFunc(n.counts, func(a, b count) int { return len(b.cols) - len(a.cols) })
	return s.finish(n)
}

// markOutputs finds the atoms near a node that would bind all the outputs that are left.
func (s *Search) markOutputs(n *node) {
	const mostLeft = 8
	var room [mostLeft]types.Reg
	left := room[:0]
	s.mem.Spend(len(s.query.Outputs) / 4)
	for _, r := range s.query.Outputs {
		if s.isBound(r) {
			continue
		} else if len(left) == mostLeft {
			return
		}
		left = append(left, r)
	}
	for i := 0; i < len(n.near) && len(left) > 0; i++ {
		args := s.query.Atoms[n.near[i].atom].Args
		n.near[i].givesOutput = !slices.ContainsFunc(left, func(r types.Reg) bool { return !slices.Contains(args, r) })
	}
}

// bindsNothingNeeded reports whether all that an atom has yet to bind is mentioned nowhere else.
func (s *Search) bindsNothingNeeded(c choice) bool {
	return !slices.ContainsFunc(s.query.Atoms[c.atom].Args, func(r types.Reg) bool { return !s.isBound(r) && s.isNeeded(r) })
}

// isNeeded reports whether a register is an output, or stands in more than one place.
func (s *Search) isNeeded(r types.Reg) bool { return s.firstUse[r+1]-s.firstUse[r] > 1 || s.wanted[r] }

// far lists the atoms in which nothing has been bound since the root.
func (s *Search) far(n *node) []choice {
	if n.far == nil {
		s.planFar(n)
	}
	return n.far
}

func (s *Search) planFar(n *node) {
	s.recall(n)
	s.mem.Spend(4 * len(s.root.near))
	far := budget.Make[choice](s.nodes, n.remaining-len(n.near))[:0]
	for _, c := range s.root.near {
		if !slices.ContainsFunc(s.query.Atoms[c.atom].Args, func(r types.Reg) bool { return s.isBound(r) && s.bound[r].late }) {
			far = append(far, choice{atom: c.atom, slot: c.slot})
		}
	}
	n.far = far
}
