package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"runtime/pprof"
	"syscall"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/console"
	"github.com/egglogd/egglogd/internal/machine"
	"github.com/egglogd/egglogd/internal/remote"
)

func run(args []string) (err error) {
	var (
		flags   = newFlags("run", "[FLAG…] [FILE…]")
		c       = console.Console{Stdout: os.Stdout, Stderr: os.Stderr}
		config  engine.Config
		target  remote.Target
		memory  machine.Bytes
		profile string
		dialect = oneOf{words: []string{"auto", "3"}}
		mode    = oneOf{words: []string{string(console.Normal), string(console.Interactive), string(console.NoMessages)}}
	)
	flags.StringVar(&target.Address, "server", "", "run on the server at this gRPC `address`, not in this process")
	flags.StringVar(&target.Session, "session", "", "use and keep the server's session of this `id`, creating it if need be")
	flags.Var(&dialect, "dialect", "the language to accept; 3 is exactly egglog 3.0")
	flags.StringVarP(&c.FactDirectory, "fact-directory", "F", "", "the `folder` of the files of input and output")
	flags.BoolVar(&config.Naive, "naive", false, "match the whole database in every iteration")
	flags.BoolVar(&config.Strict, "strict-mode", false, "require that globals, and only globals, start with $")
	flags.Var(&mode, "mode", "interactive ends each reply with (done) or (error); no-messages prints no results")
	flags.Var(&memory, "memory", "the most that the embedded engine may hold (default: half of the machine's)")
	flags.StringVar(&profile, "cpu-profile", "", "write a profile for go tool pprof to this `file`")
	if err := parseFlags(flags, args); err != nil {
		return err
	}
	if target.Session != "" && target.Address == "" {
		return usagef("--session needs --server")
	}
	c.Mode, config.Dialect = console.Mode(mode.String()), engine.Dialect(dialect.chosen)

	if profile != "" {
		stop, err := startProfile(profile)
		if err != nil {
			return err
		}
		defer stop()
	}
	ctx := context.Background()
	if target.Address == "" {
		if config.Memory = int64(memory); memory == 0 {
			config.Memory = machine.Memory() / 2
		}
		c.Runner = engine.New(config)
	} else {
		session, dialErr := remote.Open(ctx, target, config)
		if dialErr != nil {
			return dialErr
		}
		defer func() { err = errors.Join(err, session.Close()) }()
		closeOnSignal(session)
		c.Runner = session
	}
	if flags.NArg() == 0 {
		return c.RunStream(ctx, os.Stdin)
	}
	return c.RunFiles(ctx, flags.Args())
}

// closeOnSignal keeps an interrupted command from leaving its session on the server.
func closeOnSignal(session *remote.Session) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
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
