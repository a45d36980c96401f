package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"github.com/egglogd/egglogd/bench/internal/rig"
	"github.com/egglogd/egglogd/engine"
)

// memory finds the process's peak under eight tenants that all run away.
func memory(ctx context.Context, b *bench) error {
	for _, limit := range []int64{1024 * mebibyte, 512 * mebibyte} {
		var outcome string
		peak, err := b.serve(limit, slices.Repeat([]string{"memory: 128MiB"}, 8), func(s *server) error {
			all := newCrowd(ctx)
			for _, c := range s.tenants {
				all.add(1, c.runAway)
			}
			time.Sleep(b.span)
			outcome = all.stop()
			return nil
		})
		if err != nil {
			return err
		}
		fmt.Printf("  --memory %d MiB: peak %d MiB, %.2f×; runaways: %s\n", limit/mebibyte, peak/mebibyte, float64(peak)/float64(limit), outcome)
	}
	return nil
}

// folder lets a program read the files under it.
type folder string

func (f folder) Open(name string) (io.ReadCloser, error) {
	return os.Open(filepath.Join(string(f), name))
}

func (folder) Write(string, []byte, bool) error { return errors.ErrUnsupported }

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// heap compares the bytes that an embedded engine counts with those that the collector finds alive.
func heap(ctx context.Context, b *bench) error {
	fmt.Println("| Program | Counted MB | Live MB | Counted / live |\n|---|--:|--:|--:|")
	for _, p := range rig.BenchmarkSet() {
		counted, live, err := weigh(ctx, folder(filepath.Join(b.corpus, p.Group)), p)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.2f | %.2f | %.2f |\n", p.Name(), float64(counted)/1e6, float64(live)/1e6, float64(counted)/float64(live))
	}
	return nil
}

func weigh(ctx context.Context, files folder, p rig.Program) (counted, live int64, err error) {
	engine.New(engine.Config{}).Close() // what all engines share is built on first use
	before := liveHeap()
	e := engine.New(engine.Config{})
	defer e.Close()
	_, err = e.Run(ctx, engine.Request{
		Program: fmt.Sprintf("(include %q)", p.Path), Files: files, FactDirectory: p.Facts,
		OnOutput: func(engine.Output) error { return nil }, OnWarning: func(engine.Diagnostic) error { return nil },
	})
	return e.Info().Memory, liveHeap() - before, err
}
