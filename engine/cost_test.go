package engine

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// These tests guard the engine's speed by what does not depend on the machine: steps, bytes and allocations.

const (
	graphRules = "(relation edge (i64 i64)) (relation hop (i64 i64)) (rule ((edge a b) (edge b c)) ((hop a c)))\n"
	sumRules   = "(datatype E (N i64) (Add E E) (Mul E E)) (rewrite (Add a b) (Add b a)) (rewrite (Mul a (N 1)) a)\n"
	aSum       = "(Mul (Add (N %[1]d) (N %[2]d)) (N 1))\n"
	// ringRules grow an e-graph about threefold in each iteration, with many unions.
	ringRules = `(datatype E (N i64) (Add E E) (Mul E E))
		(rewrite (Add a b) (Add b a)) (rewrite (Add a (Add b c)) (Add (Add a b) c))
		(rewrite (Mul a b) (Mul b a)) (rewrite (Mul a (Add b c)) (Add (Mul a b) (Mul a c)))
		(Mul (Add (N 1) (Add (N 2) (N 3))) (Add (N 4) (Add (N 5) (Add (N 6) (N 7)))))`
)

type cost struct {
	Stats
	allocations, allocatedBytes int64
}

// costOf uses one processor. Starting a helper allocates, and how often that happens depends on the machine and its load.
func costOf(t *testing.T, e *Engine, program string) cost {
	t.Helper()
	return costOn(t, 1, e, program)
}

func costOn(t *testing.T, processors int, e *Engine, program string) cost {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	result, err := e.Run(t.Context(), Request{Program: program, Limits: Limits{Processors: processors}, OnOutput: func(Output) error { return nil }})
	runtime.ReadMemStats(&after)
	if err != nil || result.Stop != Completed {
		t.Fatal(result.Stop, err)
	}
	return cost{result.Stats, int64(after.Mallocs - before.Mallocs), int64(after.TotalAlloc - before.TotalAlloc)}
}

func TestTenTimesTheInputCostsTenTimesAsMuch(t *testing.T) {
	for name, program := range map[string]func(n int) string{
		"facts": func(n int) string { return graphRules + numbered(n, "(edge %[1]d %[2]d)") + "(run 2)" },
		"globals": func(n int) string {
			return sumRules + "(let $g0 (N 0))" + numbered(n, "(let $g%[2]d (Add $g%[3]d (N %[2]d)))") + "(run 2)"
		},
		"rules": func(n int) string {
			return sumRules + numbered(n, "(rewrite (Mul a (N %[2]d)) (Add a (N %[1]d))) (Mul (N -1) (N %[2]d))") + "(run 3)"
		},
		"extracts": func(n int) string {
			return sumRules + numbered(n, aSum) + "(run 2)" + numbered(n, "(extract "+aSum+")")
		},
		"roots": func(n int) string {
			return sumRules + numbered(n, aSum) + "(run 2) (multi-extract 1 " + numbered(n, aSum) + ")"
		},
	} {
		small, large := costOf(t, New(Config{}), program(500)), costOf(t, New(Config{}), program(5000))
		if large.Steps > 11*small.Steps || large.allocations > 11*small.allocations || large.allocatedBytes > 16*small.allocatedBytes {
			t.Errorf("%s: %+v, and at ten times the size %+v", name, small, large)
		}
	}
}

func TestSaturationTakesFewStepsAndNoAllocationForAMatch(t *testing.T) {
	for processors := 1; processors <= 2; processors++ {
		c := costOn(t, processors, New(Config{}), ringRules+"(run 8)")
		if c.Matches < 100_000 || c.Steps > 17*c.Matches || c.allocations > c.Matches/100 || c.Memory > 64*c.Rows {
			t.Errorf("on %d processors: %+v", processors, c)
		}
	}
}

func TestOneNewFactCostsTheSameInALargeDatabase(t *testing.T) {
	for _, test := range []struct{ rules, each, fact string }{
		{graphRules, "(edge %[1]d %[2]d)", "(edge -%[2]d %[1]d) (run 1)"},
		{sumRules, aSum, "(Mul (N -%[2]d) (N 1)) (run 1)"},
	} {
		steps := func(n int) int64 {
			e := New(Config{})
			// The first facts pay for the indexes.
			costOf(t, e, test.rules+numbered(n, test.each)+"(run 3)"+numbered(200, test.fact))
			return costOf(t, e, fmt.Sprintf(test.fact, 250, 251)).Steps
		}
		if small, large := steps(500), steps(20_000); large > 2*small {
			t.Errorf("%s takes %d steps, and %d in a database forty times the size", test.fact, small, large)
		}
	}
}

func TestIdleRulesCostAStepEach(t *testing.T) {
	const rules = 1000
	e := New(Config{})
	costOf(t, e, sumRules+numbered(rules, "(rewrite (Add (Mul a (N %[2]d)) b) (Add a b))")+numbered(1000, aSum)+"(run 10)")
	if c := costOf(t, e, "(run-schedule (saturate (run)))"); c.Steps > 2*rules || c.allocations > 100 {
		t.Errorf("%+v", c)
	}
}

func TestTheOrderOfAtomsMakesNoCliff(t *testing.T) {
	atoms := []string{"(wide a b)", "(wide b c)", "(narrow c d)", "(wide d e)", "(rare e)"}
	base := New(Config{})
	costOf(t, base, `(relation wide (i64 i64)) (relation narrow (i64 i64)) (relation rare (i64)) (relation found (i64)) (rare 3)`+
		numbered(2000, "(wide %[3]d %[1]d) (wide 0 %[1]d) (narrow %[2]d %[3]d)"))
	var steps []int64
	var permute func(done int)
	permute = func(done int) {
		if done == len(atoms) {
			steps = append(steps, costOf(t, base, "(push) (rule ("+strings.Join(atoms, " ")+") ((found a))) (run 1) (check (found 0)) (pop)").Steps)
		}
		for i := done; i < len(atoms); i++ {
			atoms[done], atoms[i] = atoms[i], atoms[done]
			permute(done + 1)
			atoms[done], atoms[i] = atoms[i], atoms[done]
		}
	}
	permute(0)
	// The first order pays for the indexes.
	if least, most := slices.Min(steps[1:]), slices.Max(steps[1:]); 2*most > 3*least {
		t.Errorf("the orders take from %d to %d steps", least, most)
	}
}

