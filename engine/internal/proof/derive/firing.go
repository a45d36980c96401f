package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// firing is one run of a rule's actions, or of a merge expression.
type firing struct {
	*layout
	match
	at    moment // of its first operation
	words []value.Value
	key   []value.Value // of a merge

	// By register of the program: its term and its link, and the premise that its operation needs, or same.
	terms          []proof.TermID
	links, grounds []proof.StepID
}

func (f *firing) momentOf(op int) moment { return momentOf(f.at.pos(), op, f.at.lane()) }

// firing returns the firing that a moment belongs to.
func (d *deriver) firing(at moment) *firing {
	at = momentOf(at.pos(), 0, at.lane())
	return once(d, d.firings, at, func() *firing {
		x := d.index
		l, start := x.traced(at)
		size := 320 + 12*l.program.Regs + 4*l.Width
		defer d.borrow(size)()
		var room []value.Value
		f := &firing{layout: l, at: at, words: slices.Clone(x.log.Words(start, l.Width, &room))}
		regs := l.program.Regs
		d.mem.Spend(regs)
		f.terms, f.links, f.grounds = slices.Repeat([]proof.TermID{proof.NoTerm}, regs), slices.Repeat([]proof.StepID{same}, regs), slices.Repeat([]proof.StepID{same}, regs)
		if l.rule != nil {
			d.bindMatch(f)
		} else {
			f.key = slices.Clone(x.log.Words(at.pos()+1, len(inputs(l.fn)), &room))
			for _, out := range f.words[:2] {
				f.premises = append(f.premises, d.row(l.fn, append(slices.Clone(f.key), out), at.start()))
			}
		}
		d.mem.Charge(size + 4*len(f.key))
		return f
	})
}

func (d *deriver) bindMatch(f *firing) {
	q := f.rule.Query
	var plain []types.Reg
	for i, r := range q.Outputs {
		if f.plain[i] {
			plain = append(plain, r)
		}
	}
	f.match = d.match(q, f.Witness, f.words, plain, f.at.start())
	for i, r := range q.Outputs {
		f.terms[i], f.links[i] = f.bindings[r], f.match.links[r]
	}
}

// operands lists the registers that an operation reads.
func operands(op *types.Op) []types.Reg {
	if op.Kind == types.Equate || op.Kind == types.Set {
		return append(slices.Clip(op.Args), op.Out)
	}
	return op.Args
}

// conclusion is the step for what an operation has done. The one after the last operation of a merge is its result.
func (d *deriver) conclusion(at moment) proof.StepID {
	return once(d, d.conclusions, at, func() proof.StepID {
		f, index := d.firing(at), at.op()
		p := f.program
		defer d.borrow(5*p.Regs + 4*len(f.premises))()
		s := proof.Step{Kind: proof.Rule, Rule: f.rule, Func: f.fn, Index: index, Bindings: f.bindings, Premises: slices.Clone(f.premises)}
		var regs []types.Reg
		if index < len(p.Ops) {
			regs = operands(&p.Ops[index])
		} else {
			regs, s.Index = []types.Reg{p.Results[0].Reg}, -1
		}
		needed := d.dependencies(f, regs, index)
		s.Locals = slices.Repeat([]proof.TermID{proof.NoTerm}, p.Regs)
		for r, from := range f.regs {
			if from.op < 0 && f.terms[r] == proof.NoTerm && (needed[r] || f.rule == nil && r < 2) {
				f.terms[r] = d.plain(p.Sorts[r], from.in(f.words))
			}
		}
		for i := range p.Ops[:index] {
			if op := &p.Ops[i]; op.Kind <= types.Apply && needed[op.Out] {
				if d.evaluate(f, i); f.grounds[op.Out] != same {
					s.Premises = append(s.Premises, f.grounds[op.Out])
				}
			}
		}
		for r, is := range needed {
			if is || f.rule == nil && r < 2 {
				s.Locals[r] = f.terms[r]
			}
		}
		terms := pick(f.terms, regs)
		switch {
		case s.Index < 0:
			s.Left, s.Right = d.sides(f.fn, append(slices.Clone(d.Terms[d.Steps[f.premises[0]].Right].Args[:len(f.key)]), terms[0]))
		case p.Ops[index].Kind == types.Union:
			s.Left, s.Right = terms[0], terms[1]
		default:
			s.Left, s.Right = d.sides(p.Ops[index].Func, terms)
		}
		if f.rule == nil {
			s.Kind = proof.Merge
		} else {
			s.Command = d.index.declaration(f.layout)
		}
		return d.step(s, stepFacts{true, at})
	})
}

func pick[T any](byRegister []T, regs []types.Reg) []T {
	picked := make([]T, len(regs))
	for i, r := range regs {
		picked[i] = byRegister[r]
	}
	return picked
}

// dependencies marks some registers, and those that the operations before end have read in order to compute them.
func (d *deriver) dependencies(f *firing, regs []types.Reg, end int) []bool {
	d.mem.Spend(f.program.Regs + end)
	needed := make([]bool, f.program.Regs)
	for _, r := range regs {
		needed[r] = true
	}
	for i := end - 1; i >= 0; i-- {
		if op := &f.program.Ops[i]; op.Kind <= types.Apply && needed[op.Out] {
			for _, r := range op.Args {
				needed[r] = true
			}
		}
	}
	return needed
}

// evaluate gives the result of an operation its term, once those of its arguments have theirs.
func (d *deriver) evaluate(f *firing, i int) {
	op, sorts := &f.program.Ops[i], f.program.Sorts
	if f.terms[op.Out] != proof.NoTerm {
		return
	}
	result := linked{d.plain(sorts[op.Out], f.regs[op.Out].in(f.words)), same}
	switch links := pick(f.links, op.Args); op.Kind {
	case types.Intern:
		made := f.words[f.Slots[i]]&history.Fresh != 0
		written := d.call(op.Func, pick(f.terms, op.Args), links, f.appendRow(nil, i, f.words), made, f.momentOf(i))
		if f.plain[op.Out] {
			f.grounds[op.Out] = d.sym(written.link)
		} else {
			result = written
		}
	case types.Lookup:
		row := d.row(op.Func, f.appendRow(nil, i, f.words), f.momentOf(i))
		f.grounds[op.Out] = d.restate(op.Func, row, d.reversed(append(links, same)))
	default:
		f.terms[op.Out] = result.term
		for _, premise := range d.assume(nil, op.Prim, op.Args, op.Out, sorts, f.terms) {
			f.grounds[op.Out] = premise
		}
	}
	f.terms[op.Out], f.links[op.Out] = result.term, result.link
}

// firedRow proves the row that a firing added at a moment.
func (d *deriver) firedRow(at moment) stated {
	step, f := d.conclusion(at), d.firing(at)
	if at.op() == len(f.program.Ops) {
		return stated{step, append(d.sames(len(f.key)), f.links[f.program.Results[0].Reg])}
	}
	return stated{step, pick(f.links, operands(&f.program.Ops[at.op()]))}
}

// firedUnion proves the union that a firing made at a moment.
func (d *deriver) firedUnion(at moment) proof.StepID {
	step, f := d.conclusion(at), d.firing(at)
	links := pick(f.links, f.program.Ops[at.op()].Args)
	return d.trans(d.trans(d.sym(links[0]), step), links[1])
}
