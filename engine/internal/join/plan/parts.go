package plan

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func (s *Size) add(p *Plan, item int32) {
	s.Atoms += int32(value.FromBool(p.isAtom(item)))
	s.Costly += int32(value.FromBool(p.isCostly(item)))
}

// walk reaches the items that unbound registers connect with a seed, and lists them in reached.
// It visits each register of theirs that it has not met since the last recall.
func (p *Plan) walk(seed, part int32, visit func(r Reg, bound bool)) {
	reach := func(item int32) {
		if state := &p.items[item]; state.reached != p.stamp {
			state.reached, state.part, p.reached = p.stamp, part, append(p.reached, item)
		}
	}
	meet := func(r Reg) {
		if p.marks[2*r+1] == p.stamp {
			return
		}
		p.marks[2*r+1] = p.stamp
		if visit(r, p.bound(r)); !p.bound(r) {
			for _, item := range p.Users(r) {
				reach(item)
			}
		}
	}
	p.reached = p.reached[:0]
	reach(seed)
	for next := 0; next < len(p.reached); next++ {
		args, out := p.Item(p.reached[next])
		p.mem.Spend(1 + len(args))
		for _, r := range args {
			meet(r)
		}
		meet(out)
	}
}

// split divides what is left of a part. Each new part has an item that has just been touched.
// The last one is not walked, since it has all that the others lack.
func (p *Plan) split(n *Node, whole *Part) (parts []Part) {
	var done Size
	left := 0
	for _, item := range p.touched {
		if p.items[item].done {
			done.add(p, item)
		} else {
			left++
		}
	}
	for _, r := range p.queue {
		done.Outputs += int32(value.FromBool(p.kinds[r] == isOutput))
	}
	for _, item := range p.touched {
		if state := &p.items[item]; state.done || state.reached == p.stamp {
			continue
		}
		part := Part{ID: p.Parts, node: n, seed: item}
		if p.Parts++; left == 1 {
			part.Size = Size{whole.Atoms - done.Atoms, whole.Costly - done.Costly, whole.Outputs - done.Outputs}
			return append(parts, part)
		}
		p.walk(item, int32(len(parts)), func(r Reg, bound bool) { part.Outputs += int32(value.FromBool(!bound && p.kinds[r] == isOutput)) })
		for _, member := range p.reached {
			part.add(p, member)
			left -= int(value.FromBool(p.items[member].touched == p.stamp))
		}
		done = Size{done.Atoms + part.Atoms, done.Costly + part.Costly, done.Outputs + part.Outputs}
		parts = append(parts, part)
	}
	return parts
}

// HasFar reports whether a part has atoms beyond its Choices.
func (part *Part) HasFar() bool { return int(part.Atoms+part.Ready) > len(part.Choices) }

// PlanFar fills a part's Far.
func (p *Plan) PlanFar(part *Part) {
	p.recall(part.node)
	for _, c := range part.Choices {
		p.items[c.Item].touched = p.stamp
	}
	p.walk(part.seed, 0, func(Reg, bool) {})
	far := budget.Make[Choice](p.mem, int(part.Atoms+part.Ready)-len(part.Choices))[:0]
	for _, item := range p.reached {
		if p.isAtom(item) && p.items[item].touched != p.stamp {
			far = append(far, p.choice(part, item, part.node.root.slotOf(item)))
		}
	}
	part.Far = far
}

// Layout lists a part's registers.
type Layout struct {
	// Frontier has the bound ones, apart from constants. What the part matches depends on nothing else.
	Frontier []Reg
	// Locals has the others, and begins with the outputs.
	Locals []Reg
}

// PlanLayout fills a part's Layout.
func (p *Plan) PlanLayout(part *Part) {
	p.recall(part.node)
	l, outputs := new(Layout), 0
	p.walk(part.seed, 0, func(r Reg, bound bool) {
		switch {
		case p.IsConst(r):
		case bound:
			l.Frontier = append(l.Frontier, r)
		case p.kinds[r] == isOutput:
			l.Locals = append(l.Locals, r)
			l.Locals[outputs], l.Locals[len(l.Locals)-1] = r, l.Locals[outputs]
			outputs++
		default:
			l.Locals = append(l.Locals, r)
		}
	})
	p.mem.Charge(48 + 4*(cap(l.Frontier)+cap(l.Locals)))
	part.Layout = l
}
