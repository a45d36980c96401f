package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// prove builds a proof of the goals that work returns, and gives each step's moment. They are charged to mem. It interns
// values of its own in the store, which the caller should roll back.
func (x *Index) prove(mem *budget.Account, work func(d *deriver, shorten func(proof.StepID) proof.StepID) []proof.StepID) (*proof.Proof, []moment) {
	scratch := mem.Open()
	defer scratch.Close()
	d := x.newDeriver(scratch)
	d.result = mem
	s := newShortener(&d.draft)
	var goals []proof.StepID
	d.complete(func() { goals = work(d, s.shortenGoal) })
	return d.finish(goals, mem)
}

// Match proves that a query has a match, in which the registers that Query.Witness lists have the given values.
func (x *Index) Match(q *types.Query, witness []value.Value, mem *budget.Account) *proof.Proof {
	p, _ := x.prove(mem, func(d *deriver, shorten func(proof.StepID) proof.StepID) []proof.StepID {
		m := d.match(q, q.Witness(), witness, nil, never)
		for i, premise := range m.premises {
			if step := d.Steps[premise]; i >= len(q.Atoms) || !q.Atoms[i].Left || step.Left == step.Right || !proof.Equational(x.table(q.Atoms[i].Table)) {
				m.premises[i] = shorten(premise)
			} else {
				step = proof.Step{Kind: proof.Sym, Left: step.Left, Right: step.Right, Premises: []proof.StepID{shorten(d.sym(premise))}}
				m.premises[i] = d.step(step, stepFacts{exists: true})
			}
		}
		s := proof.Step{Kind: proof.Match, Left: proof.NoTerm, Right: proof.NoTerm, Query: q, Bindings: m.bindings, Premises: m.premises}
		return []proof.StepID{d.step(s, stepFacts{})}
	})
	return p
}

// Equal proves that two nodes which commands have stated are equal, as they were written.
// If the term of the first depends on a lookup or an assumption, a second goal shows that.
func (x *Index) Equal(sort *value.Sort, first, second history.Pos, mem *budget.Account) *proof.Proof {
	p, _ := x.prove(mem, func(d *deriver, shorten func(proof.StepID) proof.StepID) []proof.StepID {
		a, b := d.node(first, sort), d.node(second, sort)
		goals := []proof.StepID{d.refl(a.term)}
		if a.term != b.term {
			goals[0] = shorten(d.trans(d.trans(a.link, d.equal(sort, a.value, b.value)), d.sym(b.link)))
		}
		if a.rests > 0 {
			goals = append(goals, d.quote(momentOf(first, 0, 0), a.term, a.term, nil, a))
		}
		return goals
	})
	return p
}

// Conflict proves that a function has had two outputs for one key. Its goals are the two rows and,
// where they were first added under different keys, the equations that made those the same.
// It also returns the latest step of a rule or a command in the proof, which is what brought the conflict about.
func (x *Index) Conflict(c db.Conflict, mem *budget.Account) (p *proof.Proof, latest proof.StepID) {
	f := x.catalog.Funcs[c.Table]
	p, moments := x.prove(mem, func(d *deriver, shorten func(proof.StepID) proof.StepID) []proof.StepID {
		var rows [2]proof.StepID
		for i, out := range []value.Value{c.Old, c.Proposed} {
			rows[i] = d.row(f, append(slices.Clone(c.Key), out), never)
		}
		if proof.Equational(f) {
			return []proof.StepID{shorten(rows[0]), shorten(rows[1])}
		}
		// Each row's proof starts at the row as it was added, and rewrites only its arguments.
		s := newShortener(&d.draft)
		goals := []proof.StepID{s.start(rows[0]), s.start(rows[1])}
		first, second := s.argumentLinks(d.Steps[rows[0]].Left, s.chain(rows[0], d.mem), 0), s.argumentLinks(d.Steps[rows[1]].Left, s.chain(rows[1], d.mem), 0)
		for col := range c.Key {
			if link := d.trans(first[col], d.sym(second[col])); link != same && d.Steps[link].Left != d.Steps[link].Right {
				goals = append(goals, shorten(link))
			}
		}
		return goals
	})
	latest = -1
	for id, s := range p.Steps {
		if mem.Tick(); (s.Kind == proof.Rule || s.Kind == proof.Given) && (latest < 0 || moments[id] > moments[latest]) {
			latest = proof.StepID(id)
		}
	}
	return p, latest
}
