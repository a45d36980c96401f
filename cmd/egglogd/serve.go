package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/otlp"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/internal/machine"
	"github.com/egglogd/egglogd/server"
)

func serve(args []string) error {
	var (
		flags  = cli.NewFlags("egglogd serve", "[FLAG…]")
		config server.Config
		level  = cli.OneOf{Words: []string{"info", "debug", "warn", "error"}}
	)
	flags.StringVar(&config.GRPCAddr, "grpc-addr", "127.0.0.1:50051", "the `address` for gRPC")
	flags.StringVar(&config.HTTPAddr, "http-addr", "127.0.0.1:8080", "the `address` for REST")
	flags.StringVar(&config.AdminAddr, "admin-addr", "127.0.0.1:9464", "the `address` for metrics, health checks and pprof")
	flags.StringVar(&config.TenantsFile, "config", "", "the YAML `file` of tenants, read again on SIGHUP")
	flags.BoolVar(&config.AllowAnonymousRemote, "allow-anonymous-remote-access", false, "let the API listen beyond loopback although it asks for no key")
	flags.BoolVar(&config.NoConsole, "no-console", false, "do not serve the console, the web page at /console/ on the address for REST")
	flags.StringVar(&config.CertFile, "tls-cert", "", "the PEM `file` of the certificate for both API listeners, read again on SIGHUP")
	flags.StringVar(&config.KeyFile, "tls-key", "", "the PEM `file` of its key")
	flags.StringVar(&config.DataDir, "data-dir", "", "the `folder` that holds the sessions (default: egglogd in the user's state folder)")
	flags.StringVar(&config.DatabaseURL, "database-url", "", "the `URL` of a PostgreSQL database that holds them instead, and that replicas may share")
	flags.IntVar(&config.DatabaseConnections, "database-connections", 0, "the most connections to keep to that database (default: the URL's pool_max_conns, or 8)")
	flags.DurationVar(&config.IdleTime, "idle-time", 5*time.Minute, "how long an unused durable session stays in memory, if there is room")
	cli.AddMemoryFlag(flags, &config.Memory, "the most that all tenants together may hold (default: half of the machine's or container's)")
	flags.IntVar(&config.Processors, "processors", runtime.GOMAXPROCS(0), "how many processors compute at once, for as many requests or for fewer large ones")
	flags.DurationVar(&config.ReaderTimeout, "reader-timeout", 30*time.Second, "how long a call waits for a client that stops reading, or stops sending a request")
	flags.DurationVar(&config.DrainTime, "drain-time", 10*time.Second, "how long requests may go on after SIGTERM")
	flags.DurationVar(&config.SlowCall, "slow-call", 0, "log an Optimize or an item of a batch that takes so long, and capture it if there is a --capture-dir")
	flags.StringVar(&config.CaptureDir, "capture-dir", "", "the `folder` that gets a file for egglogd replay of each Optimize that is slow or meets a bug")
	flags.Var((*machine.Bytes)(&config.CaptureLimit), "capture-limit", "the most that those files take together; the oldest make room (default: 1GiB)")
	flags.Var(&level, "log-level", "debug logs every call, and info those that fail")
	if err := cli.ParseFlags(flags, args); err != nil {
		return err
	}
	switch {
	case flags.NArg() > 0:
		// The argument is not repeated: it may be a database's URL, with its password.
		return cli.Usagef("serve takes no arguments, only flags")
	case config.ReaderTimeout <= 0 || config.DrainTime <= 0 || config.IdleTime <= 0 || config.SlowCall < 0:
		return cli.Usagef("times must be positive")
	case flags.Changed("config") && config.TenantsFile == "":
		// A script's unset variable must not start a server that asks for no key.
		return cli.Usagef("--config names no file")
	case flags.Changed("database-url") && config.DatabaseURL == "" && config.DataDir == "":
		// Nor must it start a replica that shares nothing.
		return cli.Usagef("--database-url names no database")
	case flags.Changed("capture-limit") && config.CaptureLimit < 4<<10:
		return cli.Usagef("--capture-limit must be at least 4KiB; a number without a unit counts bytes")
	case (config.CertFile == "") != (config.KeyFile == ""):
		return cli.Usagef("--tls-cert and --tls-key go together")
	}
	levels := []slog.Level{slog.LevelInfo, slog.LevelDebug, slog.LevelWarn, slog.LevelError}
	config.Log = slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: levels[level.Chosen]}))
	if err := takeOverProcess(&config); err != nil {
		return err
	}
	flush, err := startTracing(&config)
	if err != nil {
		return err
	}
	defer flush()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	s, err := server.Listen(config)
	switch {
	case errors.Is(err, server.ErrExposed):
		return cli.Usagef("%w; add --config with tenants and keys, or --allow-anonymous-remote-access", err)
	case errors.Is(err, server.ErrConfig):
		return cli.Usagef("%w", err)
	case err != nil:
		return err
	}
	// The log has the link too. Only a person gets this line, so whatever collects the output still gets only JSON.
	if link := s.ConsoleURL(); link != "" && terminal.IsTerminal(os.Stdout) {
		fmt.Println("The console is at", link)
	}
	reloaded := make(chan struct{})
	// A reload that was asked for before the shutdown is carried out and logged before the process ends.
	defer func() {
		signal.Stop(hangups)
		close(hangups)
		<-reloaded
	}()
	go func() {
		defer close(reloaded)
		for range hangups {
			if err := s.Reload(); err != nil {
				config.Log.Error("not reloaded", "error", err.Error())
			} else {
				config.Log.Info("reloaded")
			}
		}
	}()
	if err := s.Serve(ctx); err != nil {
		config.Log.Error("failed", "error", err.Error())
		return terminal.ErrFailed // the log has the cause
	}
	return nil
}

// startTracing has a server trace its calls, if OpenTelemetry's variables ask for that. Flush sends the last spans.
func startTracing(config *server.Config) (flush func(), err error) {
	provider, err := otlp.Start(context.Background(), cli.Version(version), config.Log)
	if err != nil {
		return nil, cli.Usagef("%w", err)
	} else if provider == nil {
		return func() {}, nil
	}
	config.TracerProvider = provider
	return func() {
		ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
		defer cancel()
		if err := provider.Shutdown(ctx); err != nil {
			config.Log.Warn("not traced", "error", err.Error())
		}
	}, nil
}

// takeOverProcess checks a server's memory and processors, and fits the process's runtime and logs to the server.
func takeOverProcess(config *server.Config) error {
	switch {
	case config.Processors < 1 || config.Processors > 4096:
		return cli.Usagef("--processors must be from 1 to 4096")
	case config.Memory != 0 && config.Memory < 1<<20:
		return cli.Usagef("--memory must be at least 1MiB; a number without a unit counts bytes")
	}
	captureLibraryLogs(config.Log)
	config.Memory = cli.MemoryOrDefault(config.Memory)
	config.Ceiling = machine.NewCeiling(config.Memory)
	runtime.GOMAXPROCS(config.Processors + 2) // the extra threads serve the network while every processor computes
	return nil
}
