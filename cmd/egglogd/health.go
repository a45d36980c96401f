package main

import (
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/egglogd/egglogd/cmd/internal/cli"
)

// health asks a server whether it is ready. It serves images that have no shell and no curl.
func health(args []string) error {
	flags := cli.NewFlags("egglogd health", "[FLAG…]")
	address := flags.String("admin-addr", "127.0.0.1:9464", "the server's `address` for health checks")
	if err := cli.ParseFlags(flags, args); err != nil {
		return err
	}
	if flags.NArg() > 0 {
		return cli.Usagef("health takes no arguments, only flags")
	}
	host, port, err := net.SplitHostPort(*address)
	if err != nil {
		return cli.Usagef("--admin-addr: %w", err)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	// A transport of its own ignores the environment's proxy.
	client := http.Client{Transport: new(http.Transport), Timeout: 3 * time.Second}
	reply, err := client.Get("http://" + net.JoinHostPort(host, port) + "/readyz")
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return fmt.Errorf("the server is not ready: %s", reply.Status)
	}
	return nil
}
