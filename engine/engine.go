// Package engine is an embeddable egglog interpreter.
//
// An [Engine] holds one database with its declarations and rules. Each call that runs a program, inserts
// data or asks a question is called a request. [Engine.Run] runs a program as one request, which is all or
// nothing: after an error or a cancellation, the engine is as it was before the call.
//
// Running rules, as run and run-schedule do, is called saturation. It proceeds in iterations, and [Limits]
// can bound it. Reaching a limit is not an error. The engine undoes the unfinished iteration, runs the
// program's remaining commands without running any more rules, and gives the reason in [Result.Stop].
//
// [Extensions] adds primitives, sorts and a cost function that are written in Go.
//
// [Engine.Save] writes an engine's whole state as a snapshot, and [Load] makes an engine from one.
//
// The same requests give the same outputs on every run. No program can make the engine panic, exceed its
// memory limit or ignore its context. A program can reach files only through the [Files] that its request
// supplies.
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
	// DialectAuto accepts egglog 3.0, and also the forms of the egglog paper, of earlier releases and of
	// egglog-experimental. A program that Dialect3 accepts has the same meaning in DialectAuto, with the few
	// exceptions that docs/language.md lists.
	DialectAuto Dialect = iota
	// Dialect3 is exactly egglog 3.0.
	Dialect3
)

// DefaultMemory is the memory limit of an engine whose Config gives none.
const DefaultMemory = 4 << 30

// Config holds an engine's settings. The zero value gives the defaults.
type Config struct {
	Dialect Dialect
	// Naive makes every iteration match every rule against the whole database. By default, a rule looks only
	// for matches that include a row which it has not seen.
	Naive bool
	// Strict refuses a global whose name does not start with $, and a variable whose name does.
	Strict bool
	// Proofs makes the engine record why each row and equality came about, so that it can explain them.
	Proofs bool
	// Memory is the most bytes that the engine may hold, or zero for DefaultMemory. Saturation stops when it
	// would need more than three quarters of this, which leaves room to extract a result.
	//
	// The engine counts the memory that it is using. It does not count garbage that the Go runtime has yet to
	// collect, and it changes no setting of the runtime.
	Memory int64
	// Pool, if it is set, is a further limit that this engine shares with its forks and with other engines. An
	// engine that has a pool must be closed, so that the pool gets its bytes back.
	Pool Pool
	// Extensions, if it is set, adds primitives, sorts and costs that are written in Go, in either dialect.
	Extensions *Extensions
}

// Pool is an allowance of memory that several engines share. An engine asks its pool before it allocates.
// The methods may be called concurrently.
type Pool interface {
	// Take asks for some bytes, and reports whether the pool grants them. Saturating is true while rules are
	// running. A refusal then only ends saturation, so the pool should refuse early enough to leave room for
	// the commands that follow.
	Take(bytes int64, saturating bool) bool
	// Give returns bytes that Take has granted.
	Give(bytes int64)
}

// Engine is one egglog database. Its methods must not be called concurrently,
// except that any number of Fork and Info calls may run together.
// Make one with [New] or [Load]. Every request to the zero value fails.
type Engine struct {
	in         *interp.Interpreter
	extensions *Extensions
}

// Config returns the engine's settings.
func (e *Engine) Config() Config {
	if e.in == nil {
		return Config{}
	}
	c := e.in.Config
	config := Config{Naive: c.Options.Naive, Strict: c.Options.Strict, Proofs: c.Options.Proofs, Memory: c.Memory, Pool: c.Pool, Extensions: e.extensions}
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
	options := types.Options{Naive: config.Naive, Strict: config.Strict, Proofs: config.Proofs, Extended: config.Dialect != Dialect3}
	options.Extensions = config.Extensions.internal()
	return &Engine{interp.New(interp.Config{Options: options, Memory: config.Memory, Pool: config.Pool, Bug: bug}), config.Extensions}
}

// Fork returns an independent copy of the engine. Given the same requests, the copy gives the same results
// as the original.
func (e *Engine) Fork(ctx context.Context) (*Engine, error) {
	fork, err := e.in.Fork(supervisor(ctx))
	if err != nil {
		return nil, publicError(err)
	}
	return &Engine{fork, e.extensions}, nil
}

// Close releases the engine's memory, and returns it to the pool if there is one. Later calls fail with
// [ErrClosed].
func (e *Engine) Close() { e.in.Close() }

// Info describes an engine's contents.
type Info struct {
	// Rows is the number of rows in all tables. Each global counts as one row.
	Rows int64
	// Memory is the number of bytes that count against the limit.
	Memory int64
	// Pushes is the number of states that pop can return to.
	Pushes int64
	// Tables are in order of name, and Rulesets in order of declaration.
	Tables   []TableSize
	Rulesets []RulesetSize
	// RulesDigest names the language, the declarations and the rules, in 32 hexadecimal digits. It does not depend
	// on comments, layout or data, so engines with the same digest run the same rules.
	RulesDigest string
}

// TableSize is the number of rows of a function, constructor or relation.
type TableSize struct {
	Name string
	Rows int64
}

// RulesetSize gives the number of rules in a ruleset. The default ruleset has an empty Name. A combined
// ruleset has no rules of its own, and Parts names the rulesets that it combines.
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
		Rulesets: convertAll(info.Rulesets, func(r interp.RulesetSize) RulesetSize { return RulesetSize(r) }), RulesDigest: info.RulesDigest,
	}
}
