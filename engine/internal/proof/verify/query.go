package verify

import (
	"errors"
	"fmt"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// frame is a step's registers, either its query's or its actions', and its place in the step's premises.
type frame struct {
	*checker
	premises []proof.StepID
	used     int
	regs     []proof.TermID
}

func tableName(f *types.Func) string {
	if f.Slotted {
		return "a global"
	}
	return fault.Clip(f.Name)
}

func (c *checker) match(s *proof.Step) error {
	if s.Query == nil {
		return errors.New("it has no query")
	}
	f := frame{checker: c, premises: s.Premises}
	if err := f.query(s.Query, s.Bindings); err != nil {
		return err
	}
	return f.finish()
}

// query checks that the bindings are a match of q.
func (f *frame) query(q *types.Query, bindings []proof.TermID) error {
	if q.Never {
		return errors.New("the query equates different constants")
	}
	if f.regs = bindings; len(bindings) != q.Regs {
		return fmt.Errorf("it has %d bindings instead of %d", len(bindings), q.Regs)
	}
	for r, sort := range q.Sorts {
		if sort != nil && !f.holds(types.Reg(r), sort) {
			return fmt.Errorf("binding %d is not a value of %s", r, fault.Clip(sort.Name))
		}
	}
	for _, constant := range q.Consts {
		if q.Sorts[constant.Reg] != nil && f.at(constant.Reg).cell != constant.In(f.env.Store) {
			return fmt.Errorf("binding %d is not the query's constant", constant.Reg)
		}
	}
	for _, atom := range q.Atoms {
		if !within(atom.Table, f.catalog.Funcs) {
			return errors.New("the query matches a table that is not declared")
		}
		last := len(atom.Args) - 1
		if err := f.row(f.catalog.Funcs[atom.Table], atom.Args[:last], atom.Args[last]); err != nil {
			return err
		}
	}
	for _, call := range q.Calls {
		if err := f.call(call.Prim, call.Args, call.Out); err != nil {
			return err
		}
	}
	return nil
}

// holds reports whether a register has a value of a sort. The other methods read only registers that do.
func (f *frame) holds(r types.Reg, sort *value.Sort) bool {
	return within(f.regs[r], f.meanings) && f.at(r).role == aValue && f.at(r).sort == sort
}

func (f *frame) at(r types.Reg) meaning { return f.meanings[f.regs[r]] }

// next takes the next premise, and reports whether it shows existence. It returns nil if none is left.
func (f *frame) next() (premise *proof.Step, exists bool) {
	if f.used++; f.used > len(f.premises) {
		return nil, false
	}
	id := f.premises[f.used-1]
	return &f.Steps[id], f.exists[id]
}

// wrong is the error for the premise last taken.
func (f *frame) wrong(should, name string) error {
	if f.used > len(f.premises) {
		return fmt.Errorf("no premise is left to %s %s", should, name)
	}
	return fmt.Errorf("premise %d does not %s %s", f.used-1, should, name)
}

func (f *frame) finish() error {
	if f.used != len(f.premises) {
		return fmt.Errorf("it has %d premises instead of %d", len(f.premises), f.used)
	}
	return nil
}

// startsWith reports whether the first arguments of a term are the values of some registers.
func (f *frame) startsWith(t *proof.Term, regs []types.Reg) bool {
	if f.mem.Spend(1 + len(regs)); len(t.Args) < len(regs) {
		return false
	}
	for i, r := range regs {
		if !f.same(t.Args[i], f.regs[r]) {
			return false
		}
	}
	return true
}

// applies reports whether a term is a table's call at a key or, if the table is not equational, a row with that key.
func (f *frame) applies(id proof.TermID, table *types.Func, key []types.Reg) bool {
	t := &f.Terms[id]
	return t.Kind == proof.Apply && t.Func.Table == table.Table && f.startsWith(t, key)
}

// states reports whether a step's conclusion is that a table has the given output at a key.
func (f *frame) states(s *proof.Step, table *types.Func, key []types.Reg, out types.Reg) bool {
	if !f.applies(s.Right, table, key) {
		return false
	}
	if args := f.Terms[s.Right].Args; !proof.Equational(table) {
		return f.same(args[len(args)-1], f.regs[out])
	}
	return f.same(s.Left, f.regs[out])
}

// row checks that the next premise shows that a row exists.
func (f *frame) row(table *types.Func, key []types.Reg, out types.Reg) error {
	premise, exists := f.next()
	switch {
	case premise == nil || !f.states(premise, table, key, out):
		return f.wrong("give the required row of", tableName(table))
	case !exists:
		return f.wrong("show the existence of the row of", tableName(table))
	}
	return nil
}

// call checks a primitive's result by computing it or, if it is momentary, by taking the premise that assumes it.
func (f *frame) call(p *prim.Instance, args []types.Reg, out types.Reg) error {
	f.cells, f.sorts = f.cells[:0], f.sorts[:0]
	f.mem.Spend(8 + len(args))
	for _, r := range args {
		budget.Push(f.mem, &f.cells, f.at(r).cell)
		budget.Push(f.mem, &f.sorts, f.at(r).sort)
	}
	if !proof.Momentary(p, f.sorts) {
		if result, ok := p.Apply(&f.env, p, f.cells); !ok {
			return fmt.Errorf("%s is undefined at its arguments", p.Name)
		} else if result != f.at(out).cell {
			return fmt.Errorf("%s has another result", p.Name)
		}
		return nil
	}
	if premise, _ := f.next(); premise != nil && f.same(premise.Right, f.regs[out]) {
		if t := &f.Terms[premise.Left]; t.Kind == proof.Call && t.Prim.Def == p.Def && len(t.Args) == len(args) && f.startsWith(t, args) {
			return nil
		}
	}
	return f.wrong("assume the required call of", p.Name)
}
