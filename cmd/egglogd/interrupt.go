package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/remote"
	"github.com/egglogd/egglogd/cmd/internal/run"
)

// interrupt stops the rules that are running in a server's session, whoever has started them.
func interrupt(args []string) error {
	flags, target := cli.NewFlags("egglogd interrupt", "--server ADDRESS --session ID [FLAG…]"), run.Target{Key: os.Getenv("EGGLOGD_API_KEY")}
	flags.StringVar(&target.Address, "server", "", "the server's gRPC `address`; the key is in EGGLOGD_API_KEY")
	flags.StringVar(&target.Session, "session", "", "the `id` of the session whose runs are to stop and keep their work")
	target.AddTLSFlags(flags)
	switch err := cli.ParseFlags(flags, args); {
	case err != nil:
		return err
	case flags.NArg() > 0:
		return cli.Usagef("interrupt takes no arguments, only flags")
	case target.Address == "" || target.Session == "":
		return cli.Usagef("interrupt needs --server and --session")
	}
	session, err := remote.Existing(remote.Target(target))
	if err != nil {
		return err
	}
	runs, err := session.Interrupt(context.Background())
	if err == nil && runs == 0 {
		err = fmt.Errorf("server %s: nothing is running in session %s", target.Address, target.Session)
	}
	return errors.Join(err, session.Close())
}
