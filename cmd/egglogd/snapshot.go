package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/egglogd/egglogd/cmd/internal/remote"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/engine"
)

func addTLSFlags(flags *pflag.FlagSet, target *remote.Target) {
	flags.BoolVar(&target.TLS, "tls", false, "connect with TLS")
	flags.StringVar(&target.CAFile, "tls-ca", "", "connect with TLS, trusting the certificates in this PEM `file`")
}

func snapshot(args []string) error {
	var (
		flags    = newFlags("snapshot", "save|load --server ADDRESS --session ID [FLAG…] FILE")
		target   = remote.Target{Key: os.Getenv("EGGLOGD_API_KEY")}
		lifetime time.Duration
	)
	flags.StringVar(&target.Address, "server", "", "the server's gRPC `address`; the key is in EGGLOGD_API_KEY")
	flags.StringVar(&target.Session, "session", "", "the `id` of the session to save, or to create")
	flags.DurationVar(&lifetime, "lifetime", 0, "how long a loaded session may be idle (default: one hour)")
	addTLSFlags(flags, &target)
	switch err := parseFlags(flags, args); {
	case err != nil:
		return err
	case flags.NArg() != 2 || flags.Arg(0) != "save" && flags.Arg(0) != "load":
		return usagef("snapshot takes save or load, and a file\nSee egglogd snapshot --help.")
	case target.Address == "" || target.Session == "":
		return usagef("snapshot needs --server and --session; without a server, use egglogd run --load and --save")
	case lifetime < 0:
		return usagef("a lifetime cannot be negative")
	}
	ctx, name := context.Background(), flags.Arg(1)
	if flags.Arg(0) == "load" {
		session, err := loadFile(name, func(from io.Reader) (*remote.Session, error) { return remote.Load(ctx, target, lifetime, from) })
		if err != nil {
			return err
		}
		return session.Close()
	}
	session, err := remote.Existing(target)
	if err != nil {
		return err
	}
	return errors.Join(saveFile(ctx, session, name), session.Close())
}

// saveFile lets a signal end the saving in good order, which removes the unfinished file.
func saveFile(ctx context.Context, from terminal.Saver, name string) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	return terminal.SaveSnapshot(ctx, from, name)
}

// loadFile gives a file to load, and names it in what is wrong with its content.
func loadFile[T any](name string, load func(io.Reader) (*T, error)) (*T, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it is only read
	loaded, err := load(bufio.NewReader(file))
	if failure, ok := errors.AsType[*engine.Error](err); ok {
		return nil, fmt.Errorf("%s: %s", name, strings.TrimSpace(failure.Report()))
	}
	return loaded, err
}
