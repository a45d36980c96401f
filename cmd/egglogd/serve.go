package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/egglogd/egglogd/internal/machine"
	"github.com/egglogd/egglogd/server"
)

func serve(args []string) error {
	var (
		flags  = newFlags("serve", "[FLAG…]")
		config = server.Config{Log: slog.New(slog.NewJSONHandler(os.Stderr, nil))}
		memory machine.Bytes
	)
	flags.StringVar(&config.GRPCAddr, "grpc-addr", "127.0.0.1:50051", "the `address` for gRPC")
	flags.StringVar(&config.HTTPAddr, "http-addr", "127.0.0.1:8080", "the `address` for REST")
	flags.StringVar(&config.AdminAddr, "admin-addr", "127.0.0.1:9464", "the `address` for health checks and pprof")
	flags.Var(&memory, "memory", "the most that a session may hold (default: half of the machine's)")
	flags.BoolVar(&config.AllowAnonymousRemote, "allow-anonymous-remote-access", false,
		"let the API listen beyond loopback although it asks for no key")
	if err := parseFlags(flags, args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return usagef("serve takes no arguments, but has %q", flags.Arg(0))
	}
	if config.Memory = int64(memory); memory == 0 {
		config.Memory = machine.Memory() / 2
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	s, err := server.Listen(config)
	if errors.Is(err, server.ErrExposed) {
		return usagef("%w; add --allow-anonymous-remote-access if you mean that", err)
	} else if err != nil {
		return err
	}
	return s.Serve(ctx)
}
