package terminal

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/engine"
)

// RunStream runs commands as they arrive: each line that leaves no list open ends
// a request. It goes on after one that fails, and returns ErrFailed at the end.
func (t *Terminal) RunStream(ctx context.Context, in io.Reader) error {
	var (
		splitter    engine.Splitter
		pending     strings.Builder
		read, start int
		outcome     error
	)
	submit := func() error {
		err := t.run(ctx, engine.Request{Name: "<stdin>", Program: pending.String(), LinesBefore: start})
		pending.Reset()
		if start = read; errors.Is(err, ErrFailed) {
			outcome, err = err, nil
		}
		return err
	}
	buffered := bufio.NewReader(in)
	if isWide(buffered) {
		var saved strings.Builder
		if _, err := io.Copy(&saved, io.LimitReader(buffered, disk.MaxProgram+1)); err != nil || saved.Len() > disk.MaxProgram {
			return cmp.Or(err, disk.ErrTooLong)
		}
		text, ok := engine.DecodeText(saved.String())
		if !ok { // running it reports why
			return t.run(ctx, engine.Request{Name: "<stdin>", Program: saved.String()})
		}
		buffered = bufio.NewReader(strings.NewReader(text))
	}
	lines := bufio.NewScanner(buffered)
	lines.Buffer(nil, disk.MaxProgram)
	lines.Split(new(lineEnds).split)
	for lines.Scan() {
		read++
		pending.Write(lines.Bytes())
		if pending.WriteByte('\n'); pending.Len() > disk.MaxProgram {
			return disk.ErrTooLong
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
