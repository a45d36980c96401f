// Compare times egglogd against the reference egglog on the corpus's benchmark set.
//
//	go run ./bench/compare -egglog PATH
//
// It runs the two in turn, as whole processes with --mode no-messages, and prints
// a Markdown table of median times and peak memory. For each program the
// reference gets its best of several settings.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

type sample struct {
	time time.Duration
	peak float64 // MB
}

// contestant is a command line with the samples taken of it.
type contestant struct {
	command []string
	samples []sample
}

func (c *contestant) run(dir string, args []string) error {
	cmd := exec.Command(c.command[0], slices.Concat(c.command[1:], []string{"--mode", "no-messages"}, args)...)
	cmd.Dir = dir
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w", cmd, err)
	}
	took := time.Since(start)
	usage, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage)
	if !ok {
		return errors.New("this system does not report peak memory")
	}
	c.samples = append(c.samples, sample{took, float64(usage.Maxrss) * 1024 / 1e6})
	return nil
}

func median[T cmp.Ordered](samples []sample, of func(sample) T) T {
	values := make([]T, len(samples))
	for i, s := range samples {
		values[i] = of(s)
	}
	return rig.Quantile(values, 0.5)
}

func (c *contestant) median() sample {
	return sample{
		median(c.samples, func(s sample) time.Duration { return s.time }),
		median(c.samples, func(s sample) float64 { return s.peak }),
	}
}

// race runs the contestants in turn, and returns ours and the reference's best.
func race(dir string, args []string, runs int, egglogd, egglog string) (ours, best *contestant, err error) {
	ours = &contestant{command: []string{egglogd, "run"}}
	theirs := []*contestant{{command: []string{egglog}}, {command: []string{egglog, "--no-decomp"}}, {command: []string{egglog, "-j2"}}}
	for range runs {
		for _, c := range append(theirs, ours) {
			if err := c.run(dir, args); err != nil {
				return nil, nil, err
			}
		}
	}
	return ours, slices.MinFunc(theirs, func(a, b *contestant) int { return cmp.Compare(a.median().time, b.median().time) }), nil
}

func geometricMean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}

func main() {
	corpus := flag.String("corpus", "../shared/corpus", "the corpus's `folder`")
	egglog := flag.String("egglog", cmp.Or(os.Getenv("EGGLOG"), "egglog"), "the reference's `binary`")
	runs := flag.Int("runs", 5, "runs of each program in each setting")
	only := flag.String("k", "", "only the programs that match this `pattern`")
	flag.Parse()
	log.SetFlags(0)
	if err := compare(*corpus, *egglog, *only, max(*runs, 1)); err != nil {
		log.Fatal(err)
	}
}

func compare(corpus, egglog, only string, runs int) (err error) {
	pattern, err := regexp.Compile(only)
	if err != nil {
		return err
	}
	if egglog, err = exec.LookPath(egglog); err != nil {
		return err
	}
	if egglog, err = filepath.Abs(egglog); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "compare")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
	egglogd, err := rig.Build(scratch)
	if err != nil {
		return err
	}

	fmt.Println("| Program | egglogd s | Reference s | Its best setting | Speed-up | egglogd MB | Reference MB |\n|---|--:|--:|---|--:|--:|--:|")
	var speedups, memories []float64
	for _, p := range rig.BenchmarkSet() {
		if !pattern.MatchString(p.Name()) {
			continue
		}
		ours, best, err := race(filepath.Join(corpus, p.Group), p.Args(), runs, egglogd, egglog)
		if err != nil {
			return err
		}
		us, them := ours.median(), best.median()
		speedup := them.time.Seconds() / us.time.Seconds()
		if speedups = append(speedups, speedup); them.peak > 50 {
			memories = append(memories, us.peak/them.peak)
		}
		fmt.Printf("| %s | %.3f | %.3f | %s | %.1f× | %.0f | %.0f |\n", p.Name(), us.time.Seconds(), them.time.Seconds(),
			cmp.Or(strings.Join(best.command[1:], " "), "default"), speedup, us.peak, them.peak)
	}
	if len(speedups) == 0 {
		return errors.New("no program matches")
	}
	fmt.Printf("\nSpeed-up: %.1f× in geometric mean, %.1f× at least.\n", geometricMean(speedups), slices.Min(speedups))
	if len(memories) > 0 {
		fmt.Printf("Peak memory where the reference needs over 50 MB: %.0f%% of its own in geometric mean, %.0f%% at most.\n",
			100*geometricMean(memories), 100*slices.Max(memories))
	}
	return nil
}
