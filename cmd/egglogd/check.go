package main

import (
	"bufio"
	"context"
	"fmt"
	"os"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/cmd/internal/findings"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
)

func check(args []string) error {
	config := engine.Config{Memory: cli.MemoryOrDefault(0)}
	flags := cli.NewFlags("egglogd check", "[FLAG…] FILE|FOLDER…")
	json := flags.Bool("json", false, "print each finding as a line of JSON")
	pedantic := flags.Bool("fail-on-warning", false, "exit with 1 for a warning too, and not only for an error")
	cli.AddLanguageFlags(flags, &config)
	flags.BoolVar(&config.Naive, "naive", false, "check the program as it runs with --naive")
	if err := cli.ParseFlags(flags, args); err != nil {
		return err
	} else if flags.NArg() == 0 {
		return cli.Usagef("name the files to check, or a folder of them\nSee egglogd check --help.")
	}
	names, err := disk.Programs(flags.Args())
	var reports []*analysis.Report
	for _, name := range names {
		if report, failure := checkFile(name, config); cli.Conclude(os.Stderr, "egglogd", failure) != 0 {
			err = terminal.ErrFailed
		} else {
			reports = append(reports, report)
		}
	}
	out, write := bufio.NewWriter(os.Stdout), findings.Print
	if *json {
		write = findings.PrintJSON
	}
	for _, f := range findings.Merge(reports) {
		if _ = write(out, &f); *pedantic || f.Severity == analysis.Error { // a failure stays with the writer
			err = terminal.ErrFailed
		}
	}
	if failure := out.Flush(); failure != nil {
		return failure
	}
	return err
}

func checkFile(name string, config engine.Config) (*analysis.Report, error) {
	text, err := disk.ReadProgram(name)
	if err != nil {
		return nil, err
	}
	report, err := engine.Check(context.Background(), engine.CheckRequest{Name: name, Program: text, Files: disk.Files{}}, config)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return report, nil
}
