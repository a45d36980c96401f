package main

import (
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/remote"
	"github.com/egglogd/egglogd/cmd/internal/run"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
)

func snapshot(args []string) error {
	var (
		flags    = cli.NewFlags("egglogd snapshot", "save|load --server ADDRESS --session ID [FLAG…] FILE")
		target   = run.Target{Key: os.Getenv("EGGLOGD_API_KEY")}
		lifetime time.Duration
	)
	flags.StringVar(&target.Address, "server", "", "the server's gRPC `address`; the key is in EGGLOGD_API_KEY")
	flags.StringVar(&target.Session, "session", "", "the `id` of the session to save, or to create")
	flags.DurationVar(&lifetime, "lifetime", 0, "how long a loaded session may be idle (default: one hour)")
	target.AddTLSFlags(flags)
	switch err := cli.ParseFlags(flags, args); {
	case err != nil:
		return err
	case flags.NArg() != 2 || flags.Arg(0) != "save" && flags.Arg(0) != "load":
		return cli.Usagef("snapshot takes save or load, and a file\nSee egglogd snapshot --help.")
	case target.Address == "" || target.Session == "":
		return cli.Usagef("snapshot needs --server and --session; without a server, use egglogd run --load and --save")
	case lifetime < 0:
		return cli.Usagef("a lifetime cannot be negative")
	}
	ctx, name := context.Background(), flags.Arg(1)
	if flags.Arg(0) == "load" {
		session, err := terminal.LoadSnapshot(name, func(from io.Reader) (*remote.Session, error) {
			return remote.Load(ctx, remote.Target(target), lifetime, from)
		})
		if err != nil {
			return err
		}
		return session.Close()
	}
	session, err := remote.Existing(remote.Target(target))
	if err != nil {
		return err
	}
	return errors.Join(terminal.SaveSnapshot(ctx, session, name), session.Close())
}
