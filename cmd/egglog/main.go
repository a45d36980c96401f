// Egglog runs egglog programs, as egglogd run does. It has only the engine, so it starts sooner.
package main

import (
	"os"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	_ "github.com/egglogd/egglogd/cmd/internal/libc"
	"github.com/egglogd/egglogd/cmd/internal/run"
	"github.com/egglogd/egglogd/internal/machine"
)

// version is set by the linker in a release archive.
var version string

func main() {
	machine.TuneHeapOnDemand()
	err := run.Command{Name: "egglog", Version: version}.Run(os.Args[1:])
	os.Exit(cli.Conclude(os.Stderr, "egglog", err))
}
