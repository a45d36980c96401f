// Egglogd runs egglog programs, from files or as a service.
package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	_ "github.com/egglogd/egglogd/cmd/internal/libc"
	"github.com/egglogd/egglogd/cmd/internal/run"
	"github.com/egglogd/egglogd/internal/machine"
)

const usage = `egglogd runs egglog programs.

  egglogd run [FILE…]   run files or standard input, here or on a server
  egglogd check FILE…   report errors and likely mistakes, without running
  egglogd fmt [FILE…]   lay files or standard input out in the one style
  egglogd test FILE…    run each file in an engine of its own, and report which fail
  egglogd verify FILE…  find the rules that are unsound, by the program's meanings
  egglogd lsp           serve an editor, with the Language Server Protocol
  egglogd serve         serve sessions over gRPC and REST
  egglogd private       serve only the program that starts it, and end with it
  egglogd snapshot      save a server's session to a file, or load one
  egglogd interrupt     stop the rules that run in a server's session, and keep their work
  egglogd replay FILE   run a call that a server has captured, and show its rules' figures
  egglogd compact       give the space of deleted sessions back to the disk
  egglogd health        exit with status 0 if a server is ready
  egglogd keygen        make an API key, and the digest for the configuration
  egglogd version       print the version

Under the name egglog or egglog-experimental, egglogd acts as egglogd run.

Add --help to a command for its flags. A flag --some-name may also be given as
the variable EGGLOGD_SOME_NAME.
`

func main() {
	args := os.Args[1:]
	if name := strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe"); name == "egglog" || name == "egglog-experimental" {
		args = append([]string{"run"}, args...)
	}
	switch {
	case len(args) > 0 && args[0] == "run":
		machine.TuneHeapOnDemand()
	case len(args) > 0 && args[0] == "serve":
		machine.TuneServersHeap()
	default:
		machine.TuneHeap()
	}
	os.Exit(cli.Conclude(os.Stderr, "egglogd", dispatch(args)))
}

func dispatch(args []string) error {
	if len(args) == 0 {
		return cli.Usagef("name a command\n\n%s", usage)
	}
	switch args[0] {
	case "run":
		return run.Command{Name: "egglogd run", Version: version, Service: service{}}.Run(args[1:])
	case "check":
		return check(args[1:])
	case "fmt":
		return format(args[1:])
	case "test":
		return test(args[1:])
	case "verify":
		return verify(args[1:])
	case "lsp":
		return serveLanguage(args[1:])
	case "serve":
		return serve(args[1:])
	case "private":
		return servePrivately(args[1:])
	case "snapshot":
		return snapshot(args[1:])
	case "interrupt":
		return interrupt(args[1:])
	case "replay":
		return replayCapture(args[1:])
	case "compact":
		return compact(args[1:])
	case "health":
		return health(args[1:])
	case "keygen":
		return keygen(args[1:])
	case "version", "--version", "-V":
		return cli.PrintVersion(version)
	case "help", "--help", "-h":
		fmt.Print(usage)
		return nil
	}
	return cli.Usagef("unknown command %q\n\n%s", args[0], usage)
}

// version is set by the linker in a release archive.
var version string
