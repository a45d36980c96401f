package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// release compares this build with another on the benchmark set.
func release(b *bench) error {
	if b.other == "" {
		return errors.New("name the other build with -other")
	}
	other, err := rig.Locate(b.other)
	if err != nil {
		return err
	}
	return b.ratios("This build", "The other", func(dir string, args []string) (*contestant, *contestant) {
		return b.ours(dir, args...), &contestant{dir: dir, command: append([]string{other, "run"}, args...)}
	})
}

// ratios races two ways of running each program of the benchmark set, and divides the first one's time and memory by the second's.
func (b *bench) ratios(first, second string, pair func(dir string, args []string) (*contestant, *contestant)) error {
	fmt.Printf("| Program | %s s | %s s | Time | %[1]s MB | %[2]s MB | Memory |\n|---|--:|--:|--:|--:|--:|--:|\n", first, second)
	var times, memories []float64
	for _, p := range rig.BenchmarkSet() {
		if !b.only.MatchString(p.Name()) {
			continue
		}
		x, y := pair(filepath.Join(b.corpus, p.Group), append([]string{quiet}, p.Args()...))
		if err := race(b.runs, x, y); err != nil {
			return err
		}
		time, memory := x.seconds()/y.seconds(), x.megabytes()/y.megabytes()
		times, memories = append(times, time), append(memories, memory)
		fmt.Printf("| %s | %.3f | %.3f | %.2f× | %.0f | %.0f | %.2f× |\n", p.Name(), x.seconds(), y.seconds(), time, x.megabytes(), y.megabytes(), memory)
	}
	if len(times) == 0 {
		return errors.New("no program matches")
	}
	fmt.Printf("\nTime: %.2f× in geometric mean, %.2f× at most. Memory: %.2f× in geometric mean, %.2f× at most.\n",
		geometricMean(times), slices.Max(times), geometricMean(memories), slices.Max(memories))
	return nil
}
