package verify

import (
	"errors"
	"fmt"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func (c *checker) rule(s *proof.Step) error {
	if s.Rule == nil || s.Command == nil {
		return errors.New("it has no rule")
	}
	f, q := frame{checker: c, premises: s.Premises}, s.Rule.Query
	if err := f.query(q, s.Bindings); err != nil {
		return err
	}
	inputs := budget.Make[proof.TermID](c.mem, len(q.Outputs))
	defer budget.Free(c.mem, &inputs)
	for i, r := range q.Outputs {
		inputs[i] = s.Bindings[r]
	}
	return f.action(s, s.Rule.Actions, inputs)
}

func (c *checker) merge(s *proof.Step) error {
	if !c.declared(s.Func) || proof.Equational(s.Func) || s.Func.Merge == nil && (!s.Func.Old || s.Func.Output.Kind != value.KindClass) {
		return errors.New("it names no function with a merge expression")
	}
	f, width := frame{checker: c, premises: s.Premises}, len(s.Func.Inputs)
	var key, inputs []proof.TermID
	// atKey reports whether a term is a row of the function, with the same key as the first.
	atKey := func(id proof.TermID) bool {
		t := &c.Terms[id]
		if c.mem.Spend(width); t.Kind != proof.Apply || t.Func != s.Func {
			return false
		}
		if inputs == nil {
			key = t.Args[:width]
		}
		return slices.EqualFunc(key, t.Args[:width], c.same)
	}
	for range 2 {
		premise, exists := f.next()
		if !exists || !atKey(premise.Right) {
			return f.wrong("show a row with the merged key in", tableName(s.Func))
		}
		inputs = append(inputs, c.Terms[premise.Right].Args[width])
	}
	p := s.Func.Merge
	if p == nil {
		if s.Index != 0 || !c.same(s.Left, inputs[0]) || !c.same(s.Right, inputs[1]) {
			return errConclusion
		}
		return f.finish()
	}
	if s.Index != -1 {
		return f.action(s, p, inputs)
	}
	result := p.Results[0].Reg
	if err := f.compute(p, s.Locals, inputs, len(p.Ops), []types.Reg{result}); err != nil {
		return err
	}
	if !c.same(s.Left, s.Right) || !atKey(s.Right) || !c.same(c.Terms[s.Right].Args[width], s.Locals[result]) {
		return errors.New("the conclusion is not the row with the merged value")
	}
	return nil
}

// action checks that a step concludes what its operation does, when the program runs on the given inputs.
func (f *frame) action(s *proof.Step, p *types.Program, inputs []proof.TermID) error {
	if !within(s.Index, p.Ops) {
		return fmt.Errorf("there is no operation %d", s.Index)
	}
	op := &p.Ops[s.Index]
	reads := op.Args
	if op.Kind == types.Equate || op.Kind == types.Set {
		reads = append(slices.Clip(reads), op.Out)
	}
	if err := f.compute(p, s.Locals, inputs, s.Index, reads); err != nil {
		return err
	}
	done := false
	switch op.Kind {
	case types.Intern, types.Subsume:
		done = f.same(s.Left, s.Right) && f.applies(s.Right, op.Func, op.Args)
	case types.Equate, types.Set:
		done = f.states(s, op.Func, op.Args, op.Out) && (proof.Equational(op.Func) || f.same(s.Left, s.Right))
	case types.Union:
		done = f.same(s.Left, f.regs[op.Args[0]]) && f.same(s.Right, f.regs[op.Args[1]])
	default:
	}
	if !done {
		return fmt.Errorf("the conclusion is not what operation %d does", s.Index)
	}
	return nil
}

// compute checks the locals in the wanted registers, and all those that they are computed from by the
// operations before end. That must use up the premises.
func (f *frame) compute(p *types.Program, locals, inputs []proof.TermID, end int, wanted []types.Reg) error {
	if f.regs = locals; len(locals) != p.Regs {
		return fmt.Errorf("it has %d locals instead of %d", len(locals), p.Regs)
	}
	needed := f.dependencies(p, end, wanted)
	for r, sort := range p.Sorts {
		switch {
		case !needed[r]:
		case !f.holds(types.Reg(r), sort):
			return fmt.Errorf("local %d is not a value of %s", r, fault.Clip(sort.Name))
		case r < len(inputs) && !f.same(locals[r], inputs[r]):
			return fmt.Errorf("local %d is not the input of the actions", r)
		}
	}
	for _, constant := range p.Consts {
		if needed[constant.Reg] && f.at(constant.Reg).cell != constant.In(f.env.Store) {
			return fmt.Errorf("local %d is not the actions' constant", constant.Reg)
		}
	}
	for i := range p.Ops[:end] {
		if op := &p.Ops[i]; produces(op) && needed[op.Out] {
			if err := f.operation(op); err != nil {
				return err
			}
		}
	}
	return f.finish()
}

func produces(op *types.Op) bool {
	return op.Kind == types.Intern || op.Kind == types.Lookup || op.Kind == types.Apply
}

// dependencies marks the wanted registers and all that they are computed from. The list is valid until the next call.
func (c *checker) dependencies(p *types.Program, end int, wanted []types.Reg) []bool {
	c.needed = c.needed[:0]
	budget.Reserve(c.mem, &c.needed, p.Regs)
	needed := c.needed[:p.Regs]
	clear(needed)
	for _, r := range wanted {
		needed[r] = true
	}
	for i := end - 1; i >= 0; i-- {
		op := &p.Ops[i]
		if c.mem.Tick(); produces(op) && needed[op.Out] {
			for _, r := range op.Args {
				needed[r] = true
			}
		}
	}
	return needed
}

// operation checks the local that an operation produces.
func (f *frame) operation(op *types.Op) error {
	switch {
	case op.Kind == types.Apply:
		return f.call(op.Prim, op.Args, op.Out)
	case op.Kind == types.Lookup:
		return f.row(op.Func, op.Args, op.Out)
	case f.applies(f.regs[op.Out], op.Func, op.Args):
		return nil
	}
	// The operation itself makes the row exist, so its premise need only name the class.
	if premise, _ := f.next(); premise == nil || !f.states(premise, op.Func, op.Args, op.Out) {
		return f.wrong("give the class of the new", tableName(op.Func))
	}
	return nil
}
