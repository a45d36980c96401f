package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// same is the proof that a term equals itself, where that needs no step.
const same proof.StepID = -1

// draft is a proof under construction. It may have steps that the goals do not need.
type draft struct {
	proof.Proof
	mem *budget.Account
	// facts runs parallel to the steps.
	facts []stepFacts
	// known has the terms by their hashes. One whose hash is taken has the next that is free.
	known map[uint64]proof.TermID
}

type stepFacts struct {
	// exists says that the step shows its terms to exist.
	exists bool
	// at is the moment of a step that stands for something in the history.
	at moment
}

func (d *draft) term(t proof.Term) proof.TermID {
	d.mem.Spend(8 + len(t.Args))
	hash := value.Scatter(uint64(t.Value)<<8 | uint64(t.Kind))
	if t.Sort != nil {
		hash = value.Scatter(hash + uint64(t.Sort.ID))
	}
	if t.Func != nil {
		hash = value.Scatter(hash + uint64(t.Func.Table))
	}
	for _, arg := range t.Args {
		hash = value.Scatter(hash + uint64(arg))
	}
	for ; ; hash++ {
		id, taken := d.known[hash]
		if !taken {
			break
		}
		if u := &d.Terms[id]; u.Kind == t.Kind && u.Sort == t.Sort && u.Value == t.Value && u.Func == t.Func && u.Prim == t.Prim && slices.Equal(u.Args, t.Args) {
			return id
		}
	}
	d.mem.Charge(entryBytes/2 + 4*cap(t.Args))
	budget.Push(d.mem, &d.Terms, t)
	d.known[hash] = proof.TermID(len(d.Terms) - 1)
	return d.known[hash]
}

// apply is the term of a table at some arguments, which include the output unless the table is equational.
func (d *draft) apply(f *types.Func, args []proof.TermID) proof.TermID {
	t := proof.Term{Kind: proof.Apply, Func: f, Args: args}
	if proof.Equational(f) {
		t.Sort = f.Output
	}
	return d.term(t)
}

func (d *draft) step(s proof.Step, facts stepFacts) proof.StepID {
	d.mem.Spend(8 + len(s.Premises) + len(s.Locals)/4)
	d.mem.Charge(4*(cap(s.Premises)+cap(s.Locals)) + len(s.Note))
	budget.Push(d.mem, &d.facts, facts)
	budget.Push(d.mem, &d.Steps, s)
	return proof.StepID(len(d.Steps) - 1)
}

func (d *draft) refl(t proof.TermID) proof.StepID {
	return d.step(proof.Step{Kind: proof.Refl, Left: t, Right: t}, stepFacts{})
}

func (d *draft) sym(p proof.StepID) proof.StepID {
	if p == same || d.Steps[p].Left == d.Steps[p].Right {
		return p
	}
	s := &d.Steps[p]
	if s.Kind == proof.Sym {
		return s.Premises[0]
	}
	return d.step(proof.Step{Kind: proof.Sym, Left: s.Right, Right: s.Left, Premises: []proof.StepID{p}}, stepFacts{exists: d.facts[p].exists})
}

// needless reports whether p adds nothing when it is joined to q.
func (d *draft) needless(p, q proof.StepID) bool {
	return p == same || q != same && d.Steps[p].Left == d.Steps[p].Right && (!d.facts[p].exists || d.facts[q].exists)
}

func (d *draft) trans(p, q proof.StepID) proof.StepID {
	switch {
	case d.needless(p, q):
		return q
	case d.needless(q, p):
		return p
	}
	s := proof.Step{Kind: proof.Trans, Left: d.Steps[p].Left, Right: d.Steps[q].Right, Premises: []proof.StepID{p, q}}
	return d.step(s, stepFacts{exists: d.facts[p].exists || d.facts[q].exists})
}

// existence shows that the term at which p ends exists.
func (d *draft) existence(p proof.StepID) proof.StepID { return d.trans(d.sym(p), p) }

// rewrite goes on from base, rewriting each argument of the term at which it ends by the link at that place.
func (d *draft) rewrite(base proof.StepID, links []proof.StepID) proof.StepID {
	for i, link := range links {
		if link == same || d.Steps[link].Left == d.Steps[link].Right {
			continue
		}
		t := d.Terms[d.Steps[base].Right]
		require(t.Kind == proof.Apply && i < len(t.Args))
		t.Args = slices.Clone(t.Args)
		t.Args[i] = d.Steps[link].Right
		s := proof.Step{Kind: proof.Congr, Left: d.Steps[base].Left, Right: d.term(t), Premises: []proof.StepID{base, link}, Index: i}
		base = d.step(s, stepFacts{exists: d.facts[base].exists})
	}
	return base
}

// congruence shows that a term equals the one with its arguments rewritten by links.
func (d *draft) congruence(t proof.TermID, links []proof.StepID) proof.StepID {
	if !slices.ContainsFunc(links, func(link proof.StepID) bool { return link != same }) {
		return same
	}
	return d.rewrite(d.refl(t), links)
}

// reversed turns each link round.
func (d *draft) reversed(links []proof.StepID) []proof.StepID {
	back := make([]proof.StepID, len(links))
	for i, link := range links {
		back[i] = d.sym(link)
	}
	return back
}
