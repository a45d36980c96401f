package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"
)

func newFlags(command, synopsis string) *pflag.FlagSet {
	flags := pflag.NewFlagSet(command, pflag.ContinueOnError)
	flags.SortFlags = false
	flags.SetOutput(io.Discard)
	flags.Usage = func() {
		const switchValue = "[=true|false]" // pflag prints it after every switch
		list := strings.ReplaceAll(flags.FlagUsages(), switchValue, strings.Repeat(" ", len(switchValue)))
		fmt.Printf("Usage: egglogd %s %s\n\n%s", command, synopsis, list)
	}
	return flags
}

// parseFlags reads the arguments, and then the environment for the flags that they leave out.
func parseFlags(flags *pflag.FlagSet, args []string) error {
	err := flags.Parse(args)
	if errors.Is(err, pflag.ErrHelp) {
		return err
	}
	flags.VisitAll(func(flag *pflag.Flag) {
		name := "EGGLOGD_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		value, given := os.LookupEnv(name)
		// An empty variable counts as absent, except where serve refuses an empty value as a likely mistake.
		given = given && (value != "" || flag.Name == "config" || flag.Name == "database-url")
		if given && !flag.Changed && flag.Name != "version" && err == nil {
			if err = flags.Set(flag.Name, value); err != nil {
				err = fmt.Errorf("%s: %w", name, err)
			}
		}
	})
	if err != nil {
		return usagef("%w\nSee egglogd %s --help.", err, flags.Name())
	}
	return nil
}

// oneOf is a flag that takes one of a few words; the first is its default.
type oneOf struct {
	words  []string
	chosen int
}

func (o *oneOf) String() string { return o.words[o.chosen] }
func (o *oneOf) Type() string   { return strings.Join(o.words, "|") }

func (o *oneOf) Set(word string) error {
	for i, w := range o.words {
		if w == word {
			o.chosen = i
			return nil
		}
	}
	return fmt.Errorf("it must be one of %s", strings.Join(o.words, ", "))
}
