package present

import (
	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/term"
)

// A chain repeats a step for each place in which a shared subterm occurs, which can be exponentially many.
// An outline has only the rewrites of the whole term, and takes all that happens below between two of those as one hop.

// directed is a step, or that step turned round.
type directed struct {
	step     int
	reversed bool
}

// hop leads to a term. It is one Rewrite, unless it has the equations that rewrite the arguments.
type hop struct {
	certificate.Rewrite
	inside []directed
}

// outline lays a step out as hops, without those that lead in a circle. It stops short if the allowance runs out.
func (doc *document) outline(step int, allowance *int, mem *budget.Account) (hops []hop, truncated bool) {
	type part struct {
		directed
		// to is where an equation between arguments leads, and unset for one between whole terms.
		to       term.ID
		argument bool
	}
	current, end := doc.Steps[step].Left, doc.Steps[step].Right
	reached := map[term.ID]int{current: 0}
	stack := budget.Clone(mem, []part{{directed: directed{step, false}}})
	for ; current != end && *allowance > 0; *allowance-- {
		mem.Spend(4)
		p := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		s := &doc.Steps[p.step]
		switch {
		case s.Left == s.Right:
			continue
		case p.argument:
		case s.Kind == certificate.Sym:
			budget.Push(mem, &stack, part{directed: directed{s.Premises[0], !p.reversed}})
			continue
		case s.Kind == certificate.Trans || s.Kind == certificate.Congr:
			first, second := part{directed: directed{s.Premises[0], p.reversed}}, part{directed: directed{s.Premises[1], p.reversed}}
			if second.argument, second.to = s.Kind == certificate.Congr, s.Right; p.reversed {
				second.to = doc.Steps[first.step].Right
				first, second = second, first
			}
			budget.Push(mem, &stack, second)
			budget.Push(mem, &stack, first)
			continue
		default:
			_, p.to = sides(s, p.reversed)
		}
		current = p.to
		if n, ok := reached[current]; ok {
			for _, undone := range hops[n:] {
				delete(reached, undone.Term)
			}
			hops = hops[:n]
			continue
		}
		h := hop{Rewrite: certificate.Rewrite{Term: current, Step: p.step, Reversed: p.reversed}}
		if mem.Charge(2 * entryBytes); p.argument {
			h.inside = []directed{p.directed}
		}
		budget.Push(mem, &hops, h)
		reached[current] = len(hops)
	}
	return joinInside(hops, mem), current != end
}

// joinInside makes one hop of each stretch that rewrites only arguments.
func joinInside(hops []hop, mem *budget.Account) []hop {
	joined := hops[:0]
	for _, h := range hops {
		if last := len(joined) - 1; h.inside != nil && last >= 0 && joined[last].inside != nil {
			joined[last].Term = h.Term
			budget.Push(mem, &joined[last].inside, h.inside[0])
		} else {
			joined = append(joined, h)
		}
		mem.Tick()
	}
	return joined
}

// repeats reports whether a chain says a step more than once. An input that takes a line to cite may come twice, as
// it does in a chain that goes there and back, and the globals of a chain are told together anyway.
func (doc *document) repeats(rewrites []certificate.Rewrite, mem *budget.Account) bool {
	times := map[int]int{}
	for _, r := range rewrites {
		mem.Spend(4)
		mem.Charge(entryBytes)
		s := &doc.Steps[r.Step]
		if times[r.Step]++; !doc.definesGlobal(s) && (times[r.Step] > 2 || times[r.Step] > 1 && !isBare(s)) {
			return true
		}
	}
	return false
}

// isBare reports whether a step is an input or an assumption that rests on nothing.
func isBare(s *certificate.Step) bool {
	return (s.Kind == certificate.Given || s.Kind == certificate.Assumed) && len(s.Premises) == 0
}

// definesGlobal reports whether a step is a let, with nothing to tell but its place.
func (doc *document) definesGlobal(s *certificate.Step) bool {
	return s.Kind == certificate.Given && doc.shapes[s.Right] == global && s.Place != "" && len(s.Premises) == 0
}
