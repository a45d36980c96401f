package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// batchItems is the size of a batch, and singleItems the number of single calls that are timed beside it.
const batchItems, singleItems = 10_000, 1000

// distinct makes small terms, each with its best term, that no cache has seen.
type distinct struct{ made int }

func (d *distinct) next(n int) (terms, best []string) {
	for range n {
		d.made++
		best = append(best, fmt.Sprintf(`(Var "v%d")`, d.made))
		terms = append(terms, "(Div (Mul "+best[len(best)-1]+" (Num 2)) (Num 2))")
	}
	return terms, best
}

// batch compares the rates at which small distinct terms are optimized in a batch, by single calls and by embedded engines.
func batch(ctx context.Context, b *bench) error {
	const rounds = 7
	engines := make([]*engine.Engine, runtime.GOMAXPROCS(0))
	for i := range engines {
		engines[i] = engine.New(engine.Config{})
		if _, err := engines[i].Run(ctx, engine.Request{Program: algebra}); err != nil {
			return err
		}
	}
	_, err := b.serve(4096*mebibyte, []string{"memory: 4GiB"}, func(s *server) error {
		c := s.tenants[0]
		id, err := c.session(ctx, algebra)
		if err != nil {
			return err
		}
		// Each contestant gets terms that were made before its time begins.
		var source distinct
		over := func(n int, repeats bool, optimize func(terms, best []string) error) *contestant {
			terms, best := source.next(n * (rounds + 1))
			return &contestant{burst: 1, call: func() error {
				err := optimize(terms[:n], best[:n])
				if !repeats {
					terms, best = terms[n:], best[n:]
				}
				return err
			}}
		}
		inBatch := func(terms, best []string) error { return c.batchOptimize(ctx, id, terms, best) }
		single := over(singleItems, false, func(terms, _ []string) (err error) {
			for i := 0; i < len(terms) && err == nil; i++ {
				_, err = c.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: terms[i : i+1]})
			}
			return err
		})
		embedded := over(batchItems, false, func(terms, best []string) error { return optimizeOnAll(ctx, engines, terms, best) })
		batch, repeated := over(batchItems, false, inBatch), over(batchItems, true, inBatch)
		if err := race(rounds, single, embedded, batch, repeated); err != nil {
			return err
		}
		rate := func(c *contestant, n float64) float64 { return 1e6 * n / c.microseconds() }
		row := func(name string, items float64) {
			fmt.Printf("| %s | %.0f | %.1f× | %.0f%% |\n", name, items, items/rate(single, singleItems), 100*items/rate(embedded, batchItems))
		}
		fmt.Printf("\n| Small distinct terms, on %d processors | Items a second | Of single calls | Of the embedded engine |\n|---|--:|--:|--:|\n", len(engines))
		row("single calls, one after the other", rate(single, singleItems))
		row("an embedded engine on each processor", rate(embedded, batchItems))
		row("a batch of 10,000", rate(batch, batchItems))
		row("the same batch again", rate(repeated, batchItems))
		return nil
	})
	return err
}

// optimizeOnAll gives each engine an equal part of the terms, and checks the answers as batchOptimize does.
func optimizeOnAll(ctx context.Context, engines []*engine.Engine, terms, best []string) error {
	var all sync.WaitGroup
	errs := make([]error, len(engines))
	for n, e := range engines {
		all.Go(func() {
			for i := n; i < len(terms) && errs[n] == nil; i += len(engines) {
				answer, err := e.Optimize(ctx, engine.OptimizeRequest{ExtractRequest: engine.ExtractRequest{Terms: engine.Terms{Texts: terms[i : i+1]}}})
				if errs[n] = err; err == nil && answer.DAG.Text(answer.Terms[0].Root) != best[i] {
					errs[n] = fmt.Errorf("a wrong answer: %v", answer)
				}
			}
		})
	}
	all.Wait()
	return errors.Join(errs...)
}

// batchOptimize sends each term as an item, and checks the answers.
func (c *client) batchOptimize(ctx context.Context, session string, terms, best []string) error {
	request := &pb.BatchOptimizeRequest{Common: &pb.OptimizeRequest{SessionId: session}, Items: make([]*pb.BatchItem, len(terms))}
	for i := range terms {
		request.Items[i] = &pb.BatchItem{Terms: terms[i : i+1]}
	}
	stream, err := c.BatchOptimize(ctx, request)
	for answered := 0; err == nil; {
		var message *pb.BatchOptimizeResponse
		if message, err = stream.Recv(); errors.Is(err, io.EOF) && answered == len(terms) {
			return nil
		}
		for _, item := range message.GetItems() {
			if answered++; item.GetError() != nil || item.GetResponse().GetResults()[0].GetText() != best[item.GetIndex()] {
				return fmt.Errorf("a wrong answer: %v", item)
			}
		}
	}
	return err
}
