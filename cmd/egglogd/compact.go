package main

import (
	"fmt"
	"os"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/internal/machine"
	"github.com/egglogd/egglogd/session"
)

func compact(args []string) (err error) {
	flags := cli.NewFlags("egglogd compact", "[FLAG…]")
	dir := flags.String("data-dir", "", "the `folder` of a server that is stopped (default: egglogd in the user's state folder)")
	if err := cli.ParseFlags(flags, args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return cli.Usagef("compact takes no arguments; name the folder with --data-dir")
	}
	if *dir == "" {
		if *dir, err = machine.StateDir(); err != nil {
			return cli.Usagef("there is no data folder: %w", err)
		}
	}
	result, err := session.Compact(*dir)
	if err != nil {
		return err
	}
	if result.Kept != "" {
		fmt.Fprintf(os.Stderr, "warning: the store had damaged pages, and the sessions whose data lay on them are now reported as damaged; the old file is kept as %s\n", result.Kept)
	}
	_, err = fmt.Printf("compacted from %d KiB to %d KiB\n", result.Before>>10, result.After>>10)
	return err
}
