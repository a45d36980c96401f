// Package rig holds what the benchmarks share: the binary, the benchmark set and a little statistics.
package rig

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Build compiles egglogd into dir and returns its path.
func Build(dir string) (string, error) {
	binary := filepath.Join(dir, "egglogd")
	if out, err := exec.Command("go", "build", "-o", binary, "github.com/egglogd/egglogd/cmd/egglogd").CombinedOutput(); err != nil {
		return "", fmt.Errorf("building egglogd: %w\n%s", err, out)
	}
	return binary, nil
}

// BuildEngineOnly compiles cmd/egglog into dir, without cgo as in a release archive, and returns its path.
func BuildEngineOnly(dir string) (string, error) {
	binary := filepath.Join(dir, "egglog")
	build := exec.Command("go", "build", "-o", binary, "github.com/egglogd/egglogd/cmd/egglog")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building egglog: %w\n%s", err, out)
	}
	return binary, nil
}

// Program is a benchmark of the corpus. It runs in its group's folder.
type Program struct {
	Group, Path string
	// Facts is its fact directory, if it has one.
	Facts string
	// Older says that it is written for an earlier egglog, so that the reference cannot run it.
	Older bool
}

// Name is the program's file name without its extension.
func (p Program) Name() string { return strings.TrimSuffix(filepath.Base(p.Path), ".egg") }

// Args are the arguments that run the program, for egglogd run and the reference alike.
func (p Program) Args() []string {
	if p.Facts != "" {
		return []string{"-F", p.Facts, p.Path}
	}
	return []string{p.Path}
}

// BenchmarkSet lists the programs that the corpus names for timing.
func BenchmarkSet() []Program {
	var set []Program
	for name := range strings.FieldsSeq(`math-microbenchmark rectangle repro-665-set-union gemma whisper qwen llama
		luminal-llama eggcc-2mm eggcc-extraction repro-herbie-vanilla hardboiled_conv1d_32 python_array_optimize
		stresstest_large_expr taylor51 web-demo/herbie`) {
		set = append(set, Program{Group: "egglog", Path: "tests/" + name + ".egg"})
	}
	return append(set, Program{Group: "points-to", Path: "initdb.egg", Facts: "initdb"})
}

// CompilerSet lists the programs of the benchmark set that compilers wrote, and the corpus's recorded workloads.
func CompilerSet() []Program {
	names := strings.Fields(`gemma whisper qwen llama luminal-llama eggcc-2mm eggcc-extraction repro-herbie-vanilla
		hardboiled_conv1d_32 python_array_optimize`)
	set := slices.DeleteFunc(BenchmarkSet(), func(p Program) bool { return !slices.Contains(names, p.Name()) })
	for name := range strings.FieldsSeq("herbie-hamming-47 herbie-hamming-91 herbie-math-116 rewrite-reverse rewrite-sort") {
		set = append(set, Program{Group: "workloads", Path: name + ".egg", Older: strings.HasPrefix(name, "herbie")})
	}
	return set
}

// Quantile returns the value that the given share of some values lie below.
func Quantile[T cmp.Ordered](values []T, share float64) T {
	return slices.Sorted(slices.Values(values))[min(int(share*float64(len(values))), len(values)-1)]
}

// Median returns the middle of some values.
func Median[T cmp.Ordered](values []T) T { return Quantile(values, 0.5) }

// ReferenceFlag declares -egglog, which names the reference.
func ReferenceFlag(binary *string) {
	flag.StringVar(binary, "egglog", cmp.Or(os.Getenv("EGGLOG"), "egglog"), "the reference's `binary`")
}

// ReferenceSettings lists the flags, the first being none, among which the reference gets its fastest.
func ReferenceSettings() []string { return []string{"", "--no-decomp", "-j2"} }

// Locate returns a binary's path, which holds in any working directory.
func Locate(binary string) (string, error) {
	path, err := exec.LookPath(binary)
	if err != nil {
		return "", err
	}
	return filepath.Abs(path)
}