func TestALongProgramIsNotHeldAsOneTree(t *testing.T) {
	const lines = 100_000
	program := "(relation r (i64))\n" + numbered(lines, "(r %[1]d) (r %[2]d) (r %[3]d) ; and a comment\n")
	e := New(Config{Memory: 48 << 20}) // the tree takes 100 MB
	if got := mustRun(t, e, "(push)"+program+"(print-size r) (pop)"); got != fmt.Sprintln(lines+1) {
		t.Errorf("got %s", got)
	}
	for _, mistake := range []string{"(r 1", "(sort)", "(r 1))"} {
		result, err := e.Run(t.Context(), Request{Program: "(print-size) " + program + mistake + strings.Repeat("\n(r 0)", lines)})
		failure, ok := errors.AsType[*Error](err)
		if !ok || failure.Kind != KindSyntax || failure.Line != lines+2 || len(result.Outputs) > 0 {
			t.Errorf("%s gave %d outputs and %v", mistake, len(result.Outputs), err)
		}
	}
}

func TestManySetsTakeTheirRoomOnceAndGiveItBack(t *testing.T) {
	const n, bytesPerSet = 600, 12
	e := New(Config{})
	costOf(t, e, "(relation r (i64)) (function sum (i64) i64 :merge (+ old new)) (ruleset doomed)"+numbered(n, "(r %[1]d)")+
		`(rule ((r a) (r b)) ((set (sum a) b)) :ruleset doomed) (rule () ((panic "no")) :ruleset doomed)`)
	before := e.Info().Memory
	if c := costOf(t, e, "(fail (run doomed 1))"); c.allocatedBytes > n*n*bytesPerSet*3/2 || c.Memory > before+64<<10 {
		t.Errorf("%d bytes before, and then %+v", before, c)
	}
	if got := mustRun(t, e, "(rule ((r a) (r b)) ((set (sum a) b))) (run 1) (extract (sum 0)) (extract (sum 599))"); got != "179700\n179700\n" {
		t.Errorf("the sums are %s", got)
	}
}

func TestExtractionTakesNoLongerInASortOfManyConstructors(t *testing.T) {
	const depth = 3000
	steps := func(constructors int) int64 {
		e, chain := New(Config{}), strings.Builder{}
		for i := range depth {
			fmt.Fprintf(&chain, "(C%d ", i%constructors+1)
		}
		text := chain.String() + "(End)" + strings.Repeat(")", depth)
		costOf(t, e, "(datatype E (End) "+numbered(constructors, "(C%[2]d E)")+" (Late E)) (let $e "+text+") (rewrite (C1 x) (Late x)) (run 1)")
		result, err := e.Run(t.Context(), Request{Program: "(extract $e)"})
		if err != nil || textOf(t, result.Outputs) != text+"\n" {
			t.Fatalf("with %d constructors, the term changed: %v", constructors, err)
		}
		return result.Stats.Steps
	}
	if few, many := steps(2), steps(500); many > 2*few {
		t.Errorf("%d steps with 2 constructors, and %d with 500", few, many)
	}
}

func TestFactFilesInARowShareTheirRoom(t *testing.T) {
	const size = 1 << 20
	padding := strings.Repeat(" ", size) + "\n"
	files := memoryFiles{"quoted": `"q"` + padding, "other": "another" + padding, "short": "s"}
	program := `(relation a (String)) (input a "quoted")` + numbered(20, `(relation b%[1]d (String)) (input b%[1]d "other")`) + `(input a "short")`
	e := New(Config{})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	result, err := e.Run(t.Context(), Request{Program: program + `(check (a "\"q\"") (a "s") (b7 "another")) (print-size a)`, Files: files})
	runtime.ReadMemStats(&after)
	if err != nil || textOf(t, result.Outputs) != "2\n" {
		t.Fatal(result.Outputs, err)
	}
	if len(result.Warnings) != 1 || result.Warnings[0].File != "quoted" || !strings.HasPrefix(result.Warnings[0].Excerpt, `"q"`) {
		t.Errorf("the warnings are %+v", result.Warnings)
	}
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 8*size || result.Stats.Memory > size/2 {
		t.Errorf("%d bytes were allocated, and %d are held", allocated, result.Stats.Memory)
	}
}

func TestTheDAGOfManyRootsIsSizedOnce(t *testing.T) {
	shared := strings.Repeat("(Add (N -1) ", 900) + "(N -2)" + strings.Repeat(")", 900)
	for _, roots := range []int{3000, 4000, 5000} { // doubling would fit at most one of them
		program := sumRules + "(let $shared " + shared + ") (multi-extract 1 " + numbered(roots, "(Mul $shared (N %[1]d))") + ")"
		result, err := New(Config{}).Run(t.Context(), Request{Program: program})
		if err != nil {
			t.Fatal(err)
		}
		if e, ok := result.Outputs[0].(*Extraction); !ok || len(e.Terms) != roots || cap(e.DAG) > len(e.DAG)*11/10 {
			t.Errorf("%d roots gave %d terms, and %d nodes in room for %d", roots, len(e.Terms), len(e.DAG), cap(e.DAG))
		}
	}
}
