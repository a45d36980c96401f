package action

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/rulecode"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A command's actions are recorded as they were written, with a node for every call. Its values alone would not do:
// after (union (A) (B)), the command (union (B) (C)) would seem to have said that A equals C.

// EvalStated is Eval for inputs that have nodes in the database's history.
func (m *Machine) EvalStated(p *types.Program, inputs []value.Value, nodes []history.Word) {
	m.load(p, 1)
	copy(m.regs, inputs)
	m.state(nodes)
}

// state runs the loaded program once, and records it as a statement. It is given the nodes of the inputs, if they have any.
func (m *Machine) state(inputs []history.Word) {
	r, p, log := &m.recording, m.program, m.env.DB.History
	r.nodes = r.nodes[:0]
	budget.Reserve(m.env.Budget, &r.nodes, p.Regs)
	r.nodes = r.nodes[:p.Regs]
	for i := range r.nodes {
		if r.nodes[i] = noNode; i < len(inputs) {
			r.nodes[i] = history.Pos(inputs[i])
		}
	}
	log.Quote(p.Source)
	m.loadConsts(1)
	for i := range p.Ops {
		op := &p.Ops[i]
		if op.Kind == types.Apply || op.Kind == types.Lookup {
			m.stateComputed(op)
			continue
		}
		r.changed[0] = false
		word := m.runTelling(op, 1)[0]
		switch {
		case op.Kind == types.Intern:
			r.nodes[op.Out] = StateCall(log, op.Func.Table, word&^history.Fresh, word&history.Fresh != 0, m.nodesOf(op.Args...))
		case op.Kind == types.Subsume && word&history.Fresh != 0:
			StateCall(log, op.Func.Table, word&^history.Fresh, true, m.nodesOf(op.Args...))
		case (op.Kind == types.Equate || op.Kind == types.Set) && r.changed[0]:
			if op.Kind == types.Set {
				word = history.Added
			}
			out := m.node(op.Out)
			nodes := append(m.nodesOf(op.Args...), history.Word(out))
			log.State(history.Put, op.Func.Table, word)
			log.Append(nodes...)
		case op.Kind == types.Union && r.changed[0]:
			log.State(history.Unite, op.Sort.ID, m.nodesOf(op.Args...)...)
		}
	}
}

// stateComputed runs a primitive or a lookup. Whatever that reads and adds in passing comes between the nodes of
// its arguments and its own.
func (m *Machine) stateComputed(op *types.Op) {
	log, p := m.env.DB.History, m.program
	m.nodesOf(op.Args...)
	start := log.Len()
	m.env.Proxy = readLogger{m.env.DB}
	defer func() { m.env.Proxy = nil }()
	if m.runOp(op, 1); log.Len() > start {
		if op.Kind == types.Lookup {
			m.inner.stateReads()
		}
		log.State(history.Effects, 0, history.Word(start))
	}
	args, out := m.nodesOf(op.Args...), m.regs[op.Out]
	if op.Kind == types.Lookup {
		m.recording.nodes[op.Out] = StateCall(log, op.Func.Table, out, false, args)
		return
	}
	m.recording.nodes[op.Out] = log.State(history.Applied, p.Sorts[op.Out].ID, out, history.Word(len(args)))
	log.Append(args...)
	rulecode.AppendPrimitive(log, op.Prim, m.env.Store)
}

// stateReads records the rows that the default which has just run has called.
func (m *Machine) stateReads() {
	for i := range m.program.Ops {
		if op := &m.program.Ops[i]; op.Kind == types.Intern || op.Kind == types.Lookup {
			readLogger{m.env.DB}.log(op.Func.Table, m.gather(op.Args, 1), m.regs[op.Out])
		}
	}
}

// readLogger makes a primitive's calls, and records the rows that they find. The database records those that they add.
type readLogger struct{ db *db.DB }

func (l readLogger) Call(table int, key []value.Value) (value.Value, bool) {
	t := l.db.Tables[table]
	switch row := t.Find(key); {
	case row != db.NoRow:
		l.log(table, key, t.Out(row))
		return t.Out(row), true
	case t.Policy == db.Unite:
		return t.Intern(key), true
	}
	return 0, false
}

func (l readLogger) log(table int, key []value.Value, out value.Value) {
	l.db.History.State(history.Seen, table, key...)
	l.db.History.Append(out)
}

func (l readLogger) Union(sort *value.Sort, a, b value.Value) { l.db.Union(sort, a, b) }
func (readLogger) Allows(*prim.Instance) bool                 { return true }

const noNode = ^history.Pos(0)

// node returns the position of a register's node. One that no operation has stated is a literal, and becomes a leaf.
func (m *Machine) node(r types.Reg) history.Pos {
	node := &m.recording.nodes[r]
	if *node == noNode {
		*node = m.env.DB.History.State(history.Leaf, m.program.Sorts[r].ID, m.regs[r])
	}
	return *node
}

// nodesOf returns the nodes of some registers, in the room of the keys.
func (m *Machine) nodesOf(regs ...types.Reg) []history.Word {
	budget.Reserve(m.env.Budget, &m.keys, len(regs)+1)
	nodes := m.keys[:len(regs)]
	for i, r := range regs {
		nodes[i] = history.Word(m.node(r))
	}
	return nodes
}

// Stated returns the node of the i'th result of the last Eval. The database must keep a history.
func (m *Machine) Stated(i int) history.Pos { return m.node(m.program.Results[i].Reg) }

// StateCall records a node for a call of a table or a global, and returns its position.
func StateCall(log *history.Log, table int, out value.Value, made bool, args []history.Word) history.Pos {
	kind := history.Found
	if made {
		kind = history.Made
	}
	pos := log.State(kind, table, out)
	log.Append(args...)
	return pos
}

// Register returns the value that a register had in the last Eval.
func (m *Machine) Register(r types.Reg) value.Value { return m.regs[r] }
