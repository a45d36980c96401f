// Package replay runs a captured call of Optimize in the embedded engine, and shows what its rules did.
package replay

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"time"

	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/capture"
	"github.com/egglogd/egglogd/internal/wire"
)

// Replay says how to run a capture.
type Replay struct {
	// Terminal prints the terms, the warnings and the figures. Its Runner is not used.
	Terminal terminal.Terminal
	// Memory is the engine's limit.
	Memory int64
	// Time, if it is set, takes the place of the call's limit on time and of its deadline.
	Time time.Duration
}

// Run runs the call of a file with the given name.
func (r *Replay) Run(ctx context.Context, name string, file *capture.File) error {
	request, err := wire.DecodeOptimize(file.Request)
	if err == nil {
		request.Terms, err = wire.DecodeTerms(file.Request, true)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	request.Rows = wire.DecodeRows(file.Request.GetRows())
	c := &call{request: request, allowed: time.Duration(file.Allowed * float64(time.Second)), notes: r.Terminal.Stderr}
	if r.Time > 0 {
		c.request.Limits.Time, c.allowed = r.Time, 0
	}
	if limit := &c.request.Limits.Iterations; file.Iterations > 0 {
		*limit = min(cmp.Or(*limit, file.Iterations), file.Iterations)
	}
	c.note("%s: the call %q of tenant %q at %s took %.3f s on the server, and ended with %q", name, file.Request.GetLabel(), file.Tenant,
		file.Time.Format(time.RFC3339), file.Seconds, cmp.Or(file.Failure, file.StopReason))
	if c.Engine, err = r.open(ctx, file, c); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	defer c.Close()
	if digest := c.Info().RulesDigest; file.RulesDigest != "" && digest != file.RulesDigest {
		c.note("warning: the call used the rules %q, but the file has %q", file.RulesDigest, digest)
	}
	t := r.Terminal
	t.Runner, t.RuleStats = c, true
	return t.RunNamed(ctx, name)
}

// open returns an engine with the call's session or program.
func (r *Replay) open(ctx context.Context, file *capture.File, c *call) (*engine.Engine, error) {
	if file.Request.GetSessionId() != "" {
		snapshot, err := file.Snapshot()
		if err != nil {
			return nil, err
		}
		e, err := engine.Load(ctx, snapshot, engine.Config{Memory: r.Memory})
		return e, errors.Join(err, snapshot.Close())
	}
	config, err := wire.DecodeLanguage(file.Request.GetLanguage())
	if err != nil {
		return nil, err
	}
	config.Memory = r.Memory
	e, held := engine.New(config), files{}
	for name, text := range file.Request.GetFiles() {
		held[path.Clean(name)] = []byte(text)
	}
	limits := wire.ProgramLimits(c.request.Limits)
	limits.Iterations = file.Iterations
	result, err := e.Run(ctx, engine.Request{
		Program: file.Request.GetProgram(), Files: held, Limits: limits, Deadline: c.deadline(), OnOutput: func(engine.Output) error { return nil },
	})
	if failure, ok := errors.AsType[*engine.Error](err); ok {
		return nil, fmt.Errorf("%s%s", failure.Report(), failure.Stack())
	} else if result.Stats.Iterations > 0 {
		_, _ = fmt.Fprintf(r.Terminal.Stderr, "the program's own schedules took %.3f s, and ended with %q\n", result.Stats.Elapsed.Seconds(), result.Stop)
	}
	return e, err
}

// files are those of a request. As on the server, the program touches no others.
type files map[string][]byte

func (f files) Open(name string) (io.ReadCloser, error) {
	data, ok := f[path.Clean(name)]
	if !ok {
		return nil, fs.ErrNotExist
	}
	return io.NopCloser(bytes.NewReader(data)), nil
}

func (f files) Write(name string, data []byte, extend bool) error {
	if name = path.Clean(name); !extend {
		f[name] = nil
	}
	f[name] = append(f[name], data...)
	return nil
}

// call is a terminal's Runner whose one request is an Optimize.
type call struct {
	*engine.Engine
	request engine.OptimizeRequest
	allowed time.Duration
	notes   io.Writer
}

func (c *call) note(format string, args ...any) {
	_, _ = fmt.Fprintf(c.notes, format+"\n", args...) // there is nowhere to report a failure
}

// deadline is that of work which begins now, or zero.
func (c *call) deadline() time.Time {
	if c.allowed <= 0 {
		return time.Time{}
	}
	return time.Now().Add(c.allowed)
}

// Run gives the answer as a program's run would.
func (c *call) Run(ctx context.Context, as engine.Request) (engine.Result, error) {
	c.request.ReportLevel, c.request.Deadline = as.ReportLevel, c.deadline()
	answer, err := c.Optimize(ctx, c.request)
	for _, warning := range answer.Warnings {
		err = cmp.Or(err, as.OnWarning(warning))
	}
	for i := 0; err == nil && i < len(answer.Terms); i++ {
		err = as.OnOutput(&engine.Extraction{DAG: answer.DAG, Terms: answer.Terms[i : i+1]})
	}
	s := answer.Stats
	c.note("here it took %.3f s: %.3f to search, %.3f to apply, %.3f to rebuild and %.3f to extract",
		s.Elapsed.Seconds(), s.Search.Seconds(), s.Apply.Seconds(), s.Rebuild.Seconds(), s.Extract.Seconds())
	return engine.Result{Stop: answer.Stop, Stats: answer.Stats, Report: answer.Report}, err
}
