package main

import (
	"context"
	"fmt"
	"time"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// fairness times one tenant's small calls, alone and beside another's runaways.
func fairness(ctx context.Context, b *bench) error {
	_, err := b.serve(4096*mebibyte, []string{"memory: 2GiB", "memory: 1GiB"}, func(s *server) error {
		greedy, modest := s.tenants[0], s.tenants[1]
		id, err := modest.session(ctx, algebra)
		if err != nil {
			return err
		}
		calls := []struct {
			protocol string
			call     func() error
		}{
			{"gRPC", func() error { return modest.optimize(ctx, id) }},
			{"REST", func() error { return modest.optimizeOverREST(ctx, s.HTTP, id) }},
		}
		for _, runaways := range []int{0, 8} {
			others := newCrowd(ctx)
			others.add(runaways, greedy.runAway)
			times := make([][]time.Duration, len(calls))
			for i, end := 0, time.Now().Add(b.span); time.Now().Before(end) && err == nil; i = (i + 1) % len(calls) {
				time.Sleep(2 * time.Millisecond)
				start := time.Now()
				err = calls[i].call()
				times[i] = append(times[i], time.Since(start))
			}
			fmt.Printf("  beside %d runaways, of which %s\n", runaways, others.stop())
			for i := 0; i < len(calls) && err == nil; i++ {
				fmt.Printf("    over %s: %s\n", calls[i].protocol, spread(times[i]))
			}
		}
		return err
	})
	return err
}

// weights compares two busy tenants' processor time, and the work that they get done, with their weights.
func weights(ctx context.Context, b *bench) error {
	const heavier = 3
	const fixedWork = `(relation r (i64)) (r 0) (rule ((r n) (< n 150)) ((r (+ n 1)))) (run 150)
		(fail (check (r a) (r b) (r c) (= -1 (+ a (+ b c)))))`
	_, err := b.serve(1024*mebibyte, []string{"weight: 1", fmt.Sprint("weight: ", heavier)}, func(s *server) error {
		var crowds [2]*crowd
		for i, c := range s.tenants {
			crowds[i] = newCrowd(ctx)
			defer crowds[i].stop()
			// The lighter tenant has more clients, which must not help it.
			crowds[i].add(4-i, func(ctx context.Context) error {
				id, err := c.session(ctx, fixedWork)
				if err != nil {
					return err
				}
				return c.drop(ctx, id)
			})
		}
		time.Sleep(b.span)
		var seconds, calls [2]float64
		for i, c := range s.tenants {
			reply, err := c.GetUsage(ctx, &pb.GetUsageRequest{})
			if err != nil {
				return err
			}
			seconds[i], calls[i] = reply.GetUsage().GetProcessorTime().AsDuration().Seconds(), float64(crowds[i].calls.Load()-crowds[i].failed.Load())
		}
		fmt.Printf("  weights 1 : %d; processor time 1 : %.2f (%.1f s and %.1f s); calls of equal work 1 : %.2f (%.0f and %.0f)\n",
			heavier, seconds[1]/seconds[0], seconds[0], seconds[1], calls[1]/calls[0], calls[0], calls[1])
		return nil
	})
	return err
}
