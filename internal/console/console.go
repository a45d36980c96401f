// Package console runs programs for the command line and prints their results.
package console

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/egglogd/egglogd/engine"
)

// Runner is an embedded engine or a session on a server.
type Runner interface {
	Run(ctx context.Context, request engine.Request) (engine.Result, error)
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
)

// Console connects a runner to the standard streams.
type Console struct {
	Runner        Runner
	Mode          Mode
	FactDirectory string
	Stdout        io.Writer
	Stderr        io.Writer

	out *bufio.Writer
}

// ErrFailed says that a program failed, and that the console has already reported why.
var ErrFailed = errors.New("the program failed")

// maxProgram is the most that is read as one program.
const maxProgram = 1 << 30

var errTooLong = errors.New("the program is larger than 1 GiB")

// RunFiles runs each file as one request, up to the first that fails.
func (c *Console) RunFiles(ctx context.Context, names []string) error {
	for _, name := range names {
		text, err := readProgram(name)
		if err != nil {
			return err
		}
		if err := c.run(ctx, engine.Request{Name: name, Program: text}); err != nil {
			return err
		}
	}
	return nil
}

func readProgram(name string) (string, error) {
	file, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer file.Close() //nolint:errcheck // it is only read
	var text strings.Builder
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		text.Grow(int(min(info.Size(), maxProgram)))
	}
	if n, err := io.Copy(&text, io.LimitReader(file, maxProgram+1)); err != nil {
		return "", err
	} else if n > maxProgram {
		return "", fmt.Errorf("%s: %w", name, errTooLong)
	}
	return text.String(), nil
}

// RunStream runs commands as they arrive: each line that leaves no list open ends
// a request. It goes on after one that fails, and returns ErrFailed at the end.
func (c *Console) RunStream(ctx context.Context, in io.Reader) error {
	var (
		splitter    engine.Splitter
		pending     strings.Builder
		read, start int
		outcome     error
	)
	submit := func() error {
		err := c.run(ctx, engine.Request{Name: "<stdin>", Program: pending.String(), LinesBefore: start})
		pending.Reset()
		if start = read; errors.Is(err, ErrFailed) {
			outcome, err = err, nil
		}
		return err
	}
	lines := bufio.NewScanner(in)
	lines.Buffer(nil, maxProgram)
	for lines.Scan() {
		read++
		pending.Write(lines.Bytes())
		if pending.WriteByte('\n'); pending.Len() > maxProgram {
			return errTooLong
		}
		if splitter.Feed(lines.Text()) {
			if err := submit(); err != nil {
				return err
			}
		}
	}
	if err := lines.Err(); err != nil {
		return fmt.Errorf("reading standard input: %w", err)
	}
	if pending.Len() > 0 {
		if err := submit(); err != nil {
			return err
		}
	}
	return outcome
}

func (c *Console) run(ctx context.Context, request engine.Request) error {
	if c.out == nil {
		c.out = bufio.NewWriterSize(c.Stdout, 64<<10)
	}
	request.Files, request.FactDirectory = disk{}, c.FactDirectory
	request.OnOutput, request.OnWarning = c.print, c.warn
	request.OnProgress = func(engine.Stats) error { return c.out.Flush() }
	result, err := c.Runner.Run(ctx, request)
	reply := "(done)\n"
	if failure, ok := errors.AsType[*engine.Error](err); ok {
		c.report(failure.Report() + string(failure.Stack()))
		reply, err = "(error)\n", ErrFailed
	} else if err != nil {
		reply = "(error)\n"
	} else if result.Stop != engine.Completed {
		c.report(fmt.Sprintf("warning: %s: saturation stopped early, after %d iterations: %s\n", request.Name, result.Stats.Iterations, result.Stop))
	}
	if c.Mode == Interactive {
		_, _ = c.out.WriteString(reply) // Flush reports the error
	}
	if flushErr := c.out.Flush(); flushErr != nil {
		return flushErr
	}
	return err
}

func (c *Console) print(out engine.Output) error {
	if c.Mode == NoMessages {
		return nil
	}
	_, err := out.WriteTo(c.out)
	return err
}

func (c *Console) warn(d engine.Diagnostic) error {
	d.Message = "warning: " + d.Message
	c.report(d.Report())
	return nil
}

// report writes to standard error, after the results so far.
func (c *Console) report(text string) {
	_ = c.out.Flush() // the error stays with the writer
	_, _ = io.WriteString(c.Stderr, text)
}
