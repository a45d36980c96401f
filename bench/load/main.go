// Load measures the service's promises on a server that it builds and starts on loopback.
//
//	go run ./bench/load [FLAG…] SCENARIO…
//
// Every scenario is bounded in time and in the number of its clients. Without
// arguments it runs all but soak and deadlines, which are long, and warm, which needs the reference.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// bench is what scenarios are given.
type bench struct {
	binary, scratch, corpus, egglog string
	span, soak                      time.Duration
	steps                           int
}

var scenarios = map[string]func(context.Context, *bench) error{
	"fairness": fairness, "weights": weights, "memory": memory,
	"heap": heap, "cancel": cancellation, "soak": soakServer,
	"warm": warm, "overhead": overhead, "increment": increment,
	"durable": durable, "sessions": manySessions, "insert": insert,
	"inspect": inspect, "deadlines": deadlines, "batch": batch,
}

func main() {
	var b bench
	flag.StringVar(&b.corpus, "corpus", "../shared/corpus", "the corpus's `folder`")
	flag.DurationVar(&b.span, "time", 10*time.Second, "how long a steady load lasts")
	flag.DurationVar(&b.soak, "soak-time", 10*time.Minute, "how long the soak lasts")
	flag.IntVar(&b.steps, "deadlines", 32, "how many deadlines each kind of call is given")
	rig.ReferenceFlag(&b.egglog)
	echo := flag.Bool("echo", false, "be the echo server that overhead starts")
	flag.Parse()
	log.SetFlags(0)
	if *echo {
		if err := serveEcho(); err != nil {
			log.Fatal(err)
		}
		return
	}
	names := flag.Args()
	if len(names) == 0 {
		names = slices.DeleteFunc(slices.Sorted(maps.Keys(scenarios)), func(name string) bool { return name == "soak" || name == "deadlines" || name == "warm" })
	}
	if err := b.run(context.Background(), names); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) run(ctx context.Context, names []string) (err error) {
	for _, name := range names {
		if scenarios[name] == nil {
			return fmt.Errorf("%q is not one of the scenarios %v", name, slices.Sorted(maps.Keys(scenarios)))
		}
	}
	if b.scratch, err = os.MkdirTemp("", "load"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.scratch)) }()
	if b.binary, err = rig.Build(b.scratch); err != nil {
		return err
	}
	for _, name := range names {
		fmt.Printf("\n%s\n", name)
		if err := scenarios[name](ctx, b); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func spread(times []time.Duration) string {
	return fmt.Sprintf("median %.2f ms, p99 %.2f ms, most %.2f ms, of %d", milliseconds(rig.Quantile(times, 0.5)),
		milliseconds(rig.Quantile(times, 0.99)), milliseconds(slices.Max(times)), len(times))
}

const mebibyte = 1 << 20
