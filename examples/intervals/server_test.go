package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/client"
	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serving calls use with a client of a server on a folder, and then stops the server.
func serving(t *testing.T, folder string, x *engine.Extensions, use func(*client.Client)) {
	t.Helper()
	s, err := server.Listen(server.Config{
		GRPCAddr: "127.0.0.1:0", HTTPAddr: "127.0.0.1:0", AdminAddr: "127.0.0.1:0",
		DataDir: folder, Extensions: x, Log: slog.New(slog.DiscardHandler),
	})
	check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- s.Serve(ctx) }()
	defer func() {
		stop()
		check(t, <-done)
	}()
	address, _, _ := s.Addrs()
	c, err := client.Dial(address.String(), client.Config{})
	check(t, err)
	defer func() { check(t, c.Close()) }()
	use(c)
}

func run(t *testing.T, c *client.Client, program string) (printed string, err error) {
	reply, err := c.Run(t.Context(), &pb.RunRequest{SessionId: "bounds", Program: program})
	for _, out := range reply.GetOutputs() {
		printed += out.GetText()
	}
	return printed, err
}

func requireReason(t *testing.T, err error, reason engine.Kind, text string) {
	t.Helper()
	if failure, ok := errors.AsType[*client.Error](err); !ok || failure.Reason != string(reason) || !strings.Contains(failure.Error(), text) {
		t.Errorf("got %v, want %s with %s", err, reason, text)
	}
}

func TestAnExtendedServerKeepsItsSessionsAndOptimizes(t *testing.T) {
	x, err := extensions()
	check(t, err)
	program, err := os.ReadFile("bounds.egg")
	check(t, err)
	folder, want := t.TempDir(), ""
	for line := range strings.Lines(string(program)) {
		if text, ok := strings.CutPrefix(line, ";> "); ok {
			want += text
		}
	}
	serving(t, folder, x, func(c *client.Client) {
		_, err := c.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: "bounds"})
		check(t, err)
		if got, err := run(t, c, string(program)); err != nil || got != want {
			t.Errorf("got %s and %v, want %s", got, err, want)
		}
	})
	serving(t, folder, nil, func(c *client.Client) {
		_, err := run(t, c, "(print-size)")
		requireReason(t, err, engine.KindUnsupported, "the sort Interval")
	})
	serving(t, folder, x, func(c *client.Client) {
		if got, err := run(t, c, "(extract (bounds $e)) (extract $e)"); err != nil || got != want {
			t.Errorf("after a restart, got %s and %v", got, err)
		}
		terms := []string{`(Abs (Mul (Var "y") (Var "y")))`, `(Abs (Var "x"))`}
		for _, request := range []*pb.OptimizeRequest{{SessionId: "bounds", Terms: terms}, {Program: string(program), Terms: terms}} {
			reply, err := c.Optimize(t.Context(), request)
			check(t, err)
			if product, abs := reply.GetResults()[0], reply.GetResults()[1]; product.GetText() != `(Mul (Var "y") (Var "y"))` ||
				product.GetCost() != 5 || abs.GetText() != terms[1] {
				t.Errorf("got %v", reply.GetResults())
			}
		}
	})
}

func TestAPanicInAPrimitiveFailsOnlyItsRequest(t *testing.T) {
	x, err := engine.NewExtensions(engine.Primitive("quotient", func(a, b int64) int64 { return a / b }))
	check(t, err)
	serving(t, t.TempDir(), x, func(c *client.Client) {
		_, err := c.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: "bounds", Program: "(relation r (i64))"})
		check(t, err)
		_, err = run(t, c, "(r 1) (r (quotient 1 0))")
		requireReason(t, err, engine.KindExtension, "the primitive quotient panicked")
		if got, err := run(t, c, "(r (quotient 6 3)) (print-size r)"); err != nil || got != "1\n" {
			t.Errorf("got %s and %v", got, err)
		}
	})
}
