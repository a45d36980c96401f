package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

const arithmetic = "(datatype M (N i64) (V i64) (Add M M) (Mul M M))\n"

// endless lists rule sets that never saturate in time, each with the operators of its root.
var endless = []struct{ rules, operators string }{
	{"(rewrite (Add a b) (Add b a)) (birewrite (Add (Add a b) c) (Add a (Add b c)))", "AA"},
	{"(rewrite (Add a b) (Add b a)) (birewrite (Add (Add a b) c) (Add a (Add b c))) (rewrite (Add (N a) (N b)) (N (+ a b)))", "AA"},
	{`(rewrite (Add a b) (Add b a)) (rewrite (Mul a b) (Mul b a)) (rewrite (Add (Add a b) c) (Add a (Add b c)))
	  (rewrite (Mul (Mul a b) c) (Mul a (Mul b c))) (birewrite (Mul a (Add b c)) (Add (Mul a b) (Mul a c)))`, "AM"},
	{"(rewrite (N a) (Add (N (* 2 a)) (N (- 0 a))) :when ((< a 1000000000000) (> a 0))) (rewrite (N a) (Add (N (+ a 7)) (N -7)))", "AM"},
}

// chainOfLeaves joins 33 leaves by two operators in turns. Each leaf costs 2.
func chainOfLeaves(operators string) (text string, cost uint64) {
	const leaves = 33
	text = "(V 0)"
	for i := 1; i < leaves; i++ {
		text = fmt.Sprintf("(%s %s (%c %d))", map[byte]string{'A': "Add", 'M': "Mul"}[operators[i%2]], text, "VNN"[i%3], i)
	}
	return text, 3*leaves - 1
}

// asking is one way to ask for a root's best term. It returns the term's cost.
type asking func(ctx context.Context, c *client, session, root string) (uint64, error)

func byOptimize(extractor pb.Extractor, variants int64) asking {
	return func(ctx context.Context, c *client, session, root string) (uint64, error) {
		reply, err := c.Optimize(ctx, &pb.OptimizeRequest{SessionId: session, Terms: []string{root}, Extractor: extractor, Variants: variants, NoCache: true})
		if err != nil {
			return 0, err
		}
		return reply.GetResults()[0].GetCost(), nil
	}
}

func byRun(ctx context.Context, c *client, session, root string) (uint64, error) {
	reply, err := c.Run(ctx, &pb.RunRequest{SessionId: session, Program: "(push) (let $e " + root + ") (run 1000000) (extract $e) (pop)"})
	if err != nil {
		return 0, err
	}
	return reply.GetOutputs()[0].GetExtraction().GetTerms()[0].GetCost(), nil
}

// tally counts what calls under deadlines have given.
type tally struct {
	calls, answered, dearerThanSent, dearerWithTime int
	latest                                          float64 // the greatest share of a deadline that a call has used
}

// series asks under deadlines from 50 ms to 2 s, most of them short.
func (t *tally) series(ctx context.Context, steps int, sent uint64, ask func(context.Context) (uint64, error)) {
	bests := make([]uint64, steps)
	window := func(step int) time.Duration {
		return time.Duration(50e6 * math.Pow(40, math.Pow(float64(step)/float64(steps-1), 2)))
	}
	for step := range steps {
		timed, cancel := context.WithTimeout(ctx, window(step))
		start := time.Now()
		cost, err := ask(timed)
		cancel()
		if t.calls, bests[step] = t.calls+1, math.MaxUint64; err != nil {
			fmt.Printf("    in %v: %v\n", window(step), err)
			continue
		}
		t.answered, t.latest, bests[step] = t.answered+1, max(t.latest, float64(time.Since(start))/float64(window(step))), cost
		if cost > sent {
			t.dearerThanSent++
		}
		// Of two deadlines that are close, the machine's speed decides which has more time.
		for earlier := range step {
			if 2*window(earlier) <= window(step) && bests[earlier] < cost {
				t.dearerWithTime++
				fmt.Printf("    call %d costs %d in %v, and cost %d in %v\n", t.calls, cost, window(step), bests[earlier], window(earlier))
				break
			}
		}
	}
}

// deadlines calls with endless rule sets under many deadlines, and requires an answer from each call.
func deadlines(ctx context.Context, b *bench) error {
	var t tally
	ways := []asking{byOptimize(pb.Extractor_EXTRACTOR_TREE, 0), byOptimize(pb.Extractor_EXTRACTOR_TREE, 100), byOptimize(pb.Extractor_EXTRACTOR_SHARING, 0), byRun}
	_, err := b.serve(8192*mebibyte, []string{"memory: 4GiB"}, func(s *server) error {
		c := s.tenants[0]
		for _, set := range endless {
			root, sent := chainOfLeaves(set.operators)
			for _, proofs := range []bool{false, true} {
				created, err := c.CreateSession(ctx, &pb.CreateSessionRequest{Program: arithmetic + set.rules, Ephemeral: true, Language: &pb.Language{Proofs: proofs}})
				if err != nil {
					return err
				}
				for _, ask := range ways {
					t.series(ctx, b.steps, sent, func(ctx context.Context) (uint64, error) { return ask(ctx, c, created.GetSessionId(), root) })
				}
			}
		}
		return nil
	})
	fmt.Printf("  %d of %d calls were answered, the latest after %.0f%% of its time; %d terms were dearer than the one sent, and %d than that of half the time\n",
		t.answered, t.calls, 100*t.latest, t.dearerThanSent, t.dearerWithTime)
	if t.answered < t.calls || t.dearerThanSent > 0 {
		err = errors.Join(err, errors.New("a call has had no right answer"))
	}
	return err
}
