package main

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// timing is how one binary did on a case.
type timing struct {
	// Time is the cap if the run was ended there.
	Time   time.Duration
	Capped bool
	// Setting is the reference's fastest.
	Setting string
	Sizes   map[string]int
}

// runOnce runs the case in dir, and ends the process at the limit.
func runOnce(ctx context.Context, dir string, limit time.Duration, command []string) (timing, error) {
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var output, complaints strings.Builder
	cmd := exec.CommandContext(limited, command[0], slices.Concat(command[1:], []string{programFile})...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &output, &complaints
	start := time.Now()
	err := cmd.Run()
	took := time.Since(start)
	switch {
	case ctx.Err() != nil:
		return timing{}, ctx.Err()
	case err != nil && limited.Err() != nil:
		return timing{Time: limit, Capped: true}, nil
	case err != nil:
		return timing{}, fmt.Errorf("%s: %w\n%s", cmd, err, complaints.String()[max(complaints.Len()-1000, 0):])
	}
	sizes := rig.Sizes(output.String())
	if len(sizes) == 0 {
		return timing{}, fmt.Errorf("%s printed no table sizes", cmd)
	}
	return timing{Time: took, Sizes: sizes}, nil
}

// racer times the binaries on the case that lies in its folder.
type racer struct {
	egglogd, egglog, dir string
	limit                time.Duration
	runs                 int
}

// median returns the middle one of several runs. It does not repeat a first run that reached the limit.
func (r racer) median(ctx context.Context, limit time.Duration, command ...string) (timing, error) {
	var timings []timing
	for range r.runs {
		t, err := runOnce(ctx, r.dir, limit, command)
		if err != nil || t.Capped && len(timings) == 0 {
			return t, err
		}
		timings = append(timings, t)
	}
	slices.SortFunc(timings, func(a, b timing) int { return cmp.Compare(a.Time, b.Time) })
	return timings[len(timings)/2], nil
}

func (r racer) ours(ctx context.Context) (timing, error) {
	return r.median(ctx, r.limit, r.egglogd)
}

// theirs returns the reference's best setting. A setting is ended as soon as it can no longer be the best.
func (r racer) theirs(ctx context.Context) (timing, error) {
	best := timing{Time: r.limit, Capped: true}
	for _, setting := range rig.ReferenceSettings() {
		t, err := r.median(ctx, best.Time, append([]string{r.egglog}, strings.Fields(setting)...)...)
		if err != nil {
			return timing{}, err
		}
		if !t.Capped && (best.Capped || t.Time < best.Time) {
			best = t
			best.Setting = cmp.Or(setting, "default")
		}
	}
	return best, nil
}
