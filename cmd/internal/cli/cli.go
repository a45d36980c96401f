// Package cli holds what the commands egglogd and egglog have in common: how they read flags, and how they end.
package cli

import (
	"errors"
	"fmt"
	"io"
	"runtime/debug"

	"github.com/spf13/pflag"

	"github.com/egglogd/egglogd/cmd/internal/terminal"
)

// usageError is a wrong call, as opposed to a failure.
type usageError struct{ error }

// Usagef returns the error for a wrong call.
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// Conclude prints a program's error, unless that has been done, and returns the status with which to exit.
func Conclude(stderr io.Writer, program string, err error) int {
	switch {
	case err == nil || errors.Is(err, pflag.ErrHelp):
		return 0
	case !errors.Is(err, terminal.ErrFailed):
		_, _ = fmt.Fprintf(stderr, "%s: %v\n", program, err) // there is nowhere else to report it
	}
	if errors.As(err, new(usageError)) {
		return 2
	}
	return 1
}

// Version returns the version that the linker has set or, if that is empty, the module's.
func Version(linked string) string {
	if info, ok := debug.ReadBuildInfo(); ok && linked == "" {
		return info.Main.Version
	}
	return linked
}

// PrintVersion prints that.
func PrintVersion(linked string) error {
	_, err := fmt.Println("egglogd", Version(linked))
	return err
}
