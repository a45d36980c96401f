package engine

import (
	"cmp"
	"context"
	"time"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/soundness"
)

// CheckRequest is a program to check.
type CheckRequest struct {
	// Name is the program's name in the report. The default is "<program>".
	Name    string
	Program string
	// Files is asked for the files that the program includes, and for no others. It may be nil.
	Files Files
	// Symbols asks for the report's Symbols and Uses, which an editor needs.
	Symbols bool
}

// Check finds every error that a program and its includes would give before any rule runs, and warns of likely
// mistakes. It runs nothing. All that is wrong with the text is in the report, so it fails only if ctx is done or
// memory runs out.
func Check(ctx context.Context, request CheckRequest, config Config) (*analysis.Report, error) {
	e := New(config)
	defer e.Close()
	return e.Check(ctx, request)
}

// Check is like the function [Check], for a program that would be this engine's next request. It leaves the engine as it was.
func (e *Engine) Check(ctx context.Context, request CheckRequest) (*analysis.Report, error) {
	report, err := interp.Survey(e.in, plainCall(ctx), interp.Program{Name: request.Name, Text: request.Program, Files: request.Files}, request.Symbols)
	return report, publicError(err)
}

// Solver is an SMT solver. The package z3 has one.
type Solver interface {
	// Solve runs an SMT-LIB script, and returns what that prints. It must return soon after ctx is done.
	Solve(ctx context.Context, script string) (answer string, err error)
}

// VerifyRequest is a program whose rules are to be held to its meanings.
type VerifyRequest struct {
	// Name is the program's name in the result. The default is "<program>".
	Name    string
	Program string
	// Files is asked for the files that the program includes, and for no others. It may be nil.
	Files Files
	// Solver, unless it is nil, is asked about each rule that the search has not settled. If it fails, the rule keeps the
	// verdict of the search, and its Reason says why.
	Solver Solver
	// SolverTime is the time that the solver has for one rule. The default is 5 seconds.
	SolverTime time.Duration
	// Queries asks for the query of each rule in SMT-LIB, whether or not there is a solver.
	Queries bool
}

// Verify gives a verdict on each rule of a program, and on the merge expression of each function that has a meaning. It
// runs nothing. Without a solver, the result depends only on the program. A program's errors are in the result, so it
// fails only if ctx is done or memory runs out.
func Verify(ctx context.Context, request VerifyRequest, config Config) (*analysis.Verification, error) {
	e := New(config)
	defer e.Close()
	return e.Verify(ctx, request)
}

// Verify is like the function [Verify], for the rules and meanings that this engine has been given, followed by those of the
// program, which may be empty. It leaves the engine as it was.
func (e *Engine) Verify(ctx context.Context, request VerifyRequest) (*analysis.Verification, error) {
	options := soundness.Options{Context: ctx, Solver: request.Solver, SolverTime: cmp.Or(request.SolverTime, 5*time.Second), Queries: request.Queries}
	result, err := interp.Verify(e.in, plainCall(ctx), interp.Program{Name: request.Name, Text: request.Program, Files: request.Files}, options)
	return result, publicError(err)
}
