package engine

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

const additionsSchema = randomSchema + `(let-scheduler copying (back-off :match-limit 1 :ban-length 1))
(let-scheduler owing (back-off :match-limit 1 :ban-length 2 :hold-matches))
(primitive twice (E) E (G _0 _0))
(rule ((R x y)) ((P 1) (twice x)) :ruleset b)
`

// addition writes a command, which often uses what egglog-python asks of the language.
func (g *generator) addition() string {
	step := func() string { return "(run-with " + g.pick("copying", "owing") + " " + g.pick("a", "b", "both") + ")" }
	switch g.IntN(12) {
	case 0, 1, 2:
		return "(run-schedule " + step() + " " + step() + ")"
	case 3:
		return fmt.Sprintf("(run-schedule %s (delete %s) (push) %s (eval %s) (pop) %s)", step(), g.call(1), step(), g.call(2), step())
	case 4:
		return fmt.Sprintf("(extract %s %d :extractor greedy-dag)", g.call(2), g.IntN(3))
	case 5:
		return g.rule()
	}
	return g.command()
}

func TestRandomAdditionsGoOnAlikeInEveryWayAndAreProved(t *testing.T) {
	eachSeed(t, 12, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng, deletes: true, ordered: true}
		requests, want, plain := []string{additionsSchema}, "", New(Config{})
		mustRun(t, plain, additionsSchema)
		try := func(program string) {
			if result, err := plain.Run(t.Context(), Request{Program: program}); err == nil {
				requests, want = append(requests, program), want+result.String()
			} else if errorKind(err) == KindInternal {
				t.Fatalf("%v\n%s", err, program)
			}
		}
		for len(requests) < 40 && plain.Info().Rows < manyRows {
			try(g.addition())
		}
		try(`(keep-best "R" "Q" "G"` + g.pick(")", " :extractor greedy-dag)"))
		try("(run both 1) (print-size)")
		// Under proof testing, each check builds and verifies the proof of one row.
		for _, table := range []string{"R", "Q", "G"} {
			for row := range strings.Lines(mustRun(t, plain, "(print-function "+table+" 8)")) {
				if call, _, ok := strings.Cut(row, " -> "); ok && !strings.Contains(call, "-of") {
					try("(check " + call + ")")
				}
			}
		}
		for _, proofs := range []bool{false, true} {
			if got := inEveryWay(t, Config{Proofs: proofs}, requests); got != want {
				t.Fatalf("with proofs %v, got\n%s\nwant\n%s\nfrom\n%s", proofs, got, want, strings.Join(requests, "\n"))
			}
		}
	})
}

func TestHoldingMatchesDoesNotChangeWhereRulesSaturate(t *testing.T) {
	eachSeed(t, 30, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng}
		// What these give depends on the order in which the rules run.
		program := withoutLines(randomSchema+g.commands(25), "subsume", "!=", "(= (least")
		var states []string
		for _, step := range []string{"both", "(run-with s both)"} {
			e := New(Config{})
			result, err := e.Run(t.Context(), Request{
				Program: program + "(let-scheduler s (back-off :match-limit 1 :hold-matches)) (run-schedule (saturate " + step + "))",
				Limits:  Limits{Rows: 10 * manyRows, Iterations: 200},
			})
			if err != nil {
				t.Fatal(err)
			} else if result.Stop != Completed {
				return
			}
			states = append(states, stateUpToIDs(e))
		}
		if states[0] != states[1] {
			t.Fatalf("got\n%s\nwant\n%s\nfrom\n%s", states[1], states[0], program)
		}
	})
}

func withoutLines(program string, words ...string) (rest string) {
lines:
	for line := range strings.Lines(program) {
		for _, word := range words {
			if strings.Contains(line, word) {
				continue lines
			}
		}
		rest += line
	}
	return rest
}

func TestTheAdditionsLeaveNoTraceWhenMemoryRunsOut(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, rng *rand.Rand) {
		g, e := &generator{Rand: rng, deletes: true}, New(Config{})
		mustRun(t, e, additionsSchema)
		for range 30 {
			_, _ = e.Run(t.Context(), Request{Program: g.addition(), Limits: Limits{Rows: manyRows}}) // a failure leaves the engine as it was
		}
		saved, refused := snapshotOf(t, e), 0
		const program = `(run-schedule (run-with owing both) (print-table-stats) (extract (twice (L 0)) 2 :extractor greedy-dag) (keep-best "P" "L"))`
		for memory := int64(16 << 10); memory < 256<<10; memory += 1 << 10 {
			tight, err := Load(t.Context(), bytes.NewReader(saved), Config{Memory: memory})
			if err != nil {
				continue
			}
			if _, err := tight.Run(t.Context(), Request{Program: program}); err != nil {
				if refused++; errorKind(err) != KindMemory || !bytes.Equal(saved, snapshotOf(t, tight)) {
					t.Fatalf("with %d bytes, got %v", memory, err)
				}
			}
			audit(t, tight)
		}
		if refused == 0 {
			t.Error("memory never ran out")
		}
	})
}
