package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/engine"
)

// formatter is the command fmt.
type formatter struct{ write, check bool }

func format(args []string) error {
	var f formatter
	flags := cli.NewFlags("egglogd fmt", "[-w | --check] [FILE|FOLDER…]")
	flags.BoolVarP(&f.write, "write", "w", false, "change the files, instead of printing them")
	flags.BoolVar(&f.check, "check", false, "only list the files that are not formatted, and exit with 1 if there is one")
	switch err := cli.ParseFlags(flags, args); {
	case err != nil:
		return err
	case f.write && f.check:
		return cli.Usagef("use -w or --check, not both")
	case f.write && flags.NArg() == 0:
		return cli.Usagef("-w needs files; standard input is formatted to standard output")
	case flags.NArg() == 0:
		return f.format("<stdin>", func(string) (string, error) { return disk.ReadOpened(os.Stdin) })
	}
	names, err := disk.Programs(flags.Args())
	for _, name := range names {
		if failure := f.format(name, disk.ReadProgram); errors.Is(failure, context.Canceled) {
			return failure
		} else if cli.Conclude(os.Stderr, "egglogd", failure) != 0 {
			err = terminal.ErrFailed
		}
	}
	return err
}

func (f formatter) format(name string, read func(string) (string, error)) error {
	saved, err := read(name)
	if err != nil {
		return err
	}
	ctx := context.Background()
	text, err := engine.Format(ctx, engine.FormatRequest{Name: name, Program: saved}, engine.Config{Memory: cli.MemoryOrDefault(0)})
	switch failure, failed := errors.AsType[*engine.Error](err); {
	case failed && failure.Line == 0:
		return fmt.Errorf("%s: %w", name, err)
	case failed:
		fmt.Fprint(os.Stderr, failure.Report())
		return terminal.ErrFailed
	case err != nil:
		return err
	case !f.write && !f.check:
		_, err = fmt.Print(text)
		return err
	case text == saved:
		return nil
	case f.check:
		fmt.Println(name)
		return terminal.ErrFailed
	}
	if err := disk.CheckWritable(name); err != nil {
		return err
	}
	return disk.Replace(ctx, name, func(_ context.Context, w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}
