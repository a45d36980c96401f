package main

import (
	"fmt"

	"github.com/egglogd/egglogd/internal/tenant"
)

func keygen(args []string) error {
	flags := newFlags("keygen", "")
	if err := parseFlags(flags, args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return usagef("keygen takes no arguments")
	}
	key := tenant.NewKey()
	_, err := fmt.Printf("key:    %s\ndigest: %s\n", key, tenant.DigestOf(key))
	return err
}
