// Package testenv finds what tests need from outside the repository.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Root returns the repository's folder.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the test's folder", err)
	return ""
}

// Missing skips a test for want of something, or fails it if CI is set.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal("this test needs " + what)
	}
	t.Skip("this test needs " + what)
}

// Shared returns a path in the folder "shared" beside the repository, which holds the corpus.
func Shared(t testing.TB, path ...string) string {
	t.Helper()
	full := filepath.Join(append([]string{Root(t), "..", "shared"}, path...)...)
	if _, err := os.Stat(full); err != nil {
		Missing(t, full)
	}
	return full
}

// Program returns the path of an outside program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "the program "+name)
	}
	return path
}

// Reference returns the path of egglog 3.0, which EGGLOG names.
func Reference(t testing.TB) string {
	t.Helper()
	return named(t, "EGGLOG", "egglog 3.0")
}

// Experimental returns the path of egglog-experimental 3.0, which EGGLOG_EXPERIMENTAL names.
func Experimental(t testing.TB) string {
	t.Helper()
	return named(t, "EGGLOG_EXPERIMENTAL", "egglog-experimental 3.0")
}

// named does not search the PATH, where a program called egglog may well be ours.
func named(t testing.TB, variable, program string) string {
	t.Helper()
	path := os.Getenv(variable)
	if path == "" {
		Missing(t, variable+" to name the binary of "+program+", which tools/install-reference builds")
	}
	return path
}
