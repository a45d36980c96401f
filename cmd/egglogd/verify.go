package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/cmd/internal/findings"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/cmd/internal/verdicts"
	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/z3"
)

func verify(args []string) error {
	config, request := engine.Config{Memory: cli.MemoryOrDefault(0)}, engine.VerifyRequest{Files: disk.Files{}}
	flags := cli.NewFlags("egglogd verify", "[FLAG…] FILE|FOLDER…")
	json := flags.Bool("json", false, "print each rule's verdict as a line of JSON")
	all := flags.Bool("all", false, "list the rules that are proved or tested too")
	solver := flags.String("solver", "auto", "the Z3 `program`; auto is z3 if that is on the PATH, and none only searches")
	flags.DurationVar(&request.SolverTime, "solver-time", 5*time.Second, "the `time` that the solver has for each rule")
	folder := flags.String("smt-dir", "", "write each rule's query to this `folder`, in SMT-LIB")
	failOn := flags.String("fail-on", "refuted", "exit with 1 for this `verdict` or a worse one: refuted, partial, uncovered or tested")
	cli.AddLanguageFlags(flags, &config)
	flags.BoolVar(&config.Naive, "naive", false, "read the program as it runs with --naive")
	err := cli.ParseFlags(flags, args)
	failing := analysis.Verdicts()[:slices.Index(analysis.Verdicts(), analysis.Verdict(*failOn))+1]
	switch {
	case err != nil:
		return err
	case flags.NArg() == 0:
		return cli.Usagef("name the files to verify, or a folder of them\nSee egglogd verify --help.")
	case len(failing) == 0 || slices.Contains(failing, analysis.Proved):
		return cli.Usagef("--fail-on takes refuted, partial, uncovered or tested, and not %q", *failOn)
	case request.SolverTime <= 0:
		return cli.Usagef("--solver-time must be more than 0; --solver none does without the solver")
	}
	if request.Solver, err = findSolver(*solver); err != nil {
		return err
	}
	request.Queries = *folder != ""
	names, err := disk.Programs(flags.Args())
	var results []*analysis.Verification
	for _, name := range names {
		if result, failure := verifyFile(name, request, config); cli.Conclude(os.Stderr, "egglogd", failure) != 0 {
			err = terminal.ErrFailed
		} else {
			results = append(results, result)
		}
	}
	merged := verdicts.Merge(results)
	if len(merged.Errors) > 0 || slices.ContainsFunc(failing, func(v analysis.Verdict) bool { return merged.Count(v) > 0 }) {
		err = terminal.ErrFailed
	}
	for i := range merged.Errors {
		_ = findings.Print(os.Stderr, &merged.Errors[i]) // there is nowhere else to report a failure
	}
	out := bufio.NewWriter(os.Stdout)
	if *json {
		verdicts.PrintJSON(out, merged)
	} else if len(merged.Rules) > 0 || err == nil {
		_, _ = out.WriteString(verdicts.Text(merged, *all || slices.Contains(failing, analysis.Tested), request.Solver != nil)) // a failure stays with the writer
	}
	if failure := out.Flush(); failure != nil {
		return failure
	}
	if failure := verdicts.WriteQueries(*folder, merged); failure != nil {
		return failure
	}
	return err
}

func findSolver(name string) (engine.Solver, error) {
	switch name {
	case "none":
		return nil, nil
	case "auto":
		if solver, missing := z3.Find(); missing == nil {
			return solver, nil
		}
		return nil, nil
	}
	path, err := exec.LookPath(name)
	if err != nil {
		return nil, cli.Usagef("--solver: %v", err)
	}
	return z3.Solver{Path: path}, nil
}

func verifyFile(name string, request engine.VerifyRequest, config engine.Config) (result *analysis.Verification, err error) {
	request.Name = name
	if request.Program, err = disk.ReadProgram(name); err != nil {
		return nil, err
	}
	if result, err = engine.Verify(context.Background(), request, config); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return result, nil
}
