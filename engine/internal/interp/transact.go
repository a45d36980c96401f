package interp

import (
	"errors"
	"io"

	"github.com/egglogd/egglogd/engine/internal/snapshot"
	"github.com/egglogd/egglogd/engine/internal/state"
)

// transaction holds the request that Transact has yet to keep or undo.
type transaction struct{ pending *request }

// errPending is the error of a second call within one transaction.
var errPending = errors.New("a transaction allows one request")

// Transact calls work, which may make one request, and then commit with what that
// has changed. If either fails, the request is undone; if it cannot be, the interpreter is closed.
func (in *Interpreter) Transact(work func() error, commit func(Delta) error) (err error) {
	if err := in.usable(); err != nil {
		return err
	}
	tx, how := &transaction{}, discard
	in.transaction = tx
	defer func() {
		in.transaction = nil
		switch r := tx.pending; {
		case r == nil || in.State == nil:
		case how == discard && !r.mark.undoable():
			in.Close()
			err = errors.Join(err, ErrClosed)
		default:
			in.conclude(r, how)
		}
	}()
	if err = work(); err == nil {
		err = commit(Delta{in, tx.pending})
	}
	how = err == nil
	return err
}

// Delta is the change that a request has made. It is valid only during Transact's commit.
type Delta struct {
	interpreter *Interpreter
	request     *request // nil if there was none
}

// Save writes the change for Apply. If the request has renumbered old values, that takes a whole snapshot.
func (d Delta) Save(by Supervisor, to io.Writer) error {
	if d.interpreter == nil {
		return errors.New("this Delta is the zero value; only Transact makes one")
	}
	if d.interpreter.broken != nil {
		return d.interpreter.broken
	}
	s := d.interpreter.State
	depth, rules := s.Depth(), []int(nil)
	if r := d.request; r != nil && r.mark.released {
		return attempt(func() { snapshot.Save(to, s, by.obey) })
	} else if r != nil {
		depth, rules = r.mark.depth, s.Rules.Changed(r.runner.Journal())
	}
	return attempt(func() { snapshot.SaveDelta(to, s, depth, rules, by.obey) })
}

// Save writes a snapshot.
func (in *Interpreter) Save(by Supervisor, to io.Writer) error {
	if err := in.usable(); err != nil {
		return err
	}
	return attempt(func() { snapshot.Save(to, in.State, by.obey) })
}

// Load reads a snapshot into an empty interpreter, whose language it sets. If it fails, the interpreter is closed.
func (in *Interpreter) Load(by Supervisor, from io.Reader) error {
	return in.load(by, func(r *request) {
		snapshot.Load(from, r.state, r.held)
		in.Config.Options = r.state.Catalog.Options
	})
}

// Apply makes the change that a Delta has saved. If it fails, the interpreter is closed.
func (in *Interpreter) Apply(by Supervisor, delta io.Reader) error {
	if err := in.usable(); err != nil {
		return err
	}
	delta, whole := snapshot.Sniff(delta)
	if whole {
		in.State.Budget.Close()
		in.State = state.New(in.Config.newBudget(), in.Config.Options)
		return in.Load(by, delta)
	}
	return in.load(by, func(r *request) { snapshot.Apply(delta, r.state, r.held, r.mark.rewind) })
}

func (in *Interpreter) load(by Supervisor, work func(*request)) error {
	_, err := in.serve(Call{Supervisor: by}, keep, work)
	if err != nil {
		in.Close()
	}
	return err
}
