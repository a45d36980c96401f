package main

import (
	"cmp"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// contestant is a command line with the samples taken of it.
type contestant struct {
	dir          string
	command      []string
	times, peaks []float64
	// output is what its last run printed.
	output string
}

// quiet skips the printing of results, in egglogd and the reference alike.
const quiet = "--mode=no-messages"

const oneProcessor = "-j1"

// ours is egglogd run, with the given arguments.
func (b *bench) ours(dir string, args ...string) *contestant {
	return &contestant{dir: dir, command: append([]string{b.egglogd, "run"}, args...)}
}

func (c *contestant) run() error {
	var output, complaints strings.Builder
	cmd := exec.Command(c.command[0], c.command[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = c.dir, &output, &complaints
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, complaints.String()[max(complaints.Len()-1000, 0):])
	}
	took := time.Since(start)
	usage, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage)
	if !ok {
		return errors.New("this system does not report peak memory")
	}
	c.times, c.peaks, c.output = append(c.times, took.Seconds()), append(c.peaks, float64(usage.Maxrss)*1024/1e6), output.String()
	return nil
}

func (c *contestant) seconds() float64   { return rig.Median(c.times) }
func (c *contestant) megabytes() float64 { return rig.Median(c.peaks) }

func byTime(a, b *contestant) int { return cmp.Compare(a.seconds(), b.seconds()) }

// race runs the contestants in turn, so that a change in the machine's speed meets them all.
func race(runs int, contestants ...*contestant) error {
	for range runs {
		for _, c := range contestants {
			if err := c.run(); err != nil {
				return err
			}
		}
	}
	return nil
}

// oursAlone is the engine-only command, with the given arguments.
func (b *bench) oursAlone(dir string, args ...string) *contestant {
	return &contestant{dir: dir, command: append([]string{b.engineOnly}, args...)}
}

// outcome is a race of our two commands against the reference's best setting. Serial is alone on one
// processor. Best is nil if the reference has not taken part.
type outcome struct{ ours, alone, serial, best *contestant }

// duel races our commands against the reference in several settings.
func (b *bench) duel(runs int, dir string, args ...string) (outcome, error) {
	egglog, err := rig.Locate(b.egglog)
	if err != nil {
		return outcome{}, err
	}
	var theirs []*contestant
	for _, setting := range rig.ReferenceSettings() {
		theirs = append(theirs, &contestant{dir: dir, command: slices.Concat([]string{egglog, quiet}, strings.Fields(setting), args)})
	}
	o := b.entrants(dir, args)
	err = race(runs, append(theirs, o.ours, o.alone, o.serial)...)
	if err == nil {
		o.best = slices.MinFunc(theirs, byTime)
	}
	return o, err
}

// walkover is duel for a program that the reference cannot run.
func (b *bench) walkover(runs int, dir string, args ...string) (outcome, error) {
	o := b.entrants(dir, args)
	return o, race(runs, o.alone, o.serial)
}

func (b *bench) entrants(dir string, args []string) outcome {
	args = append([]string{quiet}, args...)
	return outcome{ours: b.ours(dir, args...), alone: b.oursAlone(dir, args...), serial: b.oursAlone(dir, append([]string{oneProcessor}, args...)...)}
}
