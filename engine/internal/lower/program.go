package lower

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// programRoom is a program with the array that holds its operations' arguments.
type programRoom struct {
	types.Program
	args []Reg
}

// Rule lowers a rule's query and actions.
func (l *Lowerer) Rule(u *check.Unit, access prim.Access) *types.Rule {
	whole := new(struct {
		types.Rule
		query   types.Query
		actions types.Program
	})
	q, actions := &whole.query, &whole.actions
	l.query(u, access, q, 0)
	l.program(u, actions, nil, nil)
	markUnread(actions, cleared(l.scratch, &l.flags, actions.Regs))
	q.Outputs, q.SeesSubsumed, q.Distinct = exact(l.inputs), u.Rule.SeesSubsumed, idempotent(actions)
	whole.Query, whole.Actions, whole.Waits = q, actions, q.Nests
	return &whole.Rule
}

// Program lowers the actions. Its inputs are params if there are any, and otherwise the query's registers that the
// actions use.
func (l *Lowerer) Program(u *check.Unit, params, results []Reg) *types.Program {
	p := new(types.Program)
	l.program(u, p, params, results)
	return p
}

func (l *Lowerer) program(u *check.Unit, p *types.Program, params, results []Reg) {
	p.Source, p.Access, p.Ops = u.Source, u.Access, make([]types.Op, len(u.Actions))
	l.fill(u, p, make([]Reg, 0, cellsOf(u)), params, results)
	p.Consts, p.Sorts = exact(l.consts), make([]*value.Sort, p.Regs)
	l.giveSorts(u, p)
}

// Transient is Program for a command's actions. The result is valid only until the next call.
func (l *Lowerer) Transient(u *check.Unit) *types.Program {
	room := &l.transient
	room.Program = types.Program{Source: u.Source, Access: u.Access, Ops: cleared(l.scratch, &room.Ops, len(u.Actions)), Sorts: room.Sorts, Consts: room.Consts[:0]}
	l.fill(u, &room.Program, cleared(l.scratch, &room.args, cellsOf(u))[:0], nil, nil)
	budget.Reserve(l.scratch, &room.Consts, len(l.consts))
	room.Consts = append(room.Consts, l.consts...)
	cleared(l.scratch, &room.Sorts, room.Regs)
	l.giveSorts(u, &room.Program)
	return &room.Program
}

func cellsOf(u *check.Unit) (cells int) {
	for i := range u.Actions {
		cells += len(u.Args(&u.Actions[i]))
	}
	return cells
}

// fill numbers the registers of p, and makes its operations and results. It leaves the constants in l.consts,
// and the registers that it needs of the query in l.inputs.
func (l *Lowerer) fill(u *check.Unit, p *types.Program, args, params, results []Reg) {
	number, uniform := cleared(l.scratch, &l.number, len(u.Regs)), cleared(l.scratch, &l.flags, len(u.Regs))
	l.inputs, l.consts = l.inputs[:0], l.consts[:0]
	// use returns the number of a leader.
	use := func(r Reg) Reg {
		if number[r] == 0 {
			p.Regs++
			if number[r] = Reg(p.Regs); u.Regs[r].IsConst {
				uniform[r], l.consts = true, append(l.consts, u.Const(r, number[r]-1))
			}
		}
		return number[r] - 1
	}
	for _, r := range params {
		use(r)
	}
	noteInput := func(r Reg) {
		if r = u.Leader(r); u.Regs[r].InQuery && !u.Regs[r].IsConst && number[r] == 0 {
			use(r)
			l.inputs = append(l.inputs, r)
		}
	}
	for i := 0; i < len(u.Actions) && u.Rule != nil; i++ {
		s := &u.Actions[i]
		for _, r := range u.Args(s) {
			noteInput(r)
		}
		if s.Kind == types.Set || s.Kind == types.Equate {
			noteInput(s.Out)
		}
	}
	for i := range u.Actions {
		s, op, first := &u.Actions[i], &p.Ops[i], len(args)
		op.Kind, op.Offset, op.Func, op.Prim = s.Kind, s.Node.Offset, s.Func, s.Prim
		op.Uniform = s.Kind == types.Intern || s.Kind == types.Lookup || s.Kind == types.Apply && p.Access != types.AllAccess
		for _, r := range u.Args(s) {
			r = u.Leader(r)
			args = append(args, use(r))
			op.Uniform = op.Uniform && uniform[r]
		}
		op.Args = args[first:]
		switch s.Kind {
		case types.Intern, types.Lookup, types.Apply:
			op.Out, uniform[s.Out] = use(u.Leader(s.Out)), op.Uniform
		case types.Set, types.Equate:
			op.Out = use(u.Leader(s.Out))
		case types.Union:
			op.Sort = u.SortOf(u.Args(s)[0])
		default:
		}
	}
	for _, r := range results {
		p.Results = append(p.Results, types.Result{Reg: use(u.Leader(r)), Sort: u.SortOf(r)})
	}
}

func (l *Lowerer) giveSorts(u *check.Unit, p *types.Program) {
	for r, n := range l.number {
		if n != 0 {
			p.Sorts[n-1] = u.SortOf(Reg(r))
		}
	}
}

// markUnread sets Op.Unread. It takes a cleared flag for each register.
func markUnread(p *types.Program, read []bool) {
	for i := len(p.Ops) - 1; i >= 0; i-- {
		op := &p.Ops[i]
		op.Unread = op.Kind == types.Intern && op.Func.Output.Relation && !read[op.Out]
		for _, r := range op.Args {
			read[r] = true
		}
		if op.Kind == types.Set || op.Kind == types.Equate {
			read[op.Out] = true
		}
	}
}

// idempotent reports whether running p again on the same inputs changes nothing.
func idempotent(p *types.Program) bool {
	for i := range p.Ops {
		// With both kinds of access, a primitive that takes a function value may set a function.
		if op := &p.Ops[i]; op.Kind == types.Set && !op.Func.Idempotent || op.Kind == types.Apply && p.Access == types.AllAccess && op.Prim.Calls() {
			return false
		}
	}
	return true
}

// Body converts a program that only computes one result into the body of a primitive.
func Body(p *types.Program) *prim.Body {
	b := &prim.Body{Sorts: p.Sorts, Result: int32(p.Results[0].Reg), Steps: make([]prim.Step, len(p.Ops))}
	for _, c := range p.Consts {
		b.Literals = append(b.Literals, prim.Literal{Reg: int32(c.Reg), Pin: c.Pin, Value: c.Value})
	}
	for i := range p.Ops {
		op, s := &p.Ops[i], &b.Steps[i]
		s.Prim, s.Constructor, s.Out, s.Args = op.Prim, op.Kind == types.Intern, int32(op.Out), make([]int32, len(op.Args))
		if op.Func != nil {
			s.Table = op.Func.Table
		}
		for j, r := range op.Args {
			s.Args[j] = int32(r)
		}
	}
	return b
}
