package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/bench/internal/rig"
	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// tensorTerm is x * y + x on vectors of 64 numbers, in the language of luminal's rules.
func tensorTerm() string {
	binary := func(operator, a, b string) string {
		return fmt.Sprintf("(Op (%s (ECons (MNum 64) (ENil)) %s) (ICons %s (ICons %s (INil))))",
			operator, strings.Repeat("(ECons (MIter) (ENil))", 3), a, b)
	}
	const x, y = `(Input 0 "x" (F32))`, `(Input 1 "y" (F32))`
	return binary("Add", binary("Mul", x, y), x)
}

// luminal returns the rules of that compiler, and the schedules of its llama program as one.
func (b *bench) luminal() (rules, schedule string, err error) {
	tests := filepath.Join(b.corpus, "egglog", "tests")
	header, err := os.ReadFile(filepath.Join(tests, "header", "luminal-header.egg"))
	if err != nil {
		return "", "", err
	}
	llama, err := os.ReadFile(filepath.Join(tests, "llama.egg"))
	if err != nil {
		return "", "", err
	}
	_, schedules, found := strings.Cut(string(llama), "(run-schedule")
	if !found {
		return "", "", errors.New("llama.egg has no schedule")
	}
	return string(header), "(seq (seq" + strings.ReplaceAll(schedules, "(run-schedule", "(seq") + ")", nil
}

// warm compares Optimize on rules that the server holds with starting the reference on the same rules, term and schedule.
func warm(ctx context.Context, b *bench) error {
	egglog, err := rig.Locate(b.egglog)
	if err != nil {
		return err
	}
	rules, schedule, err := b.luminal()
	if err != nil {
		return err
	}
	term, file := tensorTerm(), filepath.Join(b.scratch, "warm.egg")
	if err := os.WriteFile(file, fmt.Appendf(nil, "%s\n(let $root %s)\n(run-schedule %s)\n(extract $root)\n", rules, term, schedule), 0o600); err != nil {
		return err
	}
	var theirAnswer []byte
	var theirs []*contestant
	for _, args := range [][]string{{file}, {"--no-decomp", file}, {"-j2", file}} {
		theirs = append(theirs, &contestant{burst: 1, call: func() (err error) {
			theirAnswer, err = exec.CommandContext(ctx, egglog, args...).Output()
			return err
		}})
	}
	_, err = b.serve(1024*mebibyte, []string{"memory: 512MiB"}, func(s *server) error {
		c := s.tenants[0]
		id, err := c.session(ctx, rules)
		if err != nil {
			return err
		}
		var reply *pb.OptimizeResponse
		optimize := func(request *pb.OptimizeRequest) *contestant {
			request.Terms, request.Schedule, request.NoCache = []string{term}, schedule, true
			return &contestant{burst: 40, call: func() (err error) {
				reply, err = c.Optimize(ctx, request)
				return err
			}}
		}
		onSession, onProgram := optimize(&pb.OptimizeRequest{SessionId: id}), optimize(&pb.OptimizeRequest{Program: rules})
		if err := race(5, append(theirs, onSession, onProgram)...); err != nil {
			return err
		}
		best := slices.MinFunc(theirs, func(a, b *contestant) int { return cmp.Compare(a.microseconds(), b.microseconds()) }).microseconds()
		row := func(name string, c *contestant) {
			fmt.Printf("| %s | %.2f | %.0f | %.0f× |\n", name, c.microseconds()/1e3, best/1e3, best/c.microseconds())
		}
		fmt.Println("\n| Optimize over gRPC | egglogd ms | Reference ms, at its best setting | Speed-up |\n|---|--:|--:|--:|")
		row("on a session", onSession)
		row("with the rules in each request", onProgram)
		if ours, theirs := reply.GetResults()[0].GetText(), strings.TrimSpace(string(theirAnswer)); ours != theirs {
			fmt.Printf("\nThe answers differ, as equally cheap ones may:\n  %s\n  %s\n", ours, theirs)
		}
		return nil
	})
	return err
}

// overhead compares what the service adds to a small Optimize with a bare gRPC round trip.
func overhead(ctx context.Context, b *bench) error {
	const burst, rounds = 100, 40
	e := engine.New(engine.Config{})
	defer e.Close()
	if _, err := e.Run(ctx, engine.Request{Program: algebra}); err != nil {
		return err
	}
	embedded := &contestant{burst: burst, call: func() error {
		_, err := e.Optimize(ctx, engine.OptimizeRequest{ExtractRequest: engine.ExtractRequest{Terms: engine.Terms{Texts: []string{smallTerm}}}})
		return err
	}}
	_, err := b.serve(1024*mebibyte, []string{"memory: 512MiB"}, func(s *server) error {
		c := s.tenants[0]
		id, err := c.session(ctx, algebra)
		if err != nil {
			return err
		}
		onSession := &contestant{burst: burst, call: func() error { return c.optimize(ctx, id) }}
		onProgram := &contestant{burst: burst, call: func() error { return c.optimize(ctx, "") }}
		repeated := &contestant{burst: burst, call: func() error {
			_, err := c.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: []string{smallTerm}})
			return err
		}}
		return withEcho(func(bare pb.SaturationServiceClient) error {
			echo := &contestant{burst: burst, call: func() error {
				_, err := bare.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: []string{smallTerm}})
				return err
			}}
			if err := race(rounds, embedded, onSession, onProgram, repeated, echo); err != nil {
				return err
			}
			row := func(name string, c *contestant) {
				added := c.microseconds() - embedded.microseconds()
				fmt.Printf("| %s | %.0f | %.0f | %.0f | %.0f | %.2f× |\n", name, c.microseconds(), embedded.microseconds(),
					added, echo.microseconds(), added/echo.microseconds())
			}
			fmt.Println("\n| A small Optimize | Over gRPC µs | Embedded µs | Added µs | Echo µs | Added / echo |\n|---|--:|--:|--:|--:|--:|")
			row("on a session", onSession)
			row("with the rules in each request", onProgram)
			fmt.Printf("\nAnswered from the cache, it takes %.0f µs, which is %.2f× the echo.\n", repeated.microseconds(), repeated.microseconds()/echo.microseconds())
			return nil
		})
	})
	return err
}
