// Package liveness_test runs the analysis on its own facts, and on random functions beside the textbook's algorithm.
package liveness_test

import (
	"fmt"
	"io"
	"math/bits"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine"
)

// folder reads this folder's files, except those that it has a text for.
type folder map[string]string

func (f folder) Open(name string) (io.ReadCloser, error) {
	if text, ok := f[name]; ok {
		return io.NopCloser(strings.NewReader(text)), nil
	}
	return os.Open(name)
}

func (folder) Write(string, []byte, bool) error { return os.ErrPermission }

func run(t *testing.T, config engine.Config, files folder, program string) string {
	t.Helper()
	e := engine.New(config)
	defer e.Close()
	result, err := e.Run(t.Context(), engine.Request{Program: program, Files: files, ProofTesting: config.Proofs})
	if err != nil || len(result.Warnings) > 0 {
		t.Fatal(err, result.Warnings, files)
	}
	return result.String()
}

func TestTheExamplePrintsWhatItSays(t *testing.T) {
	program, err := os.ReadFile("main.egg")
	if err != nil {
		t.Fatal(err)
	}
	want := ""
	for line := range strings.Lines(string(program)) {
		if text, ok := strings.CutPrefix(line, ";> "); ok {
			want += text
		}
	}
	for _, config := range []engine.Config{{}, {Naive: true}, {Proofs: true}} {
		if got := strings.ReplaceAll(run(t, config, nil, string(program)), "\r", ""); got != want {
			t.Errorf("with %+v it printed\n%swant\n%s", config, got, want)
		}
	}
}

// instruction has its variables as sets of bits.
type instruction struct {
	next                         []int
	reads, writes, before, after uint8
	reached                      bool
}

// solve iterates the data-flow equations until nothing can change any more.
func solve(code []instruction) {
	code[0].reached = true
	for range 2 * len(code) {
		for i := range code {
			c := &code[i]
			if !c.reached {
				continue
			}
			for _, j := range c.next {
				code[j].reached, c.after = true, c.after|code[j].before
			}
			c.before = c.reads | c.after&^c.writes
		}
	}
}

func TestTheRulesAgreeWithTheDataFlowEquations(t *testing.T) {
	const size, perBlock = 24, 4
	for seed := range uint64(20) {
		rng, code, files := rand.New(rand.NewPCG(seed, 0)), make([]instruction, size), folder{}
		for i := range code {
			if i+1 < size && rng.IntN(12) > 0 {
				code[i].next = append(code[i].next, i+1)
			}
			if i == 0 || rng.IntN(3) == 0 {
				code[i].next = append(code[i].next, rng.IntN(size))
			}
			read, written := rng.IntN(8), rng.IntN(8)
			code[i].reads, code[i].writes = 1<<read, 1<<written
			files["instruction.csv"] += fmt.Sprintf("%d,b%d,i%[1]d\n", i, i/perBlock)
			files["reads.csv"] += fmt.Sprintf("%d,v%d\n", i, read)
			files["writes.csv"] += fmt.Sprintf("%d,v%d\n", i, written)
			for _, j := range code[i].next {
				files["next.csv"] += fmt.Sprintf("%d,%d\n", i, j)
			}
		}
		solve(code)
		program := `(import "rules.egg")`
		for _, table := range []string{"instruction", "next", "reads", "writes"} {
			program += fmt.Sprintf(`(input %s "%[1]s.csv" :mode csv)`, table)
		}
		program += "(run-schedule (saturate (run)))\n"
		expect := func(holds bool, fact string, args ...any) {
			if !holds {
				fact = "(not-exists " + fact + ")"
			}
			program += fmt.Sprintf("(check "+fact+")\n", args...)
		}
		var pressure [size / perBlock]int
		for i, c := range code {
			expect(!c.reached, `(unreachable "i%d")`, i)
			expect(c.reached && c.writes&c.after == 0, `(dead-store "i%d")`, i)
			pressure[i/perBlock] = max(pressure[i/perBlock], bits.OnesCount8(c.before))
		}
		for v := range 8 {
			expect(code[0].before>>v&1 != 0, `(maybe-uninitialized "v%d")`, v)
		}
		for block, n := range pressure {
			expect(true, `(= (pressure "b%d") %d)`, block, n)
		}
		run(t, engine.Config{Proofs: seed%2 == 0}, files, program)
	}
}
