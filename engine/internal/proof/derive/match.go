package derive

import (
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// match is a query's match, with a term for each register and the premises of a step that rests on it.
//
// A register that is the class of a constructor's atom is bound to that call, so that a rewrite
// reads as it was written: from (Add a b) to (Add b a), and not from whatever term the class was born with.
type match struct {
	bindings []proof.TermID
	links    []proof.StepID
	premises []proof.StepID
}

// matcher works out a match.
type matcher struct {
	*deriver
	match
	query  *types.Query
	values []value.Value
	before moment
	// definers holds, by register, one more than the number of the atom whose call it is bound to, or zero.
	definers []int
	visiting []bool
	rows     []proof.StepID // by atom, in plain terms
}

// match proves that a query held at a moment. The witness has the values of the given registers,
// and plain lists the outputs that must be bound to their plain terms.
func (d *deriver) match(q *types.Query, regs []types.Reg, witness []value.Value, plain []types.Reg, before moment) match {
	d.mem.Spend(q.Regs)
	defer d.borrow(21*q.Regs + 16*len(q.Atoms))()
	m := &matcher{
		deriver: d, query: q, before: before, values: make([]value.Value, q.Regs), definers: make([]int, q.Regs), visiting: make([]bool, q.Regs),
		match: match{bindings: make([]proof.TermID, q.Regs), links: make([]proof.StepID, q.Regs)},
	}
	for r := range m.values {
		m.values[r], m.bindings[r], m.links[r] = anyClass, proof.NoTerm, same
	}
	for i, r := range regs {
		m.values[r] = witness[i]
	}
	for _, c := range q.Consts {
		m.values[c.Reg] = c.In(d.index.store)
	}
	m.findRows()
	for _, r := range plain {
		m.definers[r] = 0
	}
	for _, c := range q.Calls {
		m.definers[c.Out] = 0
		for _, r := range c.Args {
			m.definers[r] = 0
		}
	}
	for r, sort := range q.Sorts {
		if sort != nil {
			m.bind(types.Reg(r))
		}
	}
	m.addPremises()
	d.mem.Charge(8*q.Regs + 4*len(m.premises))
	return m.match
}

func (m *matcher) findRows() {
	for i, a := range m.query.Atoms {
		f, cells := m.index.table(a.Table), make([]value.Value, len(a.Args))
		for col, r := range a.Args {
			cells[col] = m.values[r]
		}
		m.rows = append(m.rows, m.row(f, cells, m.before))
		out := a.Args[len(a.Args)-1]
		if m.values[out] = cells[len(cells)-1]; m.definers[out] == 0 && proof.Equational(f) && f.Output.Kind == value.KindClass {
			m.definers[out] = i + 1
		}
	}
}

// bind gives a register its term and its link. One that would lie inside its own term gets its plain term.
func (m *matcher) bind(r types.Reg) {
	if m.bindings[r] != proof.NoTerm {
		return
	}
	if m.definers[r] == 0 || m.visiting[r] {
		m.bindings[r], m.definers[r] = m.plain(m.query.Sorts[r], m.values[r]), 0
		return
	}
	atom := m.definers[r] - 1
	key := m.query.Atoms[atom].Args
	key = key[:len(key)-1]
	m.visiting[r] = true
	for _, arg := range key {
		m.bind(arg)
	}
	if m.bindings[r] == proof.NoTerm {
		row := m.rewrite(m.rows[atom], m.linksBack(key))
		m.bindings[r], m.links[r] = m.Steps[row].Right, m.sym(row)
	}
}

// linksBack returns the proofs that lead from the registers' plain terms to their bindings.
func (m *matcher) linksBack(regs []types.Reg) []proof.StepID {
	links := make([]proof.StepID, len(regs))
	for i, r := range regs {
		links[i] = m.sym(m.links[r])
	}
	return links
}

func (m *matcher) addPremises() {
	for i, a := range m.query.Atoms {
		f, out := m.index.table(a.Table), a.Args[len(a.Args)-1]
		var premise proof.StepID
		if m.definers[out] == i+1 {
			premise = m.existence(m.sym(m.links[out]))
		} else {
			premise = m.restate(f, m.rows[i], m.linksBack(a.Args))
		}
		if !proof.Equational(f) {
			m.Steps[premise].Outdated = !m.current(f, a.Args, m.values)
		}
		m.premises = append(m.premises, premise)
	}
	for _, c := range m.query.Calls {
		m.premises = m.assume(m.premises, c.Prim, c.Args, c.Out, m.query.Sorts, m.bindings)
	}
}

// assume appends the premise for a call, if it is momentary.
func (d *deriver) assume(premises []proof.StepID, p *prim.Instance, args []types.Reg, out types.Reg, sorts []*value.Sort, terms []proof.TermID) []proof.StepID {
	argSorts, argTerms := make([]*value.Sort, len(args)), make([]proof.TermID, len(args))
	for i, r := range args {
		argSorts[i], argTerms[i] = sorts[r], terms[r]
	}
	if !proof.Momentary(p, argSorts) {
		return premises
	}
	call := d.term(proof.Term{Kind: proof.Call, Sort: sorts[out], Prim: p, Args: argTerms})
	s := proof.Step{Kind: proof.Assumed, Left: call, Right: terms[out], Note: "it held at the moment of the match"}
	return append(premises, d.step(s, stepFacts{exists: true}))
}

// current reports whether a function still has a row. This is the one question that the present database is asked, and no proof rests on the answer.
func (d *deriver) current(f *types.Func, regs []types.Reg, values []value.Value) bool {
	x := d.index
	t, key := x.db.Tables[f.Table], make([]value.Value, len(regs)-1)
	for col := range key {
		key[col] = d.final(column(f, col), values[regs[col]])
	}
	row := t.Find(key)
	return row != db.NoRow && x.equalBefore(f.Output, t.Out(row), values[regs[len(key)]], never)
}

// final returns what a value has become by now.
func (d *deriver) final(sort *value.Sort, v value.Value) value.Value {
	x := d.index
	if sort.Kind == value.KindClass {
		require(int(v) < x.db.Classes())
		return x.db.Canonical(sort, v)
	}
	if !sort.Merges || int(v) >= len(x.successors) || x.successors[v] == 0 {
		return v
	}
	return once(d, d.finals, v, func() value.Value { return d.final(sort, x.log.At(x.successors[v].pos()+2)) })
}
