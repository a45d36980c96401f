package terminal

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
)

func (t *Terminal) start() {
	if t.out == nil {
		t.out = bufio.NewWriterSize(t.Stdout, 64<<10)
	}
}

// Abort ends the lines of JSON, if they are wanted, with an error that no program has reported.
func (t *Terminal) Abort(err error) {
	if t.JSON != nil && err != nil && !errors.Is(err, ErrFailed) {
		t.start()
		t.JSON.Abort(t.out, err)
		_ = t.out.Flush() // the caller reports err, which matters more
	}
}

// listingRows is how many rows of a table are held at a time while it is printed.
const listingRows = 4096

// run makes one request and prints all that comes of it.
func (t *Terminal) run(ctx context.Context, request engine.Request) error {
	t.start()
	request.Files, request.FactDirectory, request.Limits, request.Desugar = disk.Files{}, t.FactDirectory, t.Limits, t.Mode == Desugar
	request.OnOutput = func(out engine.Output) error { return t.print(ctx, out) }
	if t.JSON == nil && !t.Share { // these print a listing as one value
		request.SplitListing = func(int64) int64 { return listingRows }
	}
	request.OnWarning, request.OnProgress, request.ReportLevel = t.warn, t.progress, t.reportLevel()
	request.ProofTesting = t.ProofTesting
	result, err := t.Runner.Run(ctx, request)
	t.clearStatus()
	reply := "(error)\n"
	switch failure, ok := errors.AsType[*engine.Error](err); {
	case ok:
		t.reportRules(request.Name, &result)
		t.reportFailure(failure)
		err = ErrFailed
	case errors.Is(err, term.ErrTooLong):
		err = fmt.Errorf("%s: %w; --share prints each shared term once", request.Name, err)
		t.report(err.Error() + "\n")
		t.Abort(err)
		err = ErrFailed
	case err == nil:
		reply = "(done)\n"
		if t.reportRules(request.Name, &result); t.JSON != nil {
			t.JSON.Done(t.out, &result)
		}
	}
	if t.Mode == Interactive && t.JSON == nil {
		_, _ = t.out.WriteString(reply) // Flush reports the error
	}
	if flushErr := t.out.Flush(); flushErr != nil {
		return flushErr
	}
	return err
}

func (t *Terminal) reportFailure(failure *engine.Error) {
	t.report(failure.Report() + string(failure.Stack()))
	if failure.Explanation != nil {
		for line := range strings.Lines(failure.Explanation.Text) {
			t.report(printable(strings.TrimSuffix(line, "\n")) + "\n")
		}
	}
	if t.JSON != nil {
		t.JSON.Failure(t.out, failure)
	}
}

// stoppable is a writer that fails once a context has ended.
type stoppable struct {
	ctx context.Context
	io.Writer
}

func (s stoppable) Write(data []byte) (int, error) {
	if s.ctx.Err() != nil {
		return 0, context.Cause(s.ctx)
	}
	return s.Writer.Write(data)
}

// maxJSONText is the longest text that comes with a result under --json.
const maxJSONText = 16 << 20

func (t *Terminal) print(ctx context.Context, out engine.Output) (err error) {
	if t.Mode == NoMessages {
		return nil
	}
	write := func(w io.Writer) (int64, error) { return out.WriteTo(w) }
	if t.Share {
		write = func(w io.Writer) (int64, error) { return engine.WriteShared(w, out) }
	}
	switch t.clearStatus(); {
	case t.JSON == nil:
		_, err = write(stoppable{ctx, t.out})
	case !t.Share && out.TextSize() > maxJSONText:
		t.JSON.Output(t.out, out, nil)
	default:
		var text strings.Builder
		_, err = write(&text)
		t.JSON.Output(t.out, out, new(text.String()))
	}
	if err == nil && t.Width != nil {
		return t.out.Flush() // someone is watching
	}
	return err
}

func (t *Terminal) warn(d engine.Diagnostic) error {
	if t.JSON != nil {
		t.JSON.Warning(t.out, d)
	}
	d.Message = "warning: " + d.Message
	t.report(d.Report())
	return nil
}

// report writes to standard error, after the results so far.
func (t *Terminal) report(text string) {
	t.clearStatus()
	_ = t.out.Flush() // the error stays with the writer
	_, _ = io.WriteString(t.Stderr, text)
}

// quietTime is how long a run goes on before it shows its progress.
const quietTime = 500 * time.Millisecond

func (t *Terminal) progress(stats engine.Stats) error {
	if err := t.out.Flush(); err != nil || t.Width == nil || stats.Elapsed < quietTime {
		return err
	}
	line := fmt.Sprintf("iteration %d: %d rows, %d MB, %.1f s", stats.Iterations+1, stats.Rows, stats.Memory/1e6, stats.Elapsed.Seconds())
	_, _ = io.WriteString(t.Stderr, "\r"+line[:min(len(line), max(t.Width()-1, 0))]+eraseLine)
	t.statusLine = true
	return nil
}

const eraseLine = "\x1b[K"

func (t *Terminal) clearStatus() {
	if t.statusLine {
		_, _ = io.WriteString(t.Stderr, "\r"+eraseLine)
		t.statusLine = false
	}
}
