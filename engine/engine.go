// Package engine is an embeddable egglog interpreter.
//
// An [Engine] owns one database, union-find and set of rules. [Engine.Run] gives
// it a program, all or nothing: after an error or a cancellation the engine is as
// it was before. A limit is not an error. It ends saturation at the last whole
// iteration, and the commands that follow still run.
//
// [Engine.Save] and [Load] carry an engine's whole state through a snapshot.
//
// The same requests give the same outputs on every run. No program can make the
// engine panic, pass its memory limit or ignore its context, and programs reach
// files only through the [Files] that their request supplies.
package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// Dialect selects the language that an engine accepts.
type Dialect uint8

// The dialects.
const (
	// DialectAuto adds to egglog 3.0 the forms of the egglog paper, of earlier releases
	// and of egglog-experimental. A program that Dialect3 accepts means the same in it.
	DialectAuto Dialect = iota
	// Dialect3 is exactly egglog 3.0, without its proof mode.
	Dialect3
)

// DefaultMemory is the memory limit of an engine whose Config gives none.
const DefaultMemory = 4 << 30

// Config holds an engine's settings. The zero value gives the defaults.
type Config struct {
	Dialect Dialect
	// Naive matches every rule against the whole database in every iteration.
	Naive bool
	// Strict refuses a global whose name does not start with $, and a variable whose name does.
	Strict bool
	// Memory is the most bytes that the engine may hold, or zero for DefaultMemory.
	// Saturation stops at three quarters of it, which leaves room to extract.
	Memory int64
	// Pool, if set, must grant every byte too, to this engine and its forks. They must then be closed.
	Pool Pool
}

// Pool is memory that several engines share. Its methods may be called concurrently.
type Pool interface {
	// Take reports whether it grants the bytes. If saturating is set, a refusal only
	// ends saturation, and the pool should keep some back for what follows.
	Take(bytes int64, saturating bool) bool
	Give(bytes int64)
}

// Engine is one egglog database. Its methods must not be called concurrently,
// except that any number of Fork and Info calls may run together.
type Engine struct{ in *interp.Interpreter }

// Config returns the engine's settings.
func (e *Engine) Config() Config {
	c := e.in.Config
	config := Config{Naive: c.Options.Naive, Strict: c.Options.Strict, Memory: c.Memory, Pool: c.Pool}
	if !c.Options.Extended {
		config.Dialect = Dialect3
	}
	return config
}

// New returns an empty engine.
func New(config Config) *Engine {
	if config.Memory <= 0 {
		config.Memory = DefaultMemory
	}
	options := types.Options{Naive: config.Naive, Strict: config.Strict, Extended: config.Dialect != Dialect3}
	return &Engine{interp.New(interp.Config{Options: options, Memory: config.Memory, Pool: config.Pool, Bug: bug})}
}

// Fork returns an independent copy that goes on exactly as the original would.
func (e *Engine) Fork(ctx context.Context) (*Engine, error) {
	fork, err := e.in.Fork(supervisor(ctx))
	if err != nil {
		return nil, publicError(err)
	}
	return &Engine{fork}, nil
}

// Close lets go of the engine's memory, and gives it back to the pool if there is one.
func (e *Engine) Close() { e.in.Close() }

// Info describes an engine's contents.
type Info struct {
	// Rows counts the rows of all tables, with one for each global.
	Rows int64
	// Memory is the number of bytes that count against the limit.
	Memory int64
	// Pushes is the number of states that pop can return to.
	Pushes int64
	// Tables are in order of name, and Rulesets in order of declaration.
	Tables   []TableSize
	Rulesets []RulesetSize
}

// TableSize is the number of rows of a function, constructor or relation.
type TableSize struct {
	Name string
	Rows int64
}

// RulesetSize is the number of rules of a ruleset. The default ruleset has no
// name, and a combined ruleset has Parts in place of rules.
type RulesetSize struct {
	Name  string
	Rules int
	Parts []string
}

// Info returns what the engine holds now.
func (e *Engine) Info() Info {
	info := e.in.Info()
	return Info{
		Rows: info.Rows, Memory: info.Memory, Pushes: info.Pushes, Tables: convertAll(info.Tables, publicTableSize),
		Rulesets: convertAll(info.Rulesets, func(r interp.RulesetSize) RulesetSize { return RulesetSize(r) }),
	}
}
