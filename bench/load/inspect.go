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

// inspect times the calls that read a session of a million rows, beside the run that has made it.
func inspect(ctx context.Context, b *bench) error {
	program, err := os.ReadFile(filepath.Join(b.corpus, "egglog", "tests", "math-microbenchmark.egg"))
	if err != nil {
		return err
	}
	_, err = b.serve(4096*mebibyte, []string{"memory: 2GiB"}, func(s *server) error {
		c, id := s.tenants[0], ""
		var frontier *pb.Node
		page := func(cheapest bool) error {
			reply, err := c.ListRows(ctx, &pb.ListRowsRequest{SessionId: id, Tables: []string{"Add"}, Offset: 500_000, Limit: 100, Cheapest: cheapest})
			if err == nil && len(reply.GetFragment().GetRows()) != 100 {
				err = errors.New("the page is not full")
			}
			return err
		}
		// Each round has a new session, so its first Explore finds nothing that an earlier call has left.
		calls := []struct {
			name string
			call func() error
		}{
			{"running the program", func() (err error) {
				id, err = c.session(ctx, string(program))
				return err
			}},
			{"the first Explore, without roots", func() error {
				reply, err := c.Explore(ctx, &pb.ExploreRequest{SessionId: id, Cheapest: true, MaxParents: 4})
				for _, class := range reply.GetFragment().GetClasses() {
					if !class.GetOpen() {
						frontier = reply.GetFragment().GetNodes()[class.GetNode()]
					}
				}
				return err
			}},
			{"the next Explore, from a handle", func() error {
				_, err := c.Explore(ctx, &pb.ExploreRequest{SessionId: id, Nodes: []*pb.Node{frontier}, Roots: []uint32{0}, Cheapest: true, MaxParents: 4})
				return err
			}},
			{"then 100 rows, with cheapest terms", func() error { return page(true) }},
			{"adding a term", func() error { return c.run(ctx, id, `(Var "new")`) }},
			{"then 100 rows, without terms", func() error { return page(false) }},
		}
		times := make([][]time.Duration, len(calls))
		for range 5 {
			for i, step := range calls {
				start := time.Now()
				if err := step.call(); err != nil {
					return fmt.Errorf("%s: %w", step.name, err)
				}
				times[i] = append(times[i], time.Since(start))
			}
			if err := c.drop(ctx, id); err != nil {
				return err
			}
		}
		for i, step := range calls {
			median := rig.Median(times[i])
			fmt.Printf("  %-36s %7.1f ms  %.3f× the run\n", step.name, milliseconds(median), float64(median)/float64(rig.Median(times[0])))
		}
		return nil
	})
	return err
}
