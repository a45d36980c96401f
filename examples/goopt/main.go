// Goopt prints a Go file with cheaper integer expressions, which an embedded engine finds.
//
//	go run ./examples/goopt examples/goopt/testdata/kernels.go
//
// The file must type-check alone.
//
// An expression is rewritten only if it has no effect and cannot panic: it consists of variables, their lengths and
// conversions, literal constants, and operators whose divisors and shift counts are such constants. Of any other
// expression, the parts that qualify are rewritten. Named constants may differ between platforms, and do not qualify.
package main

import (
	"context"
	"fmt"
	"os"
	"time"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: goopt FILE.go")
		os.Exit(2)
	}
	if err := run(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "goopt:", err)
		os.Exit(1)
	}
}

func run(path string) error {
	source, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	optimized, saved, err := optimize(ctx, path, source)
	if err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "%s: the cost fell by %d\n", path, saved)
	_, err = os.Stdout.Write(optimized)
	return err
}
