package engine

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/codec"
)

// transaction holds the request that Transact has yet to keep or undo.
type transaction struct{ pending *run }

var errPending = errors.New("a transaction allows one request")

// Transact lets a change be stored before it counts. It calls work, which may make
// one Run or Insert call, and then commit with what that has changed. If either
// fails, the call is undone. A request that ends by popping an earlier one's push
// cannot be: the engine is then closed, and the error matches ErrClosed too.
func (e *Engine) Transact(work func() error, commit func(Delta) error) (err error) {
	if err := e.usable(); err != nil {
		return err
	}
	tx, keep := &transaction{}, false
	e.transaction = tx
	defer func() {
		e.transaction = nil
		switch r := tx.pending; {
		case r == nil || e.state == nil:
		case !keep && r.popped && r.before == nil:
			e.Close()
			err = errors.Join(err, ErrClosed)
		default:
			r.conclude(keep)
		}
	}()
	if err = work(); err == nil {
		err = commit(Delta{e, tx.pending})
	}
	keep = err == nil
	return err
}

// Delta is the change that a request has made. It is valid only during Transact's commit.
type Delta struct {
	engine *Engine
	run    *run // nil if there was no request
}

// Save writes the change for Apply, in space proportional to it.
func (d Delta) Save(ctx context.Context, to io.Writer) error {
	e := d.engine
	if e.broken != nil {
		return e.broken
	}
	return save(ctx, to, deltaMagic, func(w *codec.Writer) {
		depth := len(e.marks)
		var rules []int
		if d.run != nil {
			depth = d.run.depth
			for _, saved := range d.run.saved {
				rules = append(rules, saved.rule)
			}
		}
		w.Int(depth)
		e.saveHistory(w, depth)
		e.saveTallies(w, slices.DeleteFunc(rules, func(rule int) bool { return rule >= len(e.rules) }))
	})
}
