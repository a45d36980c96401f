package derive

import (
	"encoding/binary"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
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
	known map[termKey]proof.TermID
}

type stepFacts struct {
	// exists says that the step shows its terms to exist.
	exists bool
	// at is the moment of a step that stands for something in the history.
	at moment
}

type termKey struct {
	kind  proof.TermKind
	sort  *value.Sort
	value value.Value
	fn    *types.Func
	prim  *prim.Instance
	args  string
}

func (d *draft) term(t proof.Term) proof.TermID {
	d.mem.Spend(8 + len(t.Args))
	args := make([]byte, 0, 4*len(t.Args))
	for _, arg := range t.Args {
		args = binary.LittleEndian.AppendUint32(args, uint32(arg))
	}
	key := termKey{t.Kind, t.Sort, t.Value, t.Func, t.Prim, string(args)}
	id, ok := d.known[key]
	if !ok {
		d.mem.Charge(96 + 2*len(args))
		id = proof.TermID(len(d.Terms))
		budget.Push(d.mem, &d.Terms, t)
		d.known[key] = id
	}
	return id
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
	d.mem.Charge(4*(len(s.Premises)+len(s.Locals)) + len(s.Place) + len(s.Note))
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

// finish returns the proof of some goals, with only the steps and terms that they need, and each step's moment.
func (d *draft) finish(goals []proof.StepID) (*proof.Proof, []moment) {
	steps, terms := budget.Make[proof.StepID](d.mem, len(d.Steps)), budget.Make[proof.TermID](d.mem, len(d.Terms))
	needTerms := func(ids ...proof.TermID) {
		d.mem.Spend(1 + len(ids)/4)
		for _, id := range ids {
			if id != proof.NoTerm {
				terms[id] = 1
			}
		}
	}
	for _, goal := range goals {
		steps[goal] = 1
	}
	for id, s := range slices.Backward(d.Steps) {
		if d.mem.Tick(); steps[id] != 0 {
			for _, premise := range s.Premises {
				steps[premise] = 1
			}
			needTerms(s.Left, s.Right)
			needTerms(s.Bindings...)
			needTerms(s.Locals...)
		}
	}
	for id, t := range slices.Backward(d.Terms) {
		if d.mem.Tick(); terms[id] != 0 {
			needTerms(t.Args...)
		}
	}
	p, moments := new(proof.Proof), []moment(nil)
	for id, t := range d.Terms {
		if terms[id] != 0 {
			t.Args, terms[id] = renumber(t.Args, terms, d.mem), proof.TermID(len(p.Terms))
			budget.Push(d.mem, &p.Terms, t)
		}
	}
	for id, s := range d.Steps {
		if steps[id] != 0 {
			sides := renumber([]proof.TermID{s.Left, s.Right}, terms, d.mem)
			s.Left, s.Right, s.Premises, steps[id] = sides[0], sides[1], renumber(s.Premises, steps, d.mem), proof.StepID(len(p.Steps))
			s.Bindings, s.Locals = renumber(s.Bindings, terms, d.mem), renumber(s.Locals, terms, d.mem)
			budget.Push(d.mem, &p.Steps, s)
			budget.Push(d.mem, &moments, d.facts[id].at)
		}
	}
	p.Goals = renumber(goals, steps, d.mem)
	return p, moments
}

func renumber[ID ~int32](ids, numbers []ID, mem *budget.Account) []ID {
	mem.Spend(1 + len(ids)/4)
	renumbered := budget.Clone(mem, ids)
	for i, id := range ids {
		if id >= 0 {
			renumbered[i] = numbers[id]
		}
	}
	return renumbered
}
