package engine

import (
	"context"
	"io"
	"time"

	"github.com/egglogd/egglogd/engine/internal/saturate"
)

// Request is a program with what it needs to run. Only Program is required.
//
// The callbacks run on the caller's goroutine, and must not use the engine. If one returns an error, the
// request is undone and returns that error.
type Request struct {
	// Name is the program's name in errors.
	Name    string
	Program string
	// LinesBefore is added to the line numbers in errors. Set it when Program is a part of a longer input.
	LinesBefore int

	// Files serves include, input, output and the :file options. Without it they fail.
	Files Files
	// FactDirectory is put before the relative paths in input and output commands.
	FactDirectory string

	// Desugar prints each command as a [Code], with shorthands such as rewrite and datatype expanded. The
	// program is type-checked and its declarations, pushes and pops take effect, but its other commands do not
	// run.
	Desugar bool
	// ProofTesting has every check that holds proved as well, and fails if the checker refuses a proof.
	// It needs [Config.Proofs].
	ProofTesting bool

	Limits Limits
	// Deadline, unless it is zero, is when the caller needs the result. Saturation then ends, with TimeLimit, early enough
	// for the extractions that follow it. Unlike the context's deadline, it never makes the request fail.
	Deadline time.Time
	// ReportLevel says how much of the Result's Report to fill.
	ReportLevel ReportLevel
	// Interrupt lets the caller end saturation by closing the channel. The program then goes on as it does
	// after reaching a limit.
	Interrupt <-chan struct{}

	// OnOutput receives each output as soon as it is made. If it is nil, the outputs are collected in the
	// Result.
	OnOutput func(Output) error
	// SplitListing lets a large table be printed in little memory. It is told how many rows a print-function is about
	// to list. If it returns a positive number, the output comes as several [Listing]s of at most that many rows.
	SplitListing func(rows int64) (partRows int64)
	// OnWarning receives each warning. If it is nil, the warnings are collected in the Result.
	OnWarning func(Diagnostic) error
	// OnProgress is called about ten times a second while rules run.
	OnProgress func(Stats) error
	// OnReport is called as often as OnProgress, and is also given the report of the whole iterations so far. That has
	// Changed and, from ReportRules on, Iterations and Rules without their Join.
	OnReport func(Stats, Report) error
	// OnIteration is told of each whole iteration, before any improvement that it has brought.
	OnIteration func(Iteration) error

	// Watch lists expressions to extract while the program runs. The engine extracts them between iterations,
	// spending at most about a fifth of its time on that, and once more at the end. Watching adds nothing to
	// the database.
	Watch []string
	// OnImprovement receives the first term that is found for a watched expression, and then each cheaper one.
	// Index is the expression's position in Watch.
	OnImprovement func(index int, best *Extraction) error
}

// Run runs a program. If it fails, the engine is as it was before, and the
// result holds only what the program had printed by then.
func (e *Engine) Run(ctx context.Context, request Request) (Result, error) {
	return publicResult(e.in.Run(request.call(ctx), request.program()))
}

// Files is the file system that a program sees.
type Files interface {
	// Open opens a file for reading.
	Open(name string) (io.ReadCloser, error)
	// Write replaces a file's content or, if extend is set, adds to its end. It
	// creates a file that is absent. A failure of the request does not undo it.
	Write(name string, data []byte, extend bool) error
}

// Limits bound the saturation of one request. Zero means no limit.
type Limits struct {
	// Iterations bounds the iterations of all the request's schedules together.
	Iterations int64
	// Rows bounds the number of rows in the database. It is checked as each row is added, not only between
	// iterations.
	Rows int64
	// Time ends saturation once this much time has passed since the request began.
	Time time.Duration
	// Processors is the most processors that the request uses at once. All but the first are borrowed, and only
	// while they are idle (see [Lender]). Their number changes no result.
	Processors int
	// Steps bounds the work of the rules: their searches, actions, primitives and rebuilding. Like Time it
	// bounds any rule set, but the same request stops at the same place on every machine, whatever the engine
	// has cached. In [Engine.Optimize] it also bounds the search for shared terms, unless that is given a time.
	Steps int64
}

// StopReason says why a request's saturation ended.
type StopReason uint8

// These are the reasons. Completed means that no limit was reached. After any other reason, the request's
// remaining schedules do nothing.
const (
	Completed StopReason = iota
	IterationLimit
	RowLimit
	TimeLimit
	MemoryLimit
	Interrupted
	StepLimit
)

// String gives the reason in words, such as "row limit".
func (r StopReason) String() string { return saturate.Stop(r).String() }

// Result is what a request gave.
type Result struct {
	// Outputs is empty if the request has an OnOutput, and Warnings is empty if it has an OnWarning.
	Outputs  []Output
	Warnings []Diagnostic
	Stop     StopReason
	Stats    Stats
	Report   Report
}

// Stats measures the work that a request has done so far.
type Stats struct {
	// Iterations is the number of iterations that ran to their end.
	Iterations int64
	// Matches is the number of matches whose actions ran. For a query it is the number of answers.
	Matches int64
	// Steps counts small units of work, such as visiting a row. Unlike the times, it does not depend on the
	// machine's speed. On several processors, a search that a limit or an error stops may have taken a few more.
	// With [Limits.Steps], it is only the steps that count against that limit, which are the same on every run.
	Steps int64
	// Rows and Memory describe the whole engine, as they do in [Info].
	Rows, Memory int64
	// Elapsed is the time since the request began. The others are the parts of it that were spent searching
	// for matches, running actions, rebuilding and extracting.
	Elapsed, Search, Apply, Rebuild, Extract time.Duration
}
