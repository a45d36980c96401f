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
	dir     string
	command []string
	// setting is what sets it apart from others of the same binary.
	setting      string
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

// outcome is a race of our two commands against the reference's best setting. Serial is alone on one processor.
type outcome struct{ ours, alone, serial, best *contestant }

// duel races our commands against the reference in several settings.
func (b *bench) duel(runs int, dir string, args ...string) (outcome, error) {
	egglog, err := rig.Locate(b.egglog)
	if err != nil {
		return outcome{}, err
	}
	args = append([]string{quiet}, args...)
	var theirs []*contestant
	for _, setting := range rig.ReferenceSettings() {
		command := slices.Concat([]string{egglog}, strings.Fields(setting), args)
		theirs = append(theirs, &contestant{dir: dir, command: command, setting: cmp.Or(setting, "default")})
	}
	ours, alone, serial := b.ours(dir, args...), b.oursAlone(dir, args...), b.oursAlone(dir, append([]string{oneProcessor}, args...)...)
	if err := race(runs, append(theirs, ours, alone, serial)...); err != nil {
		return outcome{}, err
	}
	return outcome{ours, alone, serial, slices.MinFunc(theirs, byTime)}, nil
}
