// Egglogd runs egglog programs, from files or as a service.
package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	"github.com/spf13/pflag"

	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/internal/machine"
)

const usage = `egglogd runs egglog programs.

  egglogd run [FILE…]   run files or standard input, here or on a server
  egglogd serve         serve sessions over gRPC and REST
  egglogd snapshot      save a server's session to a file, or load one
  egglogd compact       give the space of deleted sessions back to the disk
  egglogd health        exit with status 0 if a server is ready
  egglogd keygen        make an API key, and the digest for the configuration
  egglogd version       print the version

Under the name egglog or egglog-experimental, egglogd acts as egglogd run.

Add --help to a command for its flags. A flag --some-name may also be given as
the variable EGGLOGD_SOME_NAME.
`

// usageError is a wrong call, as opposed to a failure.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	args := os.Args[1:]
	if name := strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe"); name == "egglog" || name == "egglog-experimental" {
		args = append([]string{"run"}, args...)
	}
	machine.TuneHeap()
	err := dispatch(args)
	switch {
	case err == nil || errors.Is(err, pflag.ErrHelp):
		return
	case !errors.Is(err, terminal.ErrFailed):
		fmt.Fprintln(os.Stderr, "egglogd:", err)
	}
	if errors.As(err, new(usageError)) {
		os.Exit(2)
	}
	os.Exit(1)
}

func dispatch(args []string) error {
	if len(args) == 0 {
		return usagef("name a command\n\n%s", usage)
	}
	switch args[0] {
	case "run":
		return run(args[1:])
	case "serve":
		return serve(args[1:])
	case "snapshot":
		return snapshot(args[1:])
	case "compact":
		return compact(args[1:])
	case "health":
		return health(args[1:])
	case "keygen":
		return keygen(args[1:])
	case "version", "--version", "-V":
		return printVersion()
	case "help", "--help", "-h":
		fmt.Print(usage)
		return nil
	}
	return usagef("unknown command %q\n\n%s", args[0], usage)
}

// version is set by the linker in a release archive.
var version string

func printVersion() error {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		version = info.Main.Version
	}
	_, err := fmt.Println("egglogd", version)
	return err
}
