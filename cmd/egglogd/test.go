package main

import (
	"context"
	"os"
	"runtime"
	"time"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/cmd/internal/suite"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
)

func test(args []string) error {
	var s suite.Suite
	flags := cli.NewFlags("egglogd test", "[FLAG…] FILE|FOLDER…")
	flags.BoolVar(&s.Coverage, "coverage", false, "add up each rule's matches over all files, and list the rules that never fired")
	flags.BoolVarP(&s.Verbose, "verbose", "v", false, "show what passing files print and, with --coverage, the matches of every rule")
	flags.IntVar(&s.Parallel, "parallel", runtime.GOMAXPROCS(0), "how many files run at once")
	flags.DurationVar(&s.Timeout, "timeout", 10*time.Minute, "fail a file that takes longer than this; 0 is no limit")
	cli.AddMemoryFlag(flags, &s.Config.Memory, "the most that each file's engine may hold (default: half of the machine's, divided by --parallel)")
	cli.AddLanguageFlags(flags, &s.Config)
	flags.StringVarP(&s.FactDirectory, "fact-directory", "F", "", "the `folder` of the files of input and output")
	flags.BoolVar(&s.Config.Naive, "naive", false, "match the whole database in every iteration")
	flags.BoolVar(&s.Config.Proofs, "proofs", false, "record why each fact holds, for explain, prove and the errors of rules")
	switch err := cli.ParseFlags(flags, args); {
	case err != nil:
		return err
	case flags.NArg() == 0:
		return cli.Usagef("name the files to test, or a folder of them\nSee egglogd test --help.")
	case s.Parallel < 1:
		return cli.Usagef("--parallel must be at least 1")
	case s.Timeout < 0:
		return cli.Usagef("--timeout cannot be negative")
	}
	names, err := disk.Programs(flags.Args())
	if err != nil {
		return err
	}
	if engines := int64(min(s.Parallel, len(names))); s.Config.Memory == 0 {
		s.Config.Memory = cli.MemoryOrDefault(0) / engines
	} else if err := cli.CheckMemory(s.Config.Memory * engines); err != nil {
		return cli.Usagef("%d files would run at once, but %w", engines, err)
	}
	passed, err := s.Run(context.Background(), os.Stdout, names)
	if err == nil && !passed {
		return terminal.ErrFailed
	}
	return err
}
