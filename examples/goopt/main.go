// Goopt prints a Go file with cheaper integer expressions, which an egglogd server finds.
//
//	go run ./examples/goopt -server localhost:50051 examples/goopt/testdata/kernels.go
//
// The file must type-check alone. EGGLOGD_API_KEY holds the key, if the server asks for one.
//
// An expression is rewritten only if it has no effect and cannot panic: it consists of variables, their lengths and
// conversions, literal constants, and operators whose divisors and shift counts are such constants. Of any other
// expression, the parts that qualify are rewritten. Named constants may differ between platforms, and do not qualify.
package main

import (
	"context"
	"crypto/tls"
	"flag"
	"fmt"
	"os"
	"time"

	"github.com/egglogd/egglogd/client"
)

func main() {
	address := flag.String("server", "", "the `address` of the server's gRPC listener")
	secure := flag.Bool("tls", false, "connect with TLS")
	flag.Parse()
	if *address == "" || flag.NArg() != 1 {
		fmt.Fprintln(os.Stderr, "usage: goopt -server ADDRESS [-tls] FILE.go")
		os.Exit(2)
	}
	config := client.Config{Key: os.Getenv("EGGLOGD_API_KEY")}
	if *secure {
		config.TLS = &tls.Config{}
	}
	if err := run(*address, config, flag.Arg(0)); err != nil {
		fmt.Fprintln(os.Stderr, "goopt:", err)
		os.Exit(1)
	}
}

func run(address string, config client.Config, path string) error {
	source, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	c, err := client.Dial(address, config)
	if err != nil {
		return err
	}
	defer func() { _ = c.Close() }()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	optimized, saved, err := optimize(ctx, c, path, source)
	if err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "%s: the cost fell by %d\n", path, saved)
	_, err = os.Stdout.Write(optimized)
	return err
}
