package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/proof"
)

// A derived equality goes by way of each class's plain term, even where one rewrite ends at the very
// term at which the next begins. Shortening lays it out as a chain, cuts out the loops, and does the
// same for each argument that a stretch of the chain rewrites.

const (
	// maxShortening bounds the steps that shortening one proof looks at, since a chain can be exponentially longer than its DAG.
	maxShortening = 1 << 18
	// maxNesting is how far down into terms shortening goes.
	maxNesting = 200
)

// hop is one link of a chain. It rewrites the whole term or, unless arg is -1, one argument.
type hop struct {
	step     proof.StepID
	reversed bool
	arg      int
	to       proof.TermID
}

type shortener struct {
	*draft
	looked int
	done   map[[2]proof.TermID]proof.StepID
}

func newShortener(d *draft) shortener {
	return shortener{draft: d, done: map[[2]proof.TermID]proof.StepID{}}
}

// shortenGoal returns a step with the same conclusion, which shows existence if p does.
func (s *shortener) shortenGoal(p proof.StepID) proof.StepID {
	if step := &s.Steps[p]; step.Left == step.Right || step.Kind == proof.Assumed {
		return p
	}
	short, outdated := s.shorten(p, 0), s.Steps[p].Outdated
	if s.facts[p].exists && !s.facts[short].exists {
		short = s.trans(s.start(p), short)
	}
	s.Steps[short].Outdated = outdated
	return short
}

// start returns a proof that the left side of p exists. It is the part that p begins with, if there is such a part.
func (s *shortener) start(p proof.StepID) proof.StepID {
	for q := p; s.facts[q].exists; q = s.Steps[q].Premises[0] {
		if s.mem.Tick(); s.Steps[q].Left == s.Steps[q].Right {
			return q
		}
		if kind := s.Steps[q].Kind; kind != proof.Trans && kind != proof.Congr {
			break
		}
	}
	return s.existence(s.sym(p))
}

func (s *shortener) shorten(p proof.StepID, nesting int) proof.StepID {
	ends := [2]proof.TermID{s.Steps[p].Left, s.Steps[p].Right}
	if ends[0] == ends[1] {
		return same
	}
	if short, ok := s.done[ends]; ok {
		return short
	}
	room := s.mem.Open()
	defer room.Close()
	hops := s.chain(p, room)
	if hops == nil || nesting == maxNesting {
		return p
	}
	short, at := same, ends[0]
	for len(hops) > 0 {
		n := 1
		if hops[0].arg < 0 {
			short = s.trans(short, s.oriented(hops[0]))
		} else {
			for n < len(hops) && hops[n].arg >= 0 {
				n++
			}
			short = s.trans(short, s.congruence(at, s.argumentLinks(at, hops[:n], nesting)))
		}
		at, hops = hops[n-1].to, hops[n:]
	}
	s.mem.Charge(entryBytes / 2)
	s.done[ends] = short
	return short
}

func (s *shortener) oriented(h hop) proof.StepID {
	if h.reversed {
		return s.sym(h.step)
	}
	return h.step
}

// argumentLinks joins, for each argument of a term, the hops that rewrite it.
func (s *shortener) argumentLinks(t proof.TermID, hops []hop, nesting int) []proof.StepID {
	links := slices.Repeat([]proof.StepID{same}, len(s.Terms[t].Args))
	for _, h := range hops {
		links[h.arg] = s.trans(links[h.arg], s.oriented(h))
	}
	for i, link := range links {
		if link != same {
			links[i] = s.shorten(link, nesting+1)
		}
	}
	return links
}

// chain returns the hops of a step without loops, or nil if there are too many to look at. They are charged to room.
func (s *shortener) chain(p proof.StepID, room *budget.Account) (hops []hop) {
	reached := map[proof.TermID]int{s.Steps[p].Left: 0}
	for todo := budget.Clone(room, []hop{{step: p, arg: -1}}); len(todo) > 0; {
		if s.looked++; s.looked > maxShortening {
			return nil
		}
		s.mem.Spend(8)
		h := todo[len(todo)-1]
		todo = todo[:len(todo)-1]
		if step := &s.Steps[h.step]; h.arg < 0 {
			if parts, ok := s.parts(step, h.reversed); ok {
				budget.Reserve(room, &todo, len(parts))
				todo = append(todo, parts...)
				continue
			}
			if h.to = step.Right; h.reversed {
				h.to = step.Left
			}
		}
		if n, ok := reached[h.to]; ok && (n == 0 || n <= len(hops) && hops[n-1].to == h.to) {
			hops = hops[:n]
		} else {
			room.Charge(entryBytes / 2)
			budget.Push(room, &hops, h)
			reached[h.to] = len(hops)
		}
	}
	return hops
}

// parts returns the hops that a step consists of, the last first. It reports false for a step that is one hop itself.
func (s *shortener) parts(step *proof.Step, reversed bool) ([]hop, bool) {
	if step.Left == step.Right {
		return nil, true
	}
	if step.Kind != proof.Sym && step.Kind != proof.Trans && step.Kind != proof.Congr {
		return nil, false
	}
	first := hop{step: step.Premises[0], reversed: reversed, arg: -1}
	if step.Kind == proof.Sym {
		first.reversed = !reversed
		return []hop{first}, true
	}
	second := hop{step: step.Premises[1], reversed: reversed, arg: -1}
	if step.Kind == proof.Congr {
		if second.arg, second.to = step.Index, step.Right; reversed {
			second.to = s.Steps[first.step].Right
		}
	}
	if reversed {
		return []hop{first, second}, true
	}
	return []hop{second, first}, true
}
