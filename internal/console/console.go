// Package console runs programs for the command line and prints their results.
package console

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/egraph"
)

// Runner is an embedded engine or a session on a server.
type Runner interface {
	Run(ctx context.Context, request engine.Request) (engine.Result, error)
	Export(ctx context.Context, request engine.ExportRequest) (*egraph.Graph, error)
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

// Console connects a runner to the standard streams.
type Console struct {
	Runner        Runner
	Mode          Mode
	FactDirectory string
	Limits        engine.Limits
	// JSON prints a line of JSON for each result, and Share prints shared terms once.
	JSON, Share bool
	// Pictures says what to write of the e-graph after each file.
	Pictures Pictures
	Stdout   io.Writer
	Stderr   io.Writer
	// Width, if Stderr is a terminal, returns its columns; long runs then show their progress.
	Width func() int

	out        *bufio.Writer
	statusLine bool // one is on the screen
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
		if err := c.draw(ctx, name); err != nil {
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
	buffered := bufio.NewReader(in)
	if isWide(buffered) {
		var saved strings.Builder
		if _, err := io.Copy(&saved, io.LimitReader(buffered, maxProgram+1)); err != nil || saved.Len() > maxProgram {
			return cmp.Or(err, errTooLong)
		}
		text, ok := engine.DecodeText(saved.String())
		if !ok {
			return c.run(ctx, engine.Request{Name: "<stdin>", Program: saved.String()})
		}
		buffered = bufio.NewReader(strings.NewReader(text))
	}
	lines := bufio.NewScanner(buffered)
	lines.Buffer(nil, maxProgram)
	lines.Split(new(lineEnds).split)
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

// isWide reports whether a stream starts as UTF-16 or UTF-32 does, without waiting for more than its first byte.
func isWide(r *bufio.Reader) bool {
	_, _ = r.Peek(1) // an error comes again with the next read
	start, _ := r.Peek(min(r.Buffered(), 2))
	return len(start) > 0 && start[0] >= 0xFE || bytes.IndexByte(start, 0) >= 0
}

// lineEnds splits a stream into lines as soon as they arrive. A CR alone ends
// a line until an LF is seen; from then on it is a character like any other.
type lineEnds struct{ sawLF, afterCR bool }

func (l *lineEnds) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if l.afterCR && len(data) > 0 && data[0] == '\n' {
		l.sawLF, l.afterCR = true, false
		advance, line, err = bufio.ScanLines(data[1:], atEOF)
		return advance + 1, line, err
	}
	// Once a line has ended in CR alone, there is no need to look far ahead for an LF.
	if end := bytes.IndexAny(data, "\r\n"); end >= 0 && !l.sawLF {
		if data[end] == '\r' && (l.afterCR || bytes.IndexByte(data, '\n') < 0) {
			l.afterCR = true
			return end + 1, data[:end], nil
		}
		l.sawLF, l.afterCR = true, false
	}
	return bufio.ScanLines(data, atEOF)
}

// SaveReport writes the rules' statistics as JSON.
func (c *Console) SaveReport(ctx context.Context, name string) error {
	quiet := *c
	quiet.Mode, quiet.JSON = NoMessages, false
	quoted := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(name)
	return quiet.run(ctx, engine.Request{Name: "--save-report", Program: `(print-stats :file "` + quoted + `")`})
}
