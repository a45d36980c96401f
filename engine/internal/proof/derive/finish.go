package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/proof"
)

// numbering has, for each of a draft's steps, expressions and terms, first whether it is needed and then its new number.
type numbering struct {
	steps []proof.StepID
	exprs []proof.ExprID
	terms []proof.TermID
}

// finish returns the proof of some goals, with only what they need, and each step's moment. Both are charged to mem.
func (d *draft) finish(goals []proof.StepID, mem *budget.Account) (*proof.Proof, []moment) {
	n := d.needed(goals)
	p := &proof.Proof{
		Terms: budget.Make[proof.Term](mem, count(n.terms))[:0], Steps: budget.Make[proof.Step](mem, count(n.steps))[:0],
		Exprs: budget.Make[proof.Expr](mem, count(n.exprs))[:0],
	}
	moments := budget.Make[moment](mem, cap(p.Steps))[:0]
	// The numbers come first, since steps and expressions refer to one another.
	terms, steps, exprs := number(n.terms, d.mem), number(n.steps, d.mem), number(n.exprs, d.mem)
	for _, id := range terms {
		t := d.Terms[id]
		t.Args = renumber(t.Args, n.terms, mem)
		p.Terms = append(p.Terms, t)
	}
	for _, id := range exprs {
		e := d.Exprs[id]
		e.Term, e.Args, e.Premises = n.terms[e.Term], renumber(e.Args, n.exprs, mem), renumber(e.Premises, n.steps, mem)
		p.Exprs = append(p.Exprs, e)
	}
	for _, id := range steps {
		s := d.Steps[id]
		if s.Kind != proof.Match {
			s.Left, s.Right = n.terms[s.Left], n.terms[s.Right]
		}
		mem.Charge(len(s.Note))
		s.Premises, s.Operands = renumber(s.Premises, n.steps, mem), renumber(s.Operands, n.exprs, mem)
		s.Bindings, s.Locals = renumber(s.Bindings, n.terms, mem), renumber(s.Locals, n.terms, mem)
		p.Steps, moments = append(p.Steps, s), append(moments, d.facts[id].at)
	}
	p.Goals = renumber(goals, n.steps, mem)
	return p, moments
}

// needed marks all that some goals rest on.
func (d *draft) needed(goals []proof.StepID) numbering {
	n := numbering{budget.Make[proof.StepID](d.mem, len(d.Steps)), budget.Make[proof.ExprID](d.mem, len(d.Exprs)), budget.Make[proof.TermID](d.mem, len(d.Terms))}
	needTerms := func(ids ...proof.TermID) {
		d.mem.Spend(1 + len(ids)/4)
		for _, id := range ids {
			if id != proof.NoTerm {
				n.terms[id] = 1
			}
		}
	}
	var steps []proof.StepID
	var exprs []proof.ExprID
	for need(goals, n.steps, &steps, d.mem); len(steps)+len(exprs) > 0; {
		if last := len(exprs) - 1; last >= 0 {
			e := &d.Exprs[exprs[last]]
			exprs = exprs[:last]
			need(e.Args, n.exprs, &exprs, d.mem)
			need(e.Premises, n.steps, &steps, d.mem)
			needTerms(e.Term)
			continue
		}
		s := &d.Steps[steps[len(steps)-1]]
		steps = steps[:len(steps)-1]
		need(s.Premises, n.steps, &steps, d.mem)
		need(s.Operands, n.exprs, &exprs, d.mem)
		needTerms(s.Left, s.Right)
		needTerms(s.Bindings...)
		needTerms(s.Locals...)
	}
	for id := range slices.Backward(d.Terms) {
		if d.mem.Tick(); n.terms[id] != 0 {
			needTerms(d.Terms[id].Args...)
		}
	}
	return n
}

// need marks some things, and adds to todo those that had no mark.
func need[ID ~int32](ids, marks []ID, todo *[]ID, mem *budget.Account) {
	for _, id := range ids {
		if mem.Tick(); marks[id] == 0 {
			marks[id] = 1
			budget.Push(mem, todo, id)
		}
	}
}

func count[ID ~int32](marks []ID) (n int) {
	for _, mark := range marks {
		n += int(mark)
	}
	return n
}

// number replaces each mark by the number of marks before it, and lists their places.
func number[ID ~int32](marks []ID, mem *budget.Account) []ID {
	places := budget.Make[ID](mem, count(marks))[:0]
	for id, mark := range marks {
		if mem.Tick(); mark != 0 {
			marks[id], places = ID(len(places)), append(places, ID(id))
		}
	}
	return places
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
