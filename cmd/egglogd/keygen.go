package main

import (
	"fmt"

	"github.com/egglogd/egglogd/cmd/internal/cli"
	"github.com/egglogd/egglogd/internal/apikey"
)

func keygen(args []string) error {
	flags := cli.NewFlags("egglogd keygen", "")
	if err := cli.ParseFlags(flags, args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return cli.Usagef("keygen takes no arguments")
	}
	key := apikey.New()
	_, err := fmt.Printf("key:    %s\ndigest: %s\n", key, apikey.DigestOf(key))
	return err
}
