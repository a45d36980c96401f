package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/egglogd/egglogd/bench/internal/rig"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// awaitEviction returns once the tenant's sessions have left memory.
func (c *client) awaitEviction(ctx context.Context) error {
	for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(50 * time.Millisecond) {
		if reply, err := c.GetUsage(ctx, &pb.GetUsageRequest{}); err != nil || reply.GetUsage().GetMemoryBytes() < mebibyte {
			return err
		}
	}
	return errors.New("the session stays in memory")
}

// durable compares opening a large session with computing it, and a small request on it with one on an empty session.
func durable(ctx context.Context, b *bench) error {
	program, err := os.ReadFile(filepath.Join(b.corpus, "egglog/tests/math-microbenchmark.egg"))
	if err != nil {
		return err
	}
	_, err = b.serve(4096*mebibyte, []string{"memory: 2GiB"}, func(s *server) error {
		c := s.tenants[0]
		if _, err := c.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "large", Program: string(program)}); err != nil {
			return err
		}
		var opening, computing []time.Duration
		for range 5 {
			start := time.Now()
			id, err := c.session(ctx, string(program))
			if err != nil {
				return err
			}
			computing = append(computing, time.Since(start))
			if err := errors.Join(c.drop(ctx, id), c.awaitEviction(ctx)); err != nil {
				return err
			}
			start = time.Now()
			if err := c.run(ctx, "large", "(print-size Add)"); err != nil {
				return err
			}
			opening = append(opening, time.Since(start))
		}
		open, compute := milliseconds(rig.Median(opening)), milliseconds(rig.Median(computing))
		fmt.Printf("  opening %.0f ms, computing %.0f ms: %.2f\n", open, compute, open/compute)
		return c.compareSmallRequests(ctx)
	}, "--idle-time=1s")
	return err
}

func (c *client) compareSmallRequests(ctx context.Context) error {
	if _, err := c.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "empty", Program: "(datatype Math (Const i64) (Add Math Math))"}); err != nil {
		return err
	}
	next := 100
	adding := func(id string) *contestant {
		return &contestant{burst: 10, call: func() error {
			next++
			_, err := c.Run(ctx, &pb.RunRequest{SessionId: id, Program: fmt.Sprintf("(Add (Const 1) (Const %d))", next), RequestId: fmt.Sprint(next)})
			return err
		}}
	}
	empty, large := adding("empty"), adding("large")
	if err := race(30, empty, large); err != nil {
		return err
	}
	fmt.Printf("  a small request: %.0f µs on the large session, %.0f µs on an empty one: %.2f\n",
		large.microseconds(), empty.microseconds(), large.microseconds()/empty.microseconds())
	return nil
}

// manySessions makes far more sessions than fit in memory, and then uses each.
func manySessions(ctx context.Context, b *bench) error {
	const sessions = 10_000
	peak, err := b.serve(32*mebibyte, []string{fmt.Sprint("sessions: ", sessions)}, func(s *server) error {
		c, each := s.tenants[0], int64(0)
		for i := range sessions {
			created, err := c.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: fmt.Sprint("s", i), Program: fmt.Sprintf("%s (let $n (Num %d))", algebra, i)})
			if each = created.GetStats().GetMemoryBytes(); err != nil {
				return err
			}
		}
		var times []time.Duration
		for i := range sessions {
			start := time.Now()
			if err := c.run(ctx, fmt.Sprint("s", i), fmt.Sprintf("(check (= $n (Num %d)))", i)); err != nil {
				return err
			}
			times = append(times, time.Since(start))
		}
		reply, err := c.GetUsage(ctx, &pb.GetUsageRequest{})
		fmt.Printf("  %d sessions of %d bytes each in %d MiB; a request to each: %s\n", reply.GetUsage().GetSessions(), each,
			reply.GetUsage().GetMemoryBytes()/mebibyte, spread(times))
		return err
	})
	fmt.Printf("  the process's peak: %d MiB\n", peak/mebibyte)
	return err
}
