// Package action runs the actions of rules, commands and merge expressions.
//
// It works on a batch of matches at a time, one operation after the other. That
// spreads the cost of interpreting over the batch, and lets a table overlap the
// cache misses of many keys.
package action

import (
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// batchCells is about how many registers a batch holds, so that it stays in the cache.
const batchCells = 1 << 14

// Machine runs one program at a time.
type Machine struct {
	env      prim.Env
	program  *types.Program
	observed *types.Observed
	// regs holds a column of lanes cells for each register.
	regs  []value.Value
	lanes int
	keys  []value.Value
	// inner evaluates the defaults that this machine's program needs.
	inner *Machine
	// recording is used only while the database keeps a history.
	recording recording
	folds     folds
}

// New returns a machine that acts on d.
func New(d *db.DB) *Machine { return &Machine{env: prim.NewEnv(d, 0)} }

// Load readies p for batches of matches. It returns the columns in which to put
// them: input i of match j belongs at inputs[i*lanes+j].
// Observed is what the actions of the whole iteration can tell apart. OnDrop is told of
// each match that is left out because a number would be too large.
func (m *Machine) Load(p *types.Program, observed *types.Observed, onDrop func(*fault.Error)) (inputs []value.Value, lanes int) {
	m.load(p, m.env.Budget.Crew.Lanes(min(max(batchCells/max(p.Regs, 1), 1), db.MaxBatch)))
	m.observed, m.folds.onDrop = observed, onDrop
	m.folds.plan(p, m.env.Budget)
	return m.regs, m.lanes
}

func (m *Machine) load(p *types.Program, lanes int) {
	m.program, m.lanes, m.env.Access, m.observed = p, lanes, p.Access, nil
	m.regs, m.recording.trace, m.folds.early = m.regs[:0], nil, m.folds.early[:0]
	budget.Reserve(m.env.Budget, &m.regs, p.Regs*lanes)
	m.regs = m.regs[:p.Regs*lanes]
}

// Eval runs p once, as a part of a command. Its results can then be read with Result.
func (m *Machine) Eval(p *types.Program, inputs ...value.Value) {
	m.load(p, 1)
	if copy(m.regs, inputs); m.env.DB.History != nil {
		m.state(nil)
	} else {
		m.Run(1)
	}
}

// Result returns the i'th result of the last Eval.
func (m *Machine) Result(i int) value.Value { return m.regs[m.program.Results[i].Reg] }

// Merge evaluates a function's merge expression for a key.
func (m *Machine) Merge(f *types.Func, key []value.Value, old, proposed value.Value) value.Value {
	// As in egglog 3.0, a table is not asked to merge a value with itself.
	if last := len(f.Merge.Ops) - 1; old == proposed && last >= 0 && f.Merge.Ops[last].Func != nil {
		return old
	}
	m.load(f.Merge, 1)
	if m.regs[0], m.regs[1] = old, proposed; m.env.DB.History != nil {
		m.recordMerge(f, key)
	} else {
		m.Run(1)
	}
	return m.Result(0)
}

// Rest lets go of the last program and of the room that a large one needed.
func (m *Machine) Rest() {
	m.program, m.regs, m.keys, m.folds.onDrop = nil, m.regs[:0], m.keys[:0], nil
	budget.Trim(m.env.Budget, &m.regs)
	budget.Trim(m.env.Budget, &m.keys)
	m.recording.rest(m.env.Budget)
	if m.inner != nil {
		m.inner.Rest()
	}
}

func (m *Machine) column(r types.Reg, n int) []value.Value { return m.regs[int(r)*m.lanes:][:n] }

func fill(column []value.Value, v value.Value) {
	for i := range column {
		column[i] = v
	}
}

// Run runs the loaded program on the first n matches.
func (m *Machine) Run(n int) {
	folded := false
	if len(m.folds.early) > 0 {
		if n, folded = m.fold(n); n == 0 {
			return
		}
	}
	if m.recording.trace != nil {
		m.recordFirings(n)
		return
	}
	m.loadConsts(n)
	for i := range m.program.Ops {
		if !folded || !m.folds.early[i] {
			m.runOp(&m.program.Ops[i], n)
		}
	}
}

func (m *Machine) loadConsts(n int) {
	for _, c := range m.program.Consts {
		fill(m.column(c.Reg, n), c.In(m.env.Store))
	}
}

func (m *Machine) runOp(op *types.Op, n int) {
	if !op.Uniform || n == 1 {
		m.step(op, n)
		return
	}
	m.step(op, 1)
	out := m.column(op.Out, n)
	fill(out, out[0])
}

// gather lays the arguments of n matches one after the other.
func (m *Machine) gather(args []types.Reg, n int) []value.Value {
	budget.Reserve(m.env.Budget, &m.keys, n*len(args))
	keys := m.keys[:n*len(args)]
	for i, r := range args {
		at := i
		for _, v := range m.column(r, n) {
			keys[at] = v
			at += len(args)
		}
	}
	return keys
}

func (m *Machine) step(op *types.Op, n int) {
	d, width := m.env.DB, len(op.Args)
	d.Budget.Spend(n * (1 + width/2))
	if op.Kind == types.Apply && n > 1 && width == 2 && prim.AddColumns(op.Prim, m.column(op.Args[0], n), m.column(op.Args[1], n), m.column(op.Out, n)) {
		return
	}
	keys := m.gather(op.Args, n)
	var t *db.Table
	if op.Func != nil {
		t = d.Tables[op.Func.Table]
	}
	switch {
	// The record of a firing that is kept for another step's sake needs the class of a row that existed.
	case op.Unread && n > 1 && (d.History == nil || len(m.program.Ops) == 1):
		t.InsertBatch(keys, m.column(op.Out, n))
	case op.Kind == types.Set && n > 1:
		t.SetBatch(keys, m.column(op.Out, n))
	case op.Kind == types.Apply:
		if args, ok := prim.ApplyEach(&m.env, op.Prim, keys, m.column(op.Out, n)); !ok {
			m.undefinedCall(op, args)
		}
	case op.Kind == types.Intern && n > 1:
		t.InternBatch(keys, m.column(op.Out, n))
	case op.Kind == types.Equate:
		t.EquateBatch(keys, m.column(op.Out, n), m.observed.Has(t.ID))
	default:
		for i := range n {
			m.single(op, t, keys[i*width:][:width], int(op.Out)*m.lanes+i)
		}
	}
}

// undefinedCall fails for a primitive. In a conditional, it blames the call in the part that was taken.
func (m *Machine) undefinedCall(op *types.Op, args []value.Value) {
	if op.Prim.Parts() == nil {
		m.undefined(op.Offset, op.Prim.Name, op.Prim, op.Prim.Input, args)
	}
	f := m.env.Failure()
	name := ""
	if f.Step.Prim != nil {
		name = f.Step.Prim.Name
	} else {
		name = m.env.DB.Tables[f.Step.Table].Name
	}
	m.undefined(f.Step.Offset, name, f.Step.Prim, func(i int) *value.Sort { return f.Body.Sorts[f.Step.Args[i]] }, f.Args)
}

// single runs an operation for one match, whose Out register is m.regs[out].
func (m *Machine) single(op *types.Op, t *db.Table, args []value.Value, out int) {
	switch op.Kind {
	case types.Intern:
		m.regs[out] = t.Intern(args)
	case types.Lookup:
		m.regs[out] = m.lookup(op, t, args)
	case types.Set:
		t.Set(args, m.regs[out])
	case types.Union:
		m.env.DB.Union(op.Sort, args[0], args[1])
	case types.Delete:
		t.Delete(args)
	case types.Subsume:
		t.Subsume(args)
	case types.Panic:
		message := m.env.Bytes(args[0])
		text := strings.ToValidUTF8(string(message[:min(len(message), 4096)]), "")
		panic(fault.New(fault.Panic, m.program.Source.At(op.Offset), "", "panic: %s", text).Because(fault.Panicked, text))
	default:
	}
}

func (m *Machine) lookup(op *types.Op, t *db.Table, key []value.Value) value.Value {
	if row := t.Find(key); row != db.NoRow {
		return t.Out(row)
	}
	f := op.Func
	if f.Default == nil {
		m.undefined(op.Offset, f.Name, nil, func(i int) *value.Sort { return f.Inputs[i] }, key[:len(f.Inputs)])
	}
	if m.inner == nil {
		m.inner = New(m.env.DB)
	}
	m.inner.load(f.Default, 1)
	m.inner.Run(1)
	return t.Fill(key, m.inner.Result(0))
}

// undefined fails for the call of a primitive or, if that is nil, of a function.
func (m *Machine) undefined(offset uint32, name string, p *prim.Instance, sortOf func(int) *value.Sort, args []value.Value) {
	const most = 8
	call := fault.Clip(name)
	for i, v := range args[:min(len(args), most)] {
		if sort := sortOf(i); sort != nil {
			call += " " + m.env.Describe(sort, v)
		} else {
			call += " …"
		}
	}
	if len(args) > most {
		call += " …"
	}
	reason, cause := fault.UndefinedFunction, ""
	if p != nil {
		reason, cause = fault.UndefinedPrimitive, p.Undefined(func(i int) (int64, bool) { return m.env.Int(args[i]), true })
	}
	panic(fault.New(fault.Undefined, m.program.Source.At(offset), cause, "(%s) has no value", call).Because(reason, fault.Clip(name)))
}
