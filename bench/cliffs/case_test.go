package main

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"testing"

	"github.com/egglogd/egglogd/engine"
)

// Open and Write let an engine read a case's fact files.
func (f files) Open(name string) (io.ReadCloser, error) {
	text, ok := f[name]
	if !ok {
		return nil, fs.ErrNotExist
	}
	return io.NopCloser(bytes.NewReader(text)), nil
}

func (files) Write(string, []byte, bool) error { return errors.ErrUnsupported }

func TestTheSeedDecidesTheCase(t *testing.T) {
	for seed := range uint64(5) {
		first, again, next := newCase(seed).files(), newCase(seed).files(), newCase(seed+1).files()
		if !maps.EqualFunc(first, again, bytes.Equal) {
			t.Errorf("seed %d gives two different cases", seed)
		}
		delete(first, programFile)
		if delete(next, programFile); maps.EqualFunc(first, next, bytes.Equal) {
			t.Errorf("seeds %d and %d give the same data", seed, seed+1)
		}
	}
}

// smallCase has the query of a seed on a graph so small that any join is quick.
func smallCase(seed uint64) *benchCase {
	c, r := drawCase(seed)
	c.nodes, c.degree, c.copies, c.origins = minNodes, 1.5, min(c.copies, 2), 1
	if c.distribution == skewed {
		c.degree = 0.25 // Its edges gather at a few nodes.
	}
	c.generate(r)
	return c
}

func TestProgramsRunAndMatchAsTheirCasesSay(t *testing.T) {
	type kind struct {
		shape
		distribution
		use
	}
	seen := map[kind]bool{}
	for seed := range uint64(800) {
		c := smallCase(seed)
		seen[kind{c.shape, c.distribution, c.use}] = true
		f := c.files()
		program := string(f[programFile])
		result, err := engine.New(engine.Config{Dialect: engine.Dialect3}).Run(t.Context(), engine.Request{Program: program, Files: f})
		if err != nil || len(result.Warnings) > 0 {
			t.Fatalf("seed %d: %v, with the result %+v\n%s", seed, err, result, program)
		}
		if c.use == check {
			continue // The program itself says whether the query must match.
		}
		var found int64
		for _, table := range result.Outputs[0].(*engine.Sizes).Tables {
			if table.Name == "Out" {
				found = table.Rows
			}
		}
		if c.use == recursive {
			found-- // One row is the origin itself.
		}
		if (found > 0) != c.matches {
			t.Errorf("seed %d derives %d rows:\n%s", seed, found, program)
		}
	}
	if want := len(shapes) * len(distributions) * 4; len(seen) != want {
		t.Errorf("the seeds give %d of the %d kinds of case", len(seen), want)
	}
}
