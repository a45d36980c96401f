// Package interp carries out requests: it runs a program's commands, all or nothing.
//
// Each request runs under a mark, which a failure rolls back. Its parts are small
// types with one job each: a script goes through the commands, and hands them to the
// runner of schedules, the checker or the printer, whose outputs reach the sink.
//
// The errors that it returns are a *fault.Error, one that Config.Bug made, or one of its own variables.
package interp

import (
	"errors"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/state"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Config holds an interpreter's settings.
type Config struct {
	Options types.Options
	Memory  int64
	Pool    budget.Pool
	// Bug makes the error that stands for a panic of ours or of a callback.
	Bug func(message string, stack []byte) error
}

func (c *Config) newBudget() *budget.Budget { return &budget.Budget{Limit: c.Memory, Pool: c.Pool} }

// Interpreter serves the requests of one engine.
type Interpreter struct {
	Config Config
	// State is nil once the interpreter is closed.
	State *state.State

	// broken is the error of every later call: ErrClosed, or a bug that has left the state in doubt.
	broken      error
	transaction *transaction
}

// ErrClosed is the error of every call after Close.
var ErrClosed = errors.New("the engine is closed")

// New returns an empty interpreter.
func New(config Config) *Interpreter {
	return &Interpreter{Config: config, State: state.New(config.newBudget(), config.Options)}
}

// errZero is the error of every call on a nil Interpreter, which is what the zero engine.Engine has.
var errZero = errors.New("this Engine is the zero value; make one with New or Load")

func (in *Interpreter) usable() error {
	if in == nil {
		return errZero
	}
	if in.broken == nil && in.transaction != nil && in.transaction.pending != nil {
		return errPending
	}
	return in.broken
}

// Fork returns an independent copy that goes on exactly as the original would.
func (in *Interpreter) Fork(by Supervisor) (*Interpreter, error) {
	if err := in.usable(); err != nil {
		return nil, err
	}
	fork, b := &Interpreter{Config: in.Config}, in.Config.newBudget()
	b.Checkpoint = by.obey
	if err := attempt(func() { fork.State = in.State.Fork(b) }); err != nil {
		b.Close()
		return nil, err
	}
	b.Checkpoint = nil
	b.Settle()
	return fork, nil
}

// attempt is fault.Catch for a caller that returns an error.
func attempt(work func()) error {
	if failure := fault.Catch(work); failure != nil {
		return failure
	}
	return nil
}

// Close lets go of all memory.
func (in *Interpreter) Close() {
	if in == nil {
		return
	}
	if in.State != nil {
		in.State.Budget.Close()
	}
	if in.transaction != nil && in.transaction.pending != nil {
		in.transaction.pending.mark.dropCopy()
	}
	in.State, in.broken = nil, ErrClosed
}

// Info describes an interpreter's contents.
type Info struct {
	Rows, Memory, Pushes int64
	Tables               []output.TableSize
	Rulesets             []RulesetSize
	RulesDigest          string
}

// RulesetSize is the number of rules of a ruleset, or the parts of a combined one.
type RulesetSize struct {
	Name  string
	Rules int
	Parts []string
}

// Info returns what the interpreter holds now.
func (in *Interpreter) Info() Info {
	if in == nil || in.broken != nil {
		return Info{}
	}
	s := in.State
	info := Info{Rows: int64(s.DB.Rows()), Memory: s.Budget.Used(), Pushes: s.Pushes(), Tables: s.Reader.TableSizes(), RulesDigest: s.RulesDigest()}
	for _, r := range s.Catalog.Rulesets {
		size := RulesetSize{Name: r.Name, Parts: append([]string(nil), r.Parts...)}
		if !r.Combined {
			size.Rules = len(s.Catalog.Members(r, fault.Pos{}))
		}
		info.Rulesets = append(info.Rulesets, size)
	}
	return info
}
