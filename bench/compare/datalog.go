package main

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/egglogd/egglogd/bench/internal/rig"
)

// The reference can run only the classic workloads.
var (
	classicWorkloads = []string{"closure", "same-generation", "andersen", "aliases", "shortest-paths", "triangles"}
	flowWorkloads    = []string{"liveness", "dominators"}
)

// datalog races egglogd against the reference and against Ascent, which compiles the same rules to Rust.
func datalog(b *bench) error {
	egglog, err := rig.Locate(b.egglog)
	if err != nil {
		return err
	}
	ascent, err := buildDriver("ascent", "ascent-datalog")
	if err != nil {
		return err
	}
	generator := filepath.Join(filepath.Dir(b.corpus), "datalog")
	if out, err := exec.Command(generator, b.scratch, strconv.Itoa(b.seed)).CombinedOutput(); err != nil {
		return fmt.Errorf("writing the workloads: %w\n%s", err, out)
	}
	if err := writeFlowWorkloads(b.scratch, b.seed); err != nil {
		return fmt.Errorf("writing the workloads: %w", err)
	}
	fmt.Println("| Workload | egglogd s | Ascent s | Speed-up | With `-j1` | Parallel Ascent s | Reference s | egglogd MB | Reference MB | Serial share |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|")
	var overAscent, oneOverAscent, overReference []float64
	for _, name := range slices.Concat(classicWorkloads, flowWorkloads) {
		if !b.only.MatchString(name) {
			continue
		}
		dir := filepath.Join(b.scratch, name)
		ours, theirs := b.ours(dir, "main.egg"), &contestant{dir: dir, command: []string{egglog, "main.egg"}}
		one := b.ours(dir, oneProcessor, "main.egg")
		serial := &contestant{dir: dir, command: []string{ascent, "serial", name}}
		parallel := &contestant{dir: dir, command: []string{ascent, "parallel", name}}
		field, classic := []*contestant{ours, one, serial, parallel}, slices.Contains(classicWorkloads, name)
		if classic {
			field = append(field, theirs)
		}
		if err := race(b.runs, field...); err != nil {
			return err
		}
		if err := sameSizes(ours, field[1:]...); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		overAscent, oneOverAscent = append(overAscent, serial.seconds()/ours.seconds()), append(oneOverAscent, serial.seconds()/one.seconds())
		theirSeconds, theirMegabytes := "–", "–"
		if classic {
			overReference = append(overReference, theirs.seconds()/ours.seconds())
			theirSeconds, theirMegabytes = fmt.Sprintf("%.3f", theirs.seconds()), fmt.Sprintf("%.0f", theirs.megabytes())
		}
		fmt.Printf("| %s | %.3f | %.3f | %.2f× | %.2f× | %.3f | %s | %.0f | %s | %s |\n", name, ours.seconds(), serial.seconds(),
			serial.seconds()/ours.seconds(), serial.seconds()/one.seconds(), parallel.seconds(), theirSeconds, ours.megabytes(), theirMegabytes,
			serialShare(one, ours))
	}
	if len(overAscent) == 0 {
		return errors.New("no workload matches")
	}
	fmt.Printf("\nSpeed-up over Ascent's serial build: %.2f× in geometric mean, %.2f× at least.\n", geometricMean(overAscent), slices.Min(overAscent))
	if len(overReference) > 0 {
		fmt.Printf("Over the reference: %.1f× and %.1f×.\n", geometricMean(overReference), slices.Min(overReference))
	}
	fmt.Printf("With %s, over Ascent's serial build: %.2f× and %.2f×.\n", oneProcessor, geometricMean(oneOverAscent), slices.Min(oneOverAscent))
	return nil
}

// sameSizes checks that each table whose size the others have printed has that size in egglogd too.
func sameSizes(ours *contestant, others ...*contestant) error {
	sizes := rig.Sizes(ours.output)
	for _, other := range others {
		theirs := rig.Sizes(other.output)
		if len(theirs) == 0 {
			return fmt.Errorf("%v printed no sizes", other.command)
		}
		for table, rows := range theirs {
			if sizes[table] != rows {
				return fmt.Errorf("%s has %d rows, but %d after %v", table, sizes[table], rows, other.command)
			}
		}
	}
	return nil
}
