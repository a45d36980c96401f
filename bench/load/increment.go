package main

import (
	"context"
	"fmt"

	"github.com/egglogd/egglogd/engine"
)

// growing is a database that is saturated at a given size, and then takes one fact at a time.
type growing struct {
	name string
	// program makes four rows for each (count n). fact takes a new number and an old one.
	program, fact string
}

var increments = []growing{{
	name: "a join",
	program: `(relation edge (i64 i64)) (relation hop (i64 i64))
		(rule ((count n)) ((edge n (+ n 1)) (edge (- -1 n) (- -2 n))) :ruleset fill)
		(rule ((edge a b) (edge b c) (>= a 0)) ((hop a c)))`,
	fact: "(edge %[1]d %[2]d)",
}, {
	name: "a rewrite with a union",
	program: `(datatype E (N i64) (Add E E) (Mul E E))
		(rule ((count n)) ((Add (N n) (N (+ n 1)))) :ruleset fill)
		(rewrite (Add a b) (Add b a)) (rewrite (Mul a (N 1)) a)`,
	fact: "(Add (N %[1]d) (Mul (N %[2]d) (N 1)))",
}}

// step builds the database with about so many rows, and returns the call that adds a fact and runs one iteration.
func (g growing) step(rows int, run func(program string) error) (*contestant, error) {
	err := run(fmt.Sprintf(`(relation count (i64)) (ruleset fill) (count 0)
		(rule ((count n) (< n %d)) ((count (* 2 n)) (count (+ 1 (* 2 n)))) :ruleset fill)
		%s (run-schedule (saturate fill) (saturate (run)))`, rows/8, g.program))
	next := rows
	return &contestant{burst: 20, call: func() error {
		next++
		return run(fmt.Sprintf(g.fact, next, next*7919%(rows/4)) + "(run 1)")
	}}, err
}

// increment compares the time of one new fact and (run 1) in a large session with that in a small one.
func increment(ctx context.Context, b *bench) error {
	_, err := b.serve(4096*mebibyte, []string{"memory: 2GiB"}, func(s *server) error {
		fmt.Println("\n| One new fact for | Called | µs at 10,000 rows | µs at 1,000,000 | Ratio |\n|---|---|--:|--:|--:|")
		for _, g := range increments {
			if err := g.compare(ctx, s.tenants[0]); err != nil {
				return fmt.Errorf("%s: %w", g.name, err)
			}
		}
		return nil
	})
	return err
}

func (g growing) compare(ctx context.Context, c *client) error {
	var embedded, remote [2]*contestant
	for i, rows := range []int{10_000, 1_000_000} {
		id, err := c.session(ctx, "")
		if err != nil {
			return err
		}
		if remote[i], err = g.step(rows, func(program string) error { return c.run(ctx, id, program) }); err != nil {
			return err
		}
		e := engine.New(engine.Config{}) // without a pool, it needs no closing
		if embedded[i], err = g.step(rows, func(program string) error {
			_, err := e.Run(ctx, engine.Request{Program: program})
			return err
		}); err != nil {
			return err
		}
		if got := int(e.Info().Rows); max(got-rows, rows-got) > rows/100 {
			return fmt.Errorf("wanted about %d rows, got %d", rows, got)
		}
	}
	// The rounds are few, so that the small session stays small.
	if err := race(15, embedded[0], embedded[1], remote[0], remote[1]); err != nil {
		return err
	}
	row := func(how string, pair [2]*contestant) {
		small, large := pair[0].microseconds(), pair[1].microseconds()
		fmt.Printf("| %s | %s | %.0f | %.0f | %.2f× |\n", g.name, how, small, large, large/small)
	}
	row("embedded", embedded)
	row("over gRPC", remote)
	return nil
}
