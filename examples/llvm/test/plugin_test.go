//go:build llvm

// Package test tries the plugin that EGGLOGD_PASS names, with clang, opt and a real server. ../check runs it.
package test

import (
	"bytes"
	"context"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
	"github.com/egglogd/egglogd/server"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// serve starts a server that remembers nothing yet, and makes it the one that the plugin calls.
func serve(t testing.TB) {
	s := must(server.Listen(server.Config{
		GRPCAddr: "127.0.0.1:0", HTTPAddr: "127.0.0.1:0", AdminAddr: "127.0.0.1:0",
		DataDir: t.TempDir(), Log: slog.New(slog.DiscardHandler),
	}))
	done := make(chan error)
	go func(ctx context.Context) { done <- s.Serve(ctx) }(t.Context())
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	address, _, _ := s.Addrs()
	t.Setenv("EGGLOGD_SERVER", address.String())
	t.Setenv("EGGLOGD_TIMEOUT_MS", "120000")
}

func plugin(t testing.TB) string {
	path := os.Getenv("EGGLOGD_PASS")
	if path == "" {
		testenv.Missing(t, "EGGLOGD_PASS to name the plugin")
	}
	return path
}

func withPass(t testing.TB) string { return "-fpass-plugin=" + plugin(t) }

// try runs a program that must succeed, and returns its output and its warnings.
func try(t testing.TB, input string, command ...string) (output, warnings string) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = t.TempDir(), strings.NewReader(input), &stdout, &stderr
	if err := cmd.Run(); err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return stdout.String(), stderr.String()
}

// run is like try, but allows no warning. So a build that passes has had its answers from the server.
func run(t testing.TB, input string, command ...string) string {
	t.Helper()
	output, warnings := try(t, input, command...)
	if warnings != "" {
		t.Fatalf("%s: %s", command, warnings)
	}
	return output
}

func clang(source string, flags ...string) []string {
	return append([]string{"clang-19", "-O2", "-DHAVE_UNISTD_H", "-c", "-o", "-", must(filepath.Abs(source))}, flags...)
}

// compile returns the object file of each source.
func compile(t testing.TB, sources []string, flags ...string) (objects []string) {
	t.Helper()
	for _, source := range sources {
		objects = append(objects, run(t, "", clang(source, flags...)...))
	}
	return objects
}

func write(t testing.TB, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	must(0, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func link(t testing.TB, objects ...string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "program")
	command := []string{"clang-19", "-o", program}
	for _, object := range objects {
		command = append(command, write(t, "part.o", object))
	}
	run(t, "", command...)
	return program
}

// opt runs the pass alone on some IR, and verifies the result.
func opt(t testing.TB, module string) string {
	t.Helper()
	return run(t, module, "opt-19", "-load-pass-plugin", plugin(t), "-passes=egglogd", "-S")
}

// instructions counts the machine instructions of each function, without padding.
func instructions(t testing.TB, objects ...string) map[string]int {
	counts, function := map[string]int{}, ""
	for _, object := range objects {
		for line := range strings.Lines(run(t, object, "llvm-objdump-19", "-d", "--no-show-raw-insn", "--no-leading-addr", "-")) {
			if name, ok := strings.CutSuffix(line, ">:\n"); ok {
				function = name[1:]
			} else if strings.HasPrefix(line, " ") && !strings.Contains(line, "nop") {
				counts[function]++
			}
		}
	}
	return counts
}
