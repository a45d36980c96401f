package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// pairs holds two million terms, over a relation of 1,415 numbers.
const pairs = `(datatype E (N i64) (P E E)) (relation r (i64)) (r 0) (rule ((r n) (< n 1414)) ((r (+ n 1)))) (run 1414)
(ruleset pair) (rule ((r a) (r b)) ((P (N a) (N b))) :ruleset pair) (run pair 1)
(ruleset fold) (rule ((r a)) ((union (N a) (N (/ a 2)))) :ruleset fold)
(ruleset triple) (rule ((r a) (r b) (r c)) ((P (P (N a) (N b)) (N c))) :ruleset triple)
(relation root (E)) (ruleset roots) (rule ((= p (P a b))) ((root p)) :ruleset roots) (run roots 1)`

// cancellation stops long requests at many moments, and times how soon their session answers again, rollback included.
func cancellation(ctx context.Context, b *bench) error {
	const division = `(check (= x (bigrat (numer (pow (bigrat (bigint 3) (bigint 1)) (bigrat (bigint 600000) (bigint 1))))
		(- (<< (bigint 1) 900000) (bigint 1)))))`
	_, err := b.serve(8192*mebibyte, []string{"memory: 4GiB"}, func(s *server) error {
		c := s.tenants[0]
		id, err := c.session(ctx, pairs)
		if err != nil {
			return err
		}
		for _, work := range []struct{ name, program string }{
			{"a join that finds nothing", "(check (r a) (r b) (r c) (= -1 (+ a (+ b c))))"},
			{"a cross product", "(push) (run triple 1) (pop)"},
			{"a rebuild", strings.Repeat("(push) (run fold 1) (pop)", 20)},
			{"an extraction", strings.Repeat("(push) (union (N 0) (N 1)) (print-function root) (pop)", 100)},
			{"a big-number division", strings.Repeat(division, 100)},
		} {
			var times []time.Duration
			for i := range 20 {
				took, err := c.stopAfter(ctx, id, work.program, time.Duration(i+1)*20*time.Millisecond, i%2 == 0)
				if err != nil {
					return fmt.Errorf("%s: %w", work.name, err)
				}
				times = append(times, took)
			}
			fmt.Printf("  %s: %s\n", work.name, spread(times))
		}
		return nil
	})
	return err
}

// stopAfter ends a request by a deadline or a cancellation, and returns the time from then to the next answer.
func (c *client) stopAfter(ctx context.Context, id, program string, wait time.Duration, deadline bool) (time.Duration, error) {
	moment := time.Now().Add(wait)
	limited, cancel := context.WithCancel(ctx)
	defer cancel()
	if deadline {
		limited, cancel = context.WithDeadline(limited, moment)
		defer cancel()
	} else {
		time.AfterFunc(wait, cancel)
	}
	reply, err := c.Run(limited, &pb.RunRequest{SessionId: id, Program: program})
	inTime := reply.GetStopReason() == pb.StopReason_STOP_REASON_TIME_LIMIT // saturation ends a little before a deadline
	if code := status.Code(err); code != codes.Canceled && code != codes.DeadlineExceeded && !inTime {
		return 0, fmt.Errorf("it was not stopped, but ended with %v: %s", code, status.Convert(err).Message())
	}
	err = c.run(ctx, id, "(check (r 0))")
	return max(time.Since(moment), 0), err
}
