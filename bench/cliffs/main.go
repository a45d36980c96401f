// Cliffs looks for queries that the reference egglog answers much faster than egglogd does.
//
//	go run ./bench/cliffs [FLAG…] [SEED…]
//
// Each seed decides one case: a query, its data, and how the query is used. The command races whole
// processes on each case, compares the sizes of their tables, and prints the worst cases in Markdown.
// Without seeds it takes those that -first and -n give. It fails if a program fails or the sizes differ.
//
// To study one case, write out its program and fact files, and run it in that folder:
//
//	go run ./bench/cliffs -write FOLDER SEED
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"time"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

type options struct {
	racer
	first, count uint64
	worst        int
	cache, write string
	verbose      bool
}

func main() {
	var o options
	rig.ReferenceFlag(&o.egglog)
	flag.StringVar(&o.egglogd, "egglogd", "", "race this `binary`, and not a fresh build of cmd/egglog; it gets only the program's name")
	flag.Uint64Var(&o.first, "first", 1, "the first `seed`")
	flag.Uint64Var(&o.count, "n", 500, "the `number` of seeds")
	flag.DurationVar(&o.limit, "cap", 500*time.Millisecond, "end a process after this `time`")
	flag.IntVar(&o.runs, "runs", 1, "take the median of this `number` of runs")
	flag.IntVar(&o.worst, "worst", 10, "list this `number` of the worst cases")
	flag.StringVar(&o.cache, "cache", "", "keep the reference's results in this `file`, and reuse those that it has")
	flag.StringVar(&o.write, "write", "", "write the case of one seed into this `folder`, and race nothing")
	flag.BoolVar(&o.verbose, "v", false, "print every case as it ends")
	flag.Parse()
	log.SetFlags(0)
	if err := o.run(flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func (o options) run(args []string) error {
	seeds, err := o.seeds(args)
	switch {
	case err != nil:
		return err
	case o.limit <= slowEnough || o.runs < 1 || o.worst < 0:
		return fmt.Errorf("-cap must be over %v, -runs at least 1, and -worst at least 0", slowEnough)
	case o.write == "":
		return o.hunt(seeds)
	case len(seeds) != 1:
		return errors.New("-write needs exactly one seed")
	}
	if err := newCase(seeds[0]).files().write(o.write); err != nil {
		return err
	}
	fmt.Println(filepath.Join(o.write, programFile))
	return nil
}

func (o options) seeds(args []string) (seeds []uint64, err error) {
	for _, arg := range args {
		seed, err := strconv.ParseUint(arg, 10, 64)
		if err != nil {
			return nil, fmt.Errorf("%q is not a seed; flags go before the seeds", arg)
		}
		seeds = append(seeds, seed)
	}
	if len(args) == 0 {
		for i := range o.count {
			seeds = append(seeds, o.first+i)
		}
	}
	return seeds, nil
}

// hunt races the cases and prints the report. After an interrupt it reports on those that have ended.
func (o options) hunt(seeds []uint64) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	known, err := openCache(o.cache)
	if err != nil {
		return err
	}
	if o.egglog, err = rig.Locate(o.egglog); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "cliffs")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	if o.dir = filepath.Join(scratch, "case"); o.egglogd == "" {
		o.egglogd, err = rig.BuildEngineOnly(scratch)
	} else {
		o.egglogd, err = rig.Locate(o.egglogd)
	}
	if err != nil {
		return err
	}
	if o.verbose {
		fmt.Println(heading)
	}
	var results []result
	var failures []error
	for _, seed := range seeds {
		r, err := o.race(ctx, newCase(seed), known)
		if ctx.Err() != nil {
			failures = append(failures, errors.New("interrupted"))
			break
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("seed %d: %w", seed, err))
			continue
		}
		if results = append(results, r); o.verbose {
			fmt.Println(r)
		}
		if r.disagrees() {
			failures = append(failures, fmt.Errorf("seed %d: egglogd has the sizes %v, and the reference %v", seed, r.ours.Sizes, r.theirs.Sizes))
		}
	}
	fmt.Printf("\n%s\n", report(results, o.worst))
	return errors.Join(failures...)
}

// race times both binaries on one case.
func (o options) race(ctx context.Context, c *benchCase, known *cache) (r result, err error) {
	r, f := result{seed: c.seed, description: c.String()}, c.files()
	if err := errors.Join(os.RemoveAll(o.dir), f.write(o.dir)); err != nil {
		return r, err
	}
	if r.theirs, err = known.get(cacheKey(f, o.racer), func() (timing, error) { return o.theirs(ctx) }); err != nil {
		return r, err
	}
	r.ours, err = o.ours(ctx)
	return r, err
}

func (f files) write(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for name, text := range f {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o644); err != nil {
			return err
		}
	}
	return nil
}
