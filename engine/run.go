package engine

import (
	"context"
	"io"
	"time"

	"github.com/egglogd/egglogd/engine/internal/saturate"
)

// Request is a program with what it needs to run. Only Program is required.
//
// The callbacks run on the caller's goroutine, and must not use the engine. An
// error from one ends the request, which then leaves no trace.
type Request struct {
	// Name is the program's name in errors.
	Name    string
	Program string
	// LinesBefore is added to the program's line numbers, where it is a part of a longer input.
	LinesBefore int

	// Files serves include, input, output and the :file options. Without it they fail.
	Files Files
	// FactDirectory is where the relative paths of input and output start.
	FactDirectory string

	// Desugar checks the program and makes its declarations, but runs nothing else.
	// Each command is printed instead, without its sugar.
	Desugar bool

	Limits Limits
	// Interrupt, once it is closed, ends saturation as a limit does.
	Interrupt <-chan struct{}

	// OnOutput takes each output as it comes. Without it they are collected in the Result.
	OnOutput func(Output) error
	// OnWarning likewise takes each warning.
	OnWarning func(Diagnostic) error
	// OnProgress is called about ten times a second while rules run.
	OnProgress func(Stats) error

	// Watch lists expressions for OnImprovement, which gets the index of one and its
	// cheapest term whenever that is cheaper than the last. They are looked at
	// between iterations, as often as takes a fifth of the time, and at the end.
	// Looking adds nothing to the database.
	Watch         []string
	OnImprovement func(index int, best *Extraction) error
}

// Run runs a program. If it fails, the engine is as it was before, and the
// result holds only what the program had printed by then.
func (e *Engine) Run(ctx context.Context, request Request) (Result, error) {
	return publicResult(e.in.Run(request.call(ctx), request.program()))
}

// Files is the file system that a program sees.
type Files interface {
	Open(name string) (io.ReadCloser, error)
	// Write replaces a file's content or, if extend is set, adds to its end. It
	// creates a file that is absent. A failure of the request does not undo it.
	Write(name string, data []byte, extend bool) error
}

// Limits bound the saturation of one request. Zero means no limit.
type Limits struct {
	// Iterations bounds the iterations of all the request's schedules together.
	Iterations int64
	// Rows bounds the rows of the database at every moment of an iteration.
	Rows int64
	// Time is counted from the start of the request.
	Time time.Duration
}

// StopReason says why a request's saturation ended.
type StopReason uint8

// The reasons. After any but Completed, the request's later schedules do nothing.
const (
	Completed StopReason = iota
	IterationLimit
	RowLimit
	TimeLimit
	MemoryLimit
	Interrupted
)

func (r StopReason) String() string { return saturate.Stop(r).String() }

// Result is what a request gave.
type Result struct {
	// Outputs and Warnings hold those that no callback took.
	Outputs  []Output
	Warnings []Diagnostic
	Stop     StopReason
	Stats    Stats
}

// Stats measures a request so far.
type Stats struct {
	// Iterations counts the whole ones.
	Iterations int64
	// Matches counts those whose actions ran.
	Matches int64
	// Steps measures work in a way that does not depend on the machine's speed.
	Steps int64
	// Rows and Memory are the engine's, as in Info.
	Rows, Memory int64
	// Elapsed is the whole time, of which the others are parts.
	Elapsed, Search, Apply, Rebuild, Extract time.Duration
}
