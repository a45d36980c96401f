package main

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/private"
	"github.com/egglogd/egglogd/server"
)

func servePrivately(args []string) error {
	var config server.Config
	flags := cli.NewFlags("egglogd private", "[FLAG…]")
	cli.AddMemoryFlag(flags, &config.Memory, "the most that all sessions together may hold (default: half of the machine's or container's)")
	flags.IntVar(&config.Processors, "processors", runtime.GOMAXPROCS(0), "how many processors compute at once, for as many requests or for fewer large ones")
	if err := cli.ParseFlags(flags, args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return cli.Usagef("private takes no arguments, only flags")
	}
	config.Log = slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelError}))
	if err := takeOverProcess(&config); err != nil {
		return err
	}
	signal.Ignore(syscall.SIGPIPE) // a parent that is gone must not keep the folder from being removed
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	return private.Serve(ctx, config, os.Stdin, os.Stdout)
}
