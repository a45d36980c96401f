package action

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A command's actions are recorded as they were written, node by node. Its values alone would not do:
// after (union (A) (B)), the command (union (B) (C)) would seem to have said that A equals C.

// state runs the loaded program once, and records it as a statement.
func (m *Machine) state() {
	r, p, log := &m.recording, m.program, m.env.DB.History
	r.nodes = r.nodes[:0]
	budget.Reserve(m.env.Budget, &r.nodes, p.Regs)
	r.nodes = r.nodes[:p.Regs]
	for i := range r.nodes {
		r.nodes[i] = noNode
	}
	m.loadConsts(1)
	for i := range p.Ops {
		op, regs := &p.Ops[i], m.regs
		r.changed[0] = false
		word := m.runTelling(op, 1)[0]
		switch {
		case op.Kind == types.Intern:
			r.nodes[op.Out] = StateCall(log, op.Func.Table, word&^history.Fresh, word&history.Fresh != 0, m.nodesOf(op.Args...))
		case op.Kind == types.Subsume && word&history.Fresh != 0:
			StateCall(log, op.Func.Table, word&^history.Fresh, true, m.nodesOf(op.Args...))
		case op.Kind == types.Lookup && op.Func.Slotted && p.Sorts[op.Out].Kind == value.KindClass:
			r.nodes[op.Out] = StateCall(log, op.Func.Table, word, false, m.nodesOf(op.Args...))
		case op.Kind == types.Apply && ListsElements(op.Prim.Builtin(), p.Sorts[op.Out]):
			r.nodes[op.Out] = StatePack(log, p.Sorts[op.Out], regs[op.Out], m.nodesOf(op.Args...))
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

const noNode = ^history.Pos(0)

// node returns the position of a register's node. One that no operation has stated becomes a leaf.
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

// StateCall records a node for a call of a constructor or a global, and returns its position.
func StateCall(log *history.Log, table int, out value.Value, made bool, args []history.Word) history.Pos {
	kind := history.Found
	if made {
		kind = history.Made
	}
	pos := log.State(kind, table, out)
	log.Append(args...)
	return pos
}

// ListsElements reports whether a primitive's arguments are just the content of its result, which may hold classes.
func ListsElements(name string, result *value.Sort) bool {
	return result.Merges && (name == "vec-of" || name == "set-of" || name == "pair" || name == "maybe-some")
}

// StatePack records a node for a container that is written as its elements, and returns its position.
func StatePack(log *history.Log, sort *value.Sort, container value.Value, elements []history.Word) history.Pos {
	pos := log.State(history.Pack, sort.ID, container, history.Word(len(elements)))
	log.Append(elements...)
	return pos
}
