package main

import (
	"context"
	"fmt"
	"os"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/replay"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/internal/capture"
)

func replayCapture(args []string) error {
	var (
		flags = cli.NewFlags("egglogd replay", "[FLAG…] FILE")
		r     = replay.Replay{Terminal: terminal.Terminal{Stdout: os.Stdout, Stderr: os.Stderr}}
		level = cli.OneOf{Words: []string{"time-only", "with-plan", "stage-info"}}
	)
	flags.Var(&level, "report-level", "with-plan shows the order of each rule's join; stage-info also shows where its steps went")
	flags.DurationVar(&r.Time, "time-limit", 0, "end saturation after so long, in place of the call's own limit on time and its deadline")
	flags.BoolVar(&r.Terminal.Share, "share", false, "print a term that is used more than once as a let, unless it is short")
	cli.AddMemoryFlag(flags, &r.Memory, "the most that the engine may hold (default: half of the machine's, or the tenant's quota if that has stopped the call)")
	switch err := cli.ParseFlags(flags, args); {
	case err != nil:
		return err
	case flags.NArg() != 1:
		return cli.Usagef("name one file that egglogd serve --capture-dir has written")
	case r.Time < 0:
		return cli.Usagef("a limit cannot be negative")
	}
	r.Terminal.Joins = terminal.JoinDetail(level.Chosen)
	file, err := os.Open(flags.Arg(0))
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // it is only read
	info, err := file.Stat()
	if err != nil {
		return err
	}
	captured, err := capture.Read(file, info.Size())
	if err != nil {
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	if most := cli.MemoryOrDefault(r.Memory); r.Memory == 0 && captured.Memory > 0 {
		r.Memory = min(most, captured.Memory)
	} else {
		r.Memory = most
	}
	return r.Run(context.Background(), file.Name(), captured)
}
