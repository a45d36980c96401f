// Package run is the command that runs programs, which is both egglogd run and egglog.
//
// It imports neither gRPC nor protobuf. Loading those takes longer than a small program does, so egglog goes without them.
package run

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"runtime/pprof"
	"syscall"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/machine"
)

// Command is the command as one binary has it.
type Command struct {
	// Name is how the user calls it, and Version is what the linker has set, if anything.
	Name, Version string
	// Service is nil in a binary that has only the engine.
	Service Service
}

// Service is all that the command needs of the service's API: its JSON, and sessions on a server.
type Service interface {
	terminal.Encoder
	// Open creates the target's session unless it exists, and Load creates it from a snapshot.
	Open(ctx context.Context, target Target, config engine.Config) (Session, error)
	Load(ctx context.Context, target Target, snapshot io.Reader) (Session, error)
}

// Session is a session on a server.
type Session interface {
	terminal.Runner
	terminal.Saver
	io.Closer
}

// Run carries the command out.
func (command Command) Run(args []string) (err error) {
	o, err := command.parse(args)
	if err != nil {
		return err
	}
	if o.version {
		return cli.PrintVersion(command.Version)
	}
	if o.profile != "" {
		stop, err := startProfile(o.profile)
		if err != nil {
			return err
		}
		defer stop()
	}
	ctx, c := context.Background(), &o.terminal
	defer func() { c.Abort(err) }()
	c.Width = terminal.WidthOf(os.Stderr)
	prompt := len(o.files) == 0 && c.Mode != terminal.Interactive && terminal.IsTerminal(os.Stdin) && terminal.IsTerminal(os.Stdout)
	if o.save != "" {
		if err := disk.CheckReplaceable(o.save); err != nil {
			return err
		}
	}
	var saver terminal.Saver
	if o.target.Address == "" {
		e, err := o.openEngine(ctx)
		if err != nil {
			return err
		}
		c.Runner, saver = e, e
	} else {
		session, dialErr := o.openSession(ctx, command.Service)
		if dialErr != nil {
			return dialErr
		}
		defer func() { err = errors.Join(err, session.Close()) }()
		closeOnSignal(session, !prompt)
		c.Runner, saver = session, session
	}
	switch {
	case prompt:
		err = c.Prompt(ctx)
	case len(o.files) == 0:
		err = c.RunStream(ctx, os.Stdin)
	default:
		err = c.RunFiles(ctx, o.files)
	}
	if err == nil && o.save != "" {
		err = terminal.SaveSnapshot(ctx, saver, o.save)
	}
	if err == nil && o.report != "" {
		err = c.SaveReport(ctx, o.report)
	}
	return err
}

func (o *options) openEngine(ctx context.Context) (*engine.Engine, error) {
	if o.config.Memory > 0 {
		o.config.Pool = machine.NewPool(machine.NewCeiling(o.config.Memory))
	} else {
		o.config.Memory = cmp.Or(machine.PhysicalMemory()/2, engine.DefaultMemory)
		o.config.Pool = machine.NewLazyPool(func() int64 { return cli.MemoryOrDefault(0) })
	}
	if o.load == "" {
		return engine.New(o.config), nil
	}
	return terminal.LoadSnapshot(o.load, func(from io.Reader) (*engine.Engine, error) { return engine.Load(ctx, from, o.config) })
}

func (o *options) openSession(ctx context.Context, service Service) (Session, error) {
	if o.load == "" {
		return service.Open(ctx, o.target, o.config)
	}
	return terminal.LoadSnapshot(o.load, func(from io.Reader) (Session, error) { return service.Load(ctx, o.target, from) })
}

// closeOnSignal keeps an interrupted command from leaving its session on the server.
func closeOnSignal(session Session, onInterrupt bool) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGHUP)
	if onInterrupt {
		signal.Notify(signals, os.Interrupt)
	}
	go func() {
		number, _ := (<-signals).(syscall.Signal)
		_ = session.Close() // if it fails, the session still expires
		os.Exit(128 + int(number))
	}()
}

func startProfile(name string) (stop func(), err error) {
	file, err := os.Create(name)
	if err != nil {
		return nil, err
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() {
		pprof.StopCPUProfile()
		_ = file.Close() // pprof reports a damaged profile
	}, nil
}
