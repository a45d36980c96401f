// Package suite runs programs as tests, each in an engine of its own, and reports as go test does.
package suite

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/engine"
)

// Suite says how tests are run.
type Suite struct {
	// Config is that of each file's engine.
	Config        engine.Config
	FactDirectory string
	// Parallel is how many files run at once, and Timeout how long each may take. A Timeout of zero is none.
	Parallel int
	Timeout  time.Duration
	// Verbose shows what a file has printed even if it passes.
	Verbose bool
	// Coverage lists the rules that fired in no file.
	Coverage bool
}

// outcome is what one file gave.
type outcome struct {
	took time.Duration
	// printed has its results and warnings.
	printed transcript
	// failure is empty if it passed.
	failure string
	rules   []engine.RuleStats
}

// Run runs the files, and reports on each in the order given, as soon as it and those before it have ended.
func (s *Suite) Run(ctx context.Context, w io.Writer, names []string) (passed bool, err error) {
	var workers sync.WaitGroup
	defer workers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	outcomes, waiting := make([]chan *outcome, len(names)), make(chan int, len(names))
	for i := range names {
		outcomes[i] = make(chan *outcome, 1)
		waiting <- i
	}
	close(waiting)
	for range min(s.Parallel, len(names)) {
		workers.Go(func() {
			for i := range waiting {
				outcomes[i] <- s.runFile(ctx, names[i])
			}
		})
	}

	passed, matches := true, coverage{}
	for i, name := range names {
		o := <-outcomes[i]
		passed = passed && o.failure == ""
		matches.add(o.rules)
		if _, err := io.WriteString(w, s.report(printable(name), o)); err != nil {
			return false, err
		}
	}
	summary := ""
	if s.Coverage {
		summary = matches.report(s.Verbose)
	}
	if !passed {
		summary += "FAIL\n"
	}
	_, err = io.WriteString(w, summary)
	return passed, err
}

func (s *Suite) runFile(ctx context.Context, name string) *outcome {
	o, began := new(outcome), time.Now()
	defer func() { o.took = time.Since(began) }()
	program, err := disk.ReadProgram(name)
	if err != nil {
		o.failure = printable(err.Error())
		return o
	}
	if s.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.Timeout)
		defer cancel()
	}
	request := engine.Request{
		Name: name, Program: program, Files: disk.Files{}, FactDirectory: s.FactDirectory,
		OnOutput: o.printed.output, OnWarning: o.printed.warning,
	}
	if s.Coverage {
		request.ReportLevel = engine.ReportRules
	}
	e := engine.New(s.Config)
	defer e.Close()
	result, err := e.Run(ctx, request)
	o.failure = s.whyFailed(&result, err)
	if s.Coverage {
		o.rules = rulesOf(ctx, e, result.Report)
	}
	return o
}

// whyFailed counts a limit as a failure, since a (fail (check …)) proves nothing when rules were kept from running.
func (s *Suite) whyFailed(result *engine.Result, err error) string {
	var text strings.Builder
	if result.Stop != engine.Completed {
		fmt.Fprintf(&text, "saturation stopped after %d iterations: %s\n", result.Stats.Iterations, result.Stop)
		for _, rule := range result.Report.Growth {
			fmt.Fprintf(&text, "  %s added %d rows\n", printable(rule.Place+" "+rule.Name), rule.Rows)
		}
	}
	switch failure, ok := errors.AsType[*engine.Error](err); {
	case ok:
		text.WriteString(failure.Report() + string(failure.Stack()))
		if failure.Explanation != nil {
			text.WriteString(failure.Explanation.Text)
		}
	case errors.Is(err, context.DeadlineExceeded):
		fmt.Fprintf(&text, "it took longer than the --timeout of %v\n", s.Timeout)
	case err != nil:
		text.WriteString(err.Error())
	}
	return text.String()
}

func (s *Suite) report(name string, o *outcome) string {
	heading, verdict := "PASS", "ok  "
	if o.failure != "" {
		heading, verdict = "FAIL", "FAIL"
	}
	var text strings.Builder
	if s.Verbose || o.failure != "" {
		fmt.Fprintf(&text, "--- %s: %s (%.2fs)\n", heading, name, o.took.Seconds())
		for line := range strings.Lines(o.printed.String() + o.failure) {
			text.WriteString("    " + printable(strings.TrimSuffix(line, "\n")) + "\n")
		}
	}
	fmt.Fprintf(&text, "%s\t%s\t%.3fs\n", verdict, name, o.took.Seconds())
	return text.String()
}

// printable keeps a program's text from acting on a terminal or forging a line, as in a diagnostic.
func printable(text string) string { return engine.Diagnostic{Message: text}.String() }
