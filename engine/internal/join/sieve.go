package join

import (
	"cmp"
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// The search chooses by counting rows, and so cannot foresee that a guard or a distant atom will
// reject nearly all of them. Once a pass has cost more than its input, it therefore sifts: it strikes
// out each atom's rows that fail a guard, or have a value that another atom lacks. These are semi-joins.
// A row that is struck out is in no match, so the search can go on from wherever it stands.

const (
	// firstReview is the work after which a pass first weighs its cost against its input.
	firstReview = 512
	// A pass sifts once it has wasted so many times its input. Sifting seldom helps a cyclic query that has
	// matches, and so must wait longer there. A round of it costs about twice the input.
	siftSoon, siftLate = 2, 8
	// wholeShare is the share of an atom none of whose rows is struck out.
	wholeShare = 256
)

// sieve is the state of sifting in one pass.
type sieve struct {
	mem *budget.Account
	// due is the work at which to review the pass again. Work and matches are those at its start.
	due, work, matches int64
	// used says that the atoms have their kept rows, and empty that one of them has none.
	used, empty bool
	// sampled says that the pass has looked for twins, and project that it has found many (project.go).
	sampled, project bool
	// leader is the root's choice at which the pass has been handed over, and row is the first of its rows that is left.
	leader  *choice
	row     uint32
	rounds  int
	domains map[types.Reg]*domain
	regs    []value.Value
}

// domain is the values that a register may still have: those whose number is at least stamp.
type domain struct {
	numbers value.Map
	stamp   uint32
	atoms   int // that mention the register
}

// struck reports whether sifting has shown that a row in the atom's range is in no match.
func (a *atom) struck(row uint32) bool {
	return a.kept != nil && a.kept[row/64-a.lo/64]>>(row%64)&1 == 0
}

func (s *Search) resetSieve() {
	mem := s.sieve.mem
	if mem.Held() > 0 || s.sieve.used || s.shared.tried {
		for i := range s.atoms {
			s.atoms[i].kept, s.atoms[i].sifted = nil, false
		}
		mem.Close()
	}
	s.sieve = sieve{mem: mem, due: s.work + firstReview - s.memory.grant, work: s.work, matches: s.matches}
}

// review sifts if the pass has wasted enough work to pay for that, and goes on while it strikes out many rows.
func (s *Search) review() {
	v, input := &s.sieve, int64(0)
	s.env.Budget.Spend(len(s.root.near))
	for _, c := range s.root.near {
		input += int64(min(s.slots[c.slot].count, s.atoms[c.atom].size))
	}
	spent := s.work - v.work
	wasted, price := spent-2*(s.matches-v.matches)+s.memory.grant, siftSoon*input
	// Twins make matches as well as waste, so all the work counts towards looking for them.
	untilSampling := int64(math.MaxInt64)
	if !v.sampled {
		if untilSampling = s.priceOfSampling(input, spent+s.memory.grant) - spent - s.memory.grant; untilSampling <= 0 {
			v.sampled, untilSampling = true, math.MaxInt64
			v.project = s.excerpts == nil && s.skipsRepeats() && s.worthProjecting()
			s.shared.projected = v.project
		}
	}
	if wasted >= price && (v.project || s.matches > 0 && len(s.items) <= maxItems && !s.acyclic()) {
		price = siftLate * input
	}
	if wasted < price {
		v.due = s.work + max(min(price-wasted, untilSampling), firstReview)
		return
	}
	if v.due = math.MaxInt64; len(s.items) > maxItems {
		return
	}
	s.env.Budget.CatchUp() // guards may use the store, and a failure of the actions must not be caught
	failure := fault.Catch(func() {
		if s.siftWhileItPays() {
			v.due = s.work + 3*spent
		}
	})
	if failure != nil && failure.Kind != fault.Memory {
		panic(failure)
	}
}

// siftWhileItPays goes on while a round strikes out many rows, and reports whether another might strike out some.
func (s *Search) siftWhileItPays() (unfinished bool) {
	for {
		kept, struck := s.siftAtoms()
		if struck == 0 && s.sieve.rounds > 1 || s.sieve.empty {
			return false
		}
		if 4*struck < kept {
			return true
		}
	}
}

// siftAtoms sifts every atom once, from the smallest to the largest and the next time back.
func (s *Search) siftAtoms() (kept, struck int64) {
	v := &s.sieve
	s.recall(s.root)
	if !v.used {
		v.regs, v.domains = budget.Clone(v.mem, s.regs), map[types.Reg]*domain{}
		for _, c := range s.root.near {
			for _, r := range s.query.Atoms[c.atom].Args {
				if v.domains[r] == nil {
					v.mem.Charge(96)
					v.domains[r] = new(domain)
				}
				v.domains[r].atoms++
			}
			s.atoms[c.atom].share = wholeShare
		}
		v.used, s.shared.wanted = true, true
	}
	order := slices.Clone(s.root.near)
	slices.SortStableFunc(order, func(a, b choice) int { return cmp.Compare(s.slots[a.slot].count, s.slots[b.slot].count) })
	if v.rounds++; v.rounds%2 == 0 {
		slices.Reverse(order)
	}
	for _, c := range order {
		k, out := s.siftAtom(&c)
		if kept, struck, v.empty = kept+k, struck+out, k == 0; v.empty {
			break
		}
	}
	return kept, struck
}

// siftAtom strikes out rows of one atom, and narrows the domains to the values of the others.
func (s *Search) siftAtom(c *choice) (kept, struck int64) {
	v, a, args := &s.sieve, &s.atoms[c.atom], s.query.Atoms[c.atom].Args
	var guards []guard
	if !a.sifted {
		guards = s.guardsOf(args)
	}
	shared := make([]*domain, len(args))
	for col, r := range args {
		if d := v.domains[r]; d.atoms > 1 && !s.isBound(r) && slices.Index(args, r) == col {
			shared[col] = d
		}
	}
	var struckBefore int64 // for several variants
	bits, cursor := budget.Make[uint64](v.mem, int(a.hi/64-a.lo/64)+1), s.cursor(c)
	for row, ok := cursor.next(s.env.Budget); ok; row, ok = cursor.next(s.env.Budget) {
		if s.env.Budget.Spend(len(args)); a.struck(row) {
			struckBefore += int64(value.FromBool(!a.sifted))
			continue
		}
		cells := a.table.Row(row)
		if !inDomains(shared, cells) || !a.sifted && !s.passes(args, cells, guards) {
			struck++
			continue
		}
		if kept++; kept%1024 == 0 && int64(v.mem.Held()) > spare(s.env.Budget, s.memory.most()) {
			fault.Raise(fault.Memory, fault.Pos{}, "no room for sifting")
		}
		bits[row/64-a.lo/64] |= 1 << (row % 64)
		for col, d := range shared {
			if d != nil {
				*d.numbers.At(v.mem, value.Key(cells[col])) = d.stamp + 1
			}
		}
	}
	for _, d := range shared {
		if d != nil {
			d.stamp++
		}
	}
	if a.sifted {
		budget.Free(v.mem, &a.kept)
	}
	a.kept, a.sifted, a.share = bits, true, uint32(int64(a.share)*kept/max(kept+struck+struckBefore, 1))
	return kept, struck
}

func inDomains(domains []*domain, cells []value.Value) bool {
	for col, d := range domains {
		if d != nil && d.stamp > 0 && d.numbers.Get(value.Key(cells[col])) < d.stamp {
			return false
		}
	}
	return true
}

// guard is a quick call that needs no more than one atom's row.
type guard struct {
	*types.Call
	binds bool
}

// guardsOf returns an atom's guards, in an order in which they can be called. The planner must be at the root.
func (s *Search) guardsOf(args []types.Reg) (guards []guard) {
	known := map[types.Reg]bool{}
	for _, r := range args {
		known[r] = !s.isBound(r)
	}
	unknown := func(r types.Reg) bool { return !known[r] && !s.isBound(r) }
	for i := range s.query.Calls {
		c := &s.query.Calls[i]
		s.env.Budget.Spend(len(c.Args))
		if s.costlyCall(int32(len(s.atoms)+i)) == nil && !slices.ContainsFunc(c.Args, unknown) && slices.ContainsFunc(c.Args, func(r types.Reg) bool { return known[r] }) {
			guards = append(guards, guard{c, unknown(c.Out)})
			known[c.Out] = !s.isBound(c.Out)
		}
	}
	return guards
}

// passes reports whether a row agrees with the constants, with itself where a register repeats, and with the guards.
func (s *Search) passes(args []types.Reg, cells []value.Value, guards []guard) bool {
	regs := s.sieve.regs
	for col, r := range args {
		if !s.isBound(r) {
			regs[r] = cells[col]
		}
	}
	for col, r := range args {
		if regs[r] != cells[col] {
			return false
		}
	}
	s.env.Budget.Spend(len(guards))
	for _, g := range guards {
		key := s.key[:len(g.Args)]
		for i, r := range g.Args {
			key[i] = regs[r]
		}
		out, ok := g.Prim.Apply(&s.env, g.Prim, key)
		if !ok || !g.binds && regs[g.Out] != out {
			return false
		}
		regs[g.Out] = out
	}
	return true
}

// lightest is the choice of an atom after sifting, when each is weighed by the share of its rows that are left.
// A small atom elsewhere in the query is often the quickest way, and a cyclic query needs it to be worst-case
// optimal. But it makes a cross product, so an acyclic query that has come this far does without.
func (s *Search) lightest(n *node) *choice {
	var best *choice
	least := uint64(math.MaxUint64)
	weigh := func(choices []choice) {
		s.env.Budget.Spend(len(choices) / 4)
		for i, c := range choices {
			count := uint64(s.slots[c.slot].count)
			// Skipping a row that is struck out has its cost too.
			if weight := count * uint64(s.atoms[c.atom].share+wholeShare/16); weight < least {
				best, least = &choices[i], weight
			}
		}
	}
	if weigh(n.near); len(n.near) < n.remaining && (best == nil || least > fewRows*wholeShare && !s.acyclic()) {
		weigh(s.far(n))
	}
	return best
}
