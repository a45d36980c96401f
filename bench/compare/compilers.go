package main

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// compilers races the command egglog against another build of it on the compiler set, on one processor and on two.
func compilers(b *bench) error {
	if b.other == "" {
		return errors.New("name the other build of egglog with -other")
	}
	other, err := rig.Locate(b.other)
	if err != nil {
		return err
	}
	fmt.Println("| Program | `-j1` s | Speed-up | `-j2` s | Speed-up | Memory | Serial share |\n|---|--:|--:|--:|--:|--:|--:|")
	var onOne, onTwo, memories []float64
	for _, p := range rig.CompilerSet() {
		if !b.only.MatchString(p.Name()) {
			continue
		}
		runner := func(binary, processors string) *contestant {
			return &contestant{dir: filepath.Join(b.corpus, p.Group), command: append([]string{binary, quiet, processors}, p.Args()...)}
		}
		one, two := runner(b.engineOnly, oneProcessor), runner(b.engineOnly, "-j2")
		otherOne, otherTwo := runner(other, oneProcessor), runner(other, "-j2")
		if err := race(b.runs, one, otherOne, two, otherTwo); err != nil {
			return err
		}
		first, second, memory := otherOne.seconds()/one.seconds(), otherTwo.seconds()/two.seconds(), two.megabytes()/otherTwo.megabytes()
		onOne, onTwo, memories = append(onOne, first), append(onTwo, second), append(memories, memory)
		fmt.Printf("| %s | %.3f | %.2f× | %.3f | %.2f× | %.2f× | %s |\n", p.Name(), one.seconds(), first, two.seconds(), second, memory, serialShare(one, two))
	}
	if len(onOne) == 0 {
		return errors.New("no program matches")
	}
	fmt.Printf("\nIn geometric mean: %.2f× on one processor, %.2f× on two, and %.2f× the memory.\n",
		geometricMean(onOne), geometricMean(onTwo), geometricMean(memories))
	return nil
}

// serialShare is the share of a run that Amdahl's law says is serial, given its times on one processor and on two.
func serialShare(one, two *contestant) string {
	return fmt.Sprintf("%.0f%%", 100*min(max(2*two.seconds()/one.seconds()-1, 0), 1))
}
