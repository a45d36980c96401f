package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/internal/interp"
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
