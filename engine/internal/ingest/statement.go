package ingest

import (
	"github.com/egglogd/egglogd/engine/internal/action"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// statement records a DAG's nodes in the history as they were written. It is nil if there is no history.
type statement struct {
	log   *history.Log
	mem   *budget.Account
	nodes []history.Pos
	args  []history.Word
}

func newStatement(log *history.Log, nodes int, mem *budget.Account) *statement {
	if log == nil {
		return nil
	}
	return &statement{log: log, mem: mem, nodes: budget.Make[history.Pos](mem, nodes)}
}

func (s *statement) refer(ids ...term.ID) []history.Word {
	s.args = s.args[:0]
	for _, id := range ids {
		budget.Push(s.mem, &s.args, history.Word(s.nodes[id]))
	}
	return s.args
}

// intern adds a constructor's row for the key that some nodes give, and returns its class and its own node.
func (s *statement) intern(t *db.Table, key []value.Value, args []term.ID) (value.Value, history.Pos) {
	if s == nil {
		return t.Intern(key), 0
	}
	rows := t.Len()
	s.log.Quiet = true
	class := t.Intern(key)
	s.log.Quiet = false
	return class, action.StateCall(s.log, t.ID, class, t.Len() > rows, s.refer(args...))
}

// set stages a row, whose key the given nodes have given. For a global, there are none, and the key is its slot.
func (s *statement) set(t *db.Table, key []value.Value, args []term.ID, out value.Value, outNode term.ID) {
	if s == nil {
		t.Set(key, out)
		return
	}
	s.log.Quiet = true
	t.Set(key, out)
	s.log.Quiet = false
	nodes := s.refer(args...)
	if len(args) < len(key) {
		nodes = []history.Word{history.Word(s.log.State(history.Leaf, value.I64.ID, key[0]))}
	}
	s.log.State(history.Put, t.ID, history.Added)
	s.log.Append(nodes...)
	s.log.Append(history.Word(s.nodes[outNode]))
}

// Stated returns the position in the history of a node that has been added, or zero if there is no history.
func (in *Inserter) Stated(id term.ID) history.Pos {
	if in.statement == nil {
		return 0
	}
	return in.statement.nodes[id]
}

// stateOther records a node that is no constructor's call.
func (in *Inserter) stateOther(id int) {
	s, n, sort := in.statement, &in.dag[id], in.sorts[id]
	if n.Kind == term.Call {
		s.nodes[id] = in.machine.Stated(0)
	} else {
		s.nodes[id] = s.log.State(history.Leaf, sort.ID, in.values[id])
	}
}
