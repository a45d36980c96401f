package main

import (
	"fmt"

	"github.com/egglogd/egglogd/internal/apikey"
)

func keygen(args []string) error {
	flags := newFlags("keygen", "")
	if err := parseFlags(flags, args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return usagef("keygen takes no arguments")
	}
	key := apikey.New()
	_, err := fmt.Printf("key:    %s\ndigest: %s\n", key, apikey.DigestOf(key))
	return err
}
