package main

import (
	"context"
	"fmt"
	"os"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/cmd/internal/lsp"
	"github.com/egglogd/egglogd/cmd/internal/terminal"
	"github.com/egglogd/egglogd/engine"
)

func serveLanguage(args []string) error {
	config := engine.Config{Memory: min(1<<30, cli.MemoryOrDefault(0))}
	flags := cli.NewFlags("egglogd lsp", "[FLAG…]")
	cli.AddLanguageFlags(flags, &config)
	cli.AddMemoryFlag(flags, &config.Memory, "the most that checking one program may hold")
	flags.Bool("stdio", true, "") // some editors pass it to every server
	flags.Lookup("stdio").Hidden = true
	if err := cli.ParseFlags(flags, args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return cli.Usagef("lsp takes no files: an editor starts it, and tells it of them")
	}
	if terminal.IsTerminal(os.Stdin) {
		fmt.Fprintln(os.Stderr, "This is a language server, which an editor starts. It now waits for one on standard input.")
	}
	return lsp.Serve(context.Background(), os.Stdin, os.Stdout, config)
}
