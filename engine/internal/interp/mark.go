package interp

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/state"
)

// requestMark is what makes a request all or nothing.
//
// Usually that is just a mark. But popping a state that an earlier request pushed
// closes the request's own mark too, so such a pop first copies the state.
type requestMark struct {
	state  *state.State
	config *Config
	// depth is that of the request's mark. After an older mark was popped, it is that mark's.
	depth  int
	popped bool
	// released says that the mark has been closed early, so that old values could be renumbered.
	released bool
	// found is a copy of the state that the request found, once no mark can restore that.
	found *state.State
}

// pop returns to a pushed state. If nothing in the request can fail afterwards, which last says, no copy is needed.
func (m *requestMark) pop(count int64, last bool) {
	if count == 0 {
		return
	}
	depth, again := m.state.PlanPop(count)
	older := depth < m.depth
	if older && !m.popped && (!last || again > 0) {
		m.copyState()
	}
	m.state.Rollback(depth)
	if older {
		if m.depth, m.popped = depth, true; m.found != nil {
			m.state.Open()
		}
	}
	m.state.Push(again)
}

// rewind gives up the marks from a depth on for good, and opens the request's mark there.
func (m *requestMark) rewind(depth int) {
	m.state.Rollback(depth)
	m.depth = depth
	m.state.Open()
}

// release keeps the request's changes now. If they may yet have to be undone, it first copies the state, if there is room for that.
func (m *requestMark) release(mayBeUndone bool) {
	if mayBeUndone && !m.popped {
		if failure := fault.Catch(m.copyState); failure != nil && failure.Kind != fault.Memory {
			panic(failure)
		}
	}
	if m.released = true; m.state.Depth() > m.depth {
		m.state.Commit(m.depth)
	}
}

// copyState makes the copy, which shares the engine's memory limit with the original.
func (m *requestMark) copyState() {
	b, own := m.config.newBudget(), m.state.Budget
	b.Limit, b.Checkpoint = max(b.Limit-own.Used(), 1), own.Checkpoint
	if failure := fault.Catch(func() { m.found = m.state.Fork(b) }); failure != nil {
		b.Close()
		panic(failure)
	}
	m.found.Rollback(m.depth)
	own.Limit = max(own.Limit-b.Used(), 1)
}

func (m *requestMark) dropCopy() {
	if m.found != nil {
		m.found.Budget.Close()
		m.found = nil
	}
}

// undoable reports whether the request still has its mark, or else a copy.
func (m *requestMark) undoable() bool { return !m.popped && !m.released || m.found != nil }

func (m *requestMark) commit() {
	if !m.released && m.state.Depth() > m.depth {
		m.state.Commit(m.depth)
	}
	m.dropCopy()
}

// undo returns the state as the request found it.
func (m *requestMark) undo() *state.State {
	if m.found != nil {
		m.state, m.found = m.found, m.state
		m.dropCopy()
	} else if m.state.Depth() > m.depth {
		m.state.Rollback(m.depth)
	}
	return m.state
}
