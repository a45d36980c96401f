package console

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func (c *Console) start() {
	if c.out == nil {
		c.out = bufio.NewWriterSize(c.Stdout, 64<<10)
	}
}

// Abort ends the lines of JSON, if they are wanted, with an error that no program has reported.
func (c *Console) Abort(err error) {
	if err != nil && !errors.Is(err, ErrFailed) {
		c.start()
		c.line("failure", &pb.Failure{Message: strings.ToValidUTF8(err.Error(), "\uFFFD")})
		_ = c.out.Flush() // the caller reports err, which matters more
	}
}

// run makes one request and prints all that comes of it.
func (c *Console) run(ctx context.Context, request engine.Request) error {
	c.start()
	request.Files, request.FactDirectory, request.Limits, request.Desugar = disk{}, c.FactDirectory, c.Limits, c.Mode == Desugar
	request.OnOutput = func(out engine.Output) error { return c.print(ctx, out) }
	request.OnWarning, request.OnProgress = c.warn, c.progress
	result, err := c.Runner.Run(ctx, request)
	c.clearStatus()
	reply := "(error)\n"
	switch failure, ok := errors.AsType[*engine.Error](err); {
	case ok:
		c.report(failure.Report() + string(failure.Stack()))
		c.line("failure", &pb.Failure{Reason: string(failure.Kind), Message: failure.Error(), Diagnostic: wire.EncodeDiagnostic(failure.Diagnostic)})
		err = ErrFailed
	case errors.Is(err, term.ErrTooLong):
		err = fmt.Errorf("%s: %w; --share prints each shared term once", request.Name, err)
		c.report(err.Error() + "\n")
		c.Abort(err)
		err = ErrFailed
	case err == nil:
		if reply = "(done)\n"; result.Stop != engine.Completed {
			c.report(fmt.Sprintf("%s: saturation stopped after %d iterations: %s\n", request.Name, result.Stats.Iterations, result.Stop))
		}
		c.line("done", &pb.Done{StopReason: wire.EncodeStop(result.Stop), Stats: wire.EncodeStats(result.Stats)})
	}
	if c.Mode == Interactive && !c.JSON {
		_, _ = c.out.WriteString(reply) // Flush reports the error
	}
	if flushErr := c.out.Flush(); flushErr != nil {
		return flushErr
	}
	return err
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

func (c *Console) print(ctx context.Context, out engine.Output) (err error) {
	if c.Mode == NoMessages {
		return nil
	}
	write := func(w io.Writer) (int64, error) { return out.WriteTo(w) }
	if c.Share {
		write = func(w io.Writer) (int64, error) { return engine.WriteShared(w, out) }
	}
	if c.clearStatus(); !c.JSON {
		_, err = write(stoppable{ctx, c.out})
	} else {
		message := wire.EncodeStructure(out)
		if message.TextOmitted = !c.Share && out.TextSize() > maxJSONText; !message.GetTextOmitted() {
			var text strings.Builder
			_, err = write(&text)
			message.Text = text.String()
		}
		c.line("output", message)
	}
	if err == nil && c.Width != nil {
		return c.out.Flush() // someone is watching
	}
	return err
}

// line prints one of the API's messages under a key, if JSON is wanted.
func (c *Console) line(key string, message proto.Message) {
	if !c.JSON {
		return
	}
	// A failure here has no status code, and the default one would say that all is well.
	_, failed := message.(*pb.Failure)
	data, _ := protojson.MarshalOptions{EmitDefaultValues: !failed}.Marshal(message) // its strings are valid
	var compact bytes.Buffer
	_ = json.Compact(&compact, data)
	_, _ = fmt.Fprintf(c.out, "{%q:%s}\n", key, &compact) // the error stays with the writer
}

func (c *Console) warn(d engine.Diagnostic) error {
	c.line("warning", wire.EncodeDiagnostic(d))
	d.Message = "warning: " + d.Message
	c.report(d.Report())
	return nil
}

// report writes to standard error, after the results so far.
func (c *Console) report(text string) {
	c.clearStatus()
	_ = c.out.Flush() // the error stays with the writer
	_, _ = io.WriteString(c.Stderr, text)
}

// quietTime is how long a run goes on before it shows its progress.
const quietTime = 500 * time.Millisecond

func (c *Console) progress(stats engine.Stats) error {
	if err := c.out.Flush(); err != nil || c.Width == nil || stats.Elapsed < quietTime {
		return err
	}
	line := fmt.Sprintf("iteration %d: %d rows, %d MB, %.1f s", stats.Iterations+1, stats.Rows, stats.Memory/1e6, stats.Elapsed.Seconds())
	_, _ = io.WriteString(c.Stderr, "\r"+line[:min(len(line), max(c.Width()-1, 0))]+eraseLine)
	c.statusLine = true
	return nil
}

const eraseLine = "\x1b[K"

func (c *Console) clearStatus() {
	if c.statusLine {
		_, _ = io.WriteString(c.Stderr, "\r"+eraseLine)
		c.statusLine = false
	}
}
