package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/egglogd/egglogd/engine"
)

// NewFlags returns an empty set of flags for a command, such as "egglogd serve".
func NewFlags(command, synopsis string) *pflag.FlagSet {
	flags := pflag.NewFlagSet(command, pflag.ContinueOnError)
	flags.SortFlags = false
	flags.SetOutput(io.Discard)
	flags.Usage = func() {
		const switchValue = "[=true|false]" // pflag prints it after every switch
		list := strings.ReplaceAll(flags.FlagUsages(), switchValue, strings.Repeat(" ", len(switchValue)))
		fmt.Printf("Usage: %s %s\n\n%s", command, synopsis, list)
	}
	return flags
}

// ParseFlags reads the arguments, and then the environment for the flags that they leave out.
func ParseFlags(flags *pflag.FlagSet, args []string) error {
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
		return Usagef("%w\nSee %s --help.", err, flags.Name())
	}
	return nil
}

// AddLanguageFlags declares the flags that decide which programs are accepted.
func AddLanguageFlags(flags *pflag.FlagSet, config *engine.Config) {
	flags.Var(&dialectFlag{OneOf{Words: []string{"auto", "3"}}, &config.Dialect}, "dialect", "auto adds older and experimental forms to egglog 3.0")
	flags.BoolVar(&config.Strict, "strict-mode", false, "require that globals, and only globals, start with $")
}

type dialectFlag struct {
	OneOf
	dialect *engine.Dialect
}

func (d *dialectFlag) Set(word string) error {
	err := d.OneOf.Set(word)
	*d.dialect = engine.Dialect(d.Chosen)
	return err
}

// OneOf is a flag that takes one of a few words; the first is its default.
type OneOf struct {
	Words  []string
	Chosen int
}

func (o *OneOf) String() string { return o.Words[o.Chosen] }

// Type shows the words in the flag's help.
func (o *OneOf) Type() string { return strings.Join(o.Words, "|") }

// Set chooses a word.
func (o *OneOf) Set(word string) error {
	for i, w := range o.Words {
		if w == word {
			o.Chosen = i
			return nil
		}
	}
	return fmt.Errorf("it must be one of %s", strings.Join(o.Words, ", "))
}
