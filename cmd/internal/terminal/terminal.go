// Package terminal runs programs for the command line and prints their results.
package terminal

import (
	"bufio"
	"context"
	"errors"
	"io"
	"strings"

	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/egraph"
)

// Runner is an embedded engine or a session on a server.
type Runner interface {
	Run(ctx context.Context, request engine.Request) (engine.Result, error)
	Export(ctx context.Context, request engine.ExportRequest) (*egraph.Graph, error)
}

// Encoder writes lines of JSON. An error stays with the writer.
type Encoder interface {
	// Output takes the result's text, or nil if that is too long.
	Output(w *bufio.Writer, out engine.Output, text *string)
	Warning(w *bufio.Writer, warning engine.Diagnostic)
	// Failure is for a fault in a program, and Abort for any other error.
	Failure(w *bufio.Writer, failure *engine.Error)
	Abort(w *bufio.Writer, err error)
	Done(w *bufio.Writer, result *engine.Result)
}

// Mode says what is printed.
type Mode string

// The modes.
const (
	Normal Mode = "normal"
	// Interactive ends each reply with a line (done) or (error).
	Interactive Mode = "interactive"
	// NoMessages runs everything and prints no results.
	NoMessages Mode = "no-messages"
	// Desugar prints the program without its sugar, instead of running it.
	Desugar Mode = "desugar"
)

// Terminal connects a runner to the standard streams.
type Terminal struct {
	Runner        Runner
	Mode          Mode
	FactDirectory string
	Limits        engine.Limits
	// ProofTesting proves every check that holds.
	ProofTesting bool
	// JSON, if it is set, prints a line of JSON for each result.
	JSON Encoder
	// Share prints shared terms once.
	Share bool
	// RuleStats prints each request's figures by rule and by iteration, and Joins those of its slow joins.
	RuleStats bool
	Joins     JoinDetail
	// Pictures says what to write of the e-graph after each file.
	Pictures Pictures
	Stdout   io.Writer
	Stderr   io.Writer
	// Width, if Stderr is a terminal, returns its columns; long runs then show their progress.
	Width func() int

	out        *bufio.Writer
	statusLine bool // one is on the screen
}

// ErrFailed says that a program failed, and that the terminal has already reported why.
var ErrFailed = errors.New("the program failed")

// RunFiles runs each file as one request, up to the first that fails.
func (t *Terminal) RunFiles(ctx context.Context, names []string) error {
	for _, name := range names {
		text, err := disk.ReadProgram(name)
		if err != nil {
			return err
		}
		if err := t.run(ctx, engine.Request{Name: name, Program: text}); err != nil {
			return err
		}
		if err := t.draw(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

// RunNamed makes a request that has only a name, for a runner that knows what to do.
func (t *Terminal) RunNamed(ctx context.Context, name string) error {
	return t.run(ctx, engine.Request{Name: name})
}

// SaveReport writes the rules' statistics as JSON.
func (t *Terminal) SaveReport(ctx context.Context, name string) error {
	quiet := *t
	quiet.Mode, quiet.JSON = NoMessages, nil
	quoted := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(name)
	return quiet.run(ctx, engine.Request{Name: "--save-report", Program: `(print-stats :file "` + quoted + `")`})
}
