package engine

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/internal/testenv"
)

// manyRows is where a random program has grown enough.
const manyRows = 400

// exactState prints everything that decides how an engine goes on.
func exactState(e *Engine) string {
	var text strings.Builder
	fmt.Fprintln(&text, e.in.State.DB.Classes(), e.in.State.DB.Values.Mark(), e.in.State.Pushes())
	for _, table := range e.in.State.DB.Tables {
		for row := range table.Len() {
			if !table.Dead(row) {
				fmt.Fprintln(&text, table.Name, table.Row(row), table.Subsumed(row))
			}
		}
	}
	return text.String() + unseenRows(e)
}

// unseenRows prints how many rows of each of a rule's tables are new to it, which is all that its watermark says.
func unseenRows(e *Engine) string {
	var text strings.Builder
	for _, rule := range e.in.State.Catalog.Rules {
		for _, atom := range rule.Query.Atoms {
			table := e.in.State.DB.Tables[atom.Table]
			fmt.Fprint(&text, table.Rows().Count(table.Since(e.in.State.DB.Watermark(rule.ID)), table.Len(), 0), " ")
		}
		fmt.Fprintln(&text, len(rule.Query.Atoms) == 0 && e.in.State.DB.Watermark(rule.ID) == 0)
	}
	return text.String()
}

// orderedState prints the rows in their order, with each class and container as its rank among those
// that the rows hold. That is all that programs can see of them, whenever dead ones were last freed.
func orderedState(e *Engine) string {
	d, held := e.in.State.DB, map[bool][]value.Value{}
	var text strings.Builder
	var describe func(sort *value.Sort, v value.Value, final bool)
	describe = func(sort *value.Sort, v value.Value, final bool) {
		if sort.Kind < value.KindClass {
			if final {
				text.WriteString(d.Values.Describe(sort, v) + " ")
			}
			return
		}
		if list := held[sort.IsContainer()]; final {
			rank, _ := slices.BinarySearch(list, v)
			fmt.Fprint(&text, "#", rank, " ")
		} else {
			held[sort.IsContainer()] = append(list, v)
		}
		if sort.IsContainer() {
			for _, element := range d.Values.Content(v) {
				describe(sort.Params[0], element, final)
			}
		}
	}
	for _, final := range []bool{false, true} {
		for _, table := range d.Tables {
			for row := table.Next(0, table.Len(), 0); row < table.Len(); row = table.Next(row+1, table.Len(), 0) {
				for col, v := range table.Row(row) {
					describe(table.Columns[col], v, final)
				}
				if final {
					fmt.Fprintln(&text, table.Name, table.Subsumed(row))
				}
			}
		}
		for kind, list := range held {
			held[kind] = slices.Compact(slices.Sorted(slices.Values(list)))
		}
	}
	return text.String() + unseenRows(e)
}

// stateUpToIDs prints the rows with each class named by its shortest term.
func stateUpToIDs(e *Engine) string {
	names := map[value.Value]string{}
	var name func(sort *value.Sort, v value.Value) string
	name = func(sort *value.Sort, v value.Value) string {
		switch {
		case sort.IsContainer():
			var parts []string
			for _, element := range e.in.State.DB.Values.Content(v) {
				parts = append(parts, name(sort.Params[0], element))
			}
			if sort.Kind == value.KindSet {
				slices.Sort(parts)
			}
			return fmt.Sprint(parts)
		case sort.Kind != value.KindClass:
			return e.in.State.DB.Values.Describe(sort, v)
		case names[v] == "":
			return "?"
		}
		return names[v]
	}
	var lines []string
	for changed := true; changed; {
		changed, lines = false, nil
		for _, table := range e.in.State.DB.Tables {
			for row := table.Next(0, table.Len(), 0); row < table.Len(); row = table.Next(row+1, table.Len(), 0) {
				call, out := "("+table.Name, table.Out(row)
				for col, v := range table.Row(row)[:table.Width()-1] {
					call += " " + name(table.Columns[col], v)
				}
				call += ")"
				if old := names[out]; e.in.State.Catalog.Funcs[table.ID].Constructor && !strings.Contains(call, "?") &&
					(old == "" || len(call) < len(old) || len(call) == len(old) && call < old) {
					names[out], changed = call, true
				}
				lines = append(lines, fmt.Sprint(call, name(table.Output(), out), table.Subsumed(row)))
			}
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func TestSemiNaiveEqualsNaive(t *testing.T) {
	eachSeed(t, 150, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng}
		semi, naive := New(Config{}), New(Config{Naive: true})
		for program, step := randomSchema, 0; step < 25 && semi.in.State.DB.Rows() < manyRows; step++ {
			mustRun(t, semi, program)
			mustRun(t, naive, program)
			audit(t, semi)
			if a, b := stateUpToIDs(semi), stateUpToIDs(naive); a != b {
				t.Fatalf("after %s\nsemi-naive has\n%s\nnaive has\n%s", program, a, b)
			}
			program = g.commands(2)
		}
	})
}

func TestTheOrderOfRulesDecidesNothingButIDs(t *testing.T) {
	eachSeed(t, 400, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng, deletes: rng.IntN(3) > 0, observers: true}
		facts, rules := randomSchema+"(F $g) (G $g $h)", make([]string, 3+rng.IntN(6))
		for range 12 {
			facts += g.action()
		}
		for i := range rules {
			if rules[i] = g.rule(); i%2 == 0 {
				rules[i] = fmt.Sprintf(`(rule () (%s %s) :ruleset a :name "always %d")`, g.observer(), g.observer(), i)
			}
		}
		var want string
		for range 3 {
			e, program := New(Config{}), facts+strings.Join(rules, "\n")
			mustRun(t, e, program)
			for i := 0; i < 3 && e.in.State.DB.Rows() < manyRows; i++ {
				mustRun(t, e, "(run both 1)")
			}
			if got := stateUpToIDs(e); want == "" {
				want = got
			} else if got != want {
				t.Fatalf("%s\ngives\n%s\nand in another order\n%s", program, got, want)
			}
			rng.Shuffle(len(rules), func(i, j int) { rules[i], rules[j] = rules[j], rules[i] })
		}
	})
}

func TestRandomProgramsAgreeWithTheReference(t *testing.T) {
	testenv.Reference(t)
	eachSeed(t, 150, func(t *testing.T, rng *rand.Rand) {
		g, e := &generator{Rand: rng, deletes: true}, New(Config{})
		mustRun(t, e, randomSchema)
		var lines []string
		for len(lines) < 60 && e.in.State.DB.Rows() < manyRows {
			// The reference fails on subsuming a row that is new.
			if command := g.command(); !strings.Contains(command, "subsume") {
				mustRun(t, e, command)
				lines = append(lines, command+" (print-size)")
			}
		}
		compareLines(t, randomSchema, lines, func(line, ours, theirs string) {
			t.Fatalf("%s\nat %s\nwe have %s\nnot %s", strings.Join(lines, "\n"), line, ours, theirs)
		})
	})
}

// fuse is a context that ends after some steps of an engine's work.
type fuse struct {
	context.Context
	engine      *Engine
	checkpoints int
}

func (f *fuse) Err() error {
	if f.checkpoints--; f.checkpoints < 0 {
		return context.Canceled
	}
	b := f.engine.in.State.Budget
	checkpoint := b.Checkpoint
	b.Checkpoint = nil
	b.Poll()
	b.Spend(4090) // so that the next checkpoint comes within a few steps
	b.Checkpoint = checkpoint
	return nil
}

// disturb does work that must leave no trace, and returns the engine to go on with.
func disturb(t *testing.T, e *Engine, g *generator) *Engine {
	noise := g.commands(6) + "(run both 2)"
	limits := Limits{Rows: 2 * manyRows}
	if e.in.State.Pushes() > 0 && g.IntN(2) == 0 {
		noise += "(pop)" + g.commands(3)
	}
	failing := Request{Program: noise + "(check (= 1 2))", Limits: limits}
	var err error
	switch g.IntN(5) {
	case 0:
		if e, err = e.Fork(t.Context()); err != nil {
			t.Fatal(err)
		}
		return e
	case 1:
		for _, program := range []string{"(push 2)" + g.commands(4), "(pop)(run both 2)", "(pop)"} {
			if _, err := e.Run(t.Context(), Request{Program: program, Limits: limits}); err != nil {
				t.Fatal(err)
			}
		}
		return e
	case 2:
		_, err = e.Run(&fuse{context.Background(), e, g.IntN(600)}, failing)
	case 3:
		memory := e.in.Config.Memory
		e.in.Config.Memory = (e.in.State.Budget.Used() + g.Int64N(60_000)) * 4 / 3
		e.in.State.Budget.Limit = e.in.Config.Memory
		_, err = e.Run(t.Context(), failing)
		e.in.Config.Memory, e.in.State.Budget.Limit = memory, memory
	default:
		_, err = e.Run(t.Context(), failing)
	}
	if failure, ok := errors.AsType[*Error](err); !errors.Is(err, context.Canceled) && (!ok || failure.Kind != KindCheck && failure.Kind != KindMemory) {
		t.Fatalf("%s\ngave %v", noise, err)
	}
	return e
}

func TestRollbackAndForkGoOnExactlyAsTheOriginal(t *testing.T) {
	eachSeed(t, 150, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng, deletes: true, ordered: true}
		calm, disturbed := New(Config{}), New(Config{})
		for program, step := randomSchema, 0; step < 30 && calm.in.State.DB.Rows() < manyRows; step++ {
			if a, b := mustRun(t, calm, program), mustRun(t, disturbed, program); a != b {
				t.Fatalf("%s prints\n%sand\n%s", program, a, b)
			}
			disturbed = disturb(t, disturbed, g)
			audit(t, disturbed)
			if a, b := exactState(calm), exactState(disturbed); a != b {
				t.Fatalf("after %s\none has\n%s\nthe other\n%s", program, a, b)
			}
			program = g.commands(3) + "(print-function G 5)" + g.pick("", "", "", "", "(push)")
		}
	})
}

func TestAStopLeavesTheLastWholeIteration(t *testing.T) {
	eachSeed(t, 100, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng, deletes: true, ordered: true}
		stopped, counted := New(Config{}), New(Config{})
		program := randomSchema + g.rule() + g.rule() + g.rule() + "(rewrite (G x y) (G (F y) x) :ruleset a) (G $g $h)"
		for range 20 {
			program += g.action()
		}
		mustRun(t, stopped, program)
		mustRun(t, counted, program)
		limits := Limits{Iterations: 8, Rows: int64(stopped.in.State.DB.Rows() + rng.IntN(100))}
		result, err := stopped.Run(t.Context(), Request{Program: "(run both 100)", Limits: limits})
		if err != nil || result.Stats.Rows > limits.Rows {
			t.Fatal(result.Stats, err)
		}
		mustRun(t, counted, fmt.Sprintf("(run both %d)", result.Stats.Iterations))
		if a, b := exactState(stopped), exactState(counted); a != b {
			t.Fatalf("stopped by %v, it has\n%s\nnot\n%s", result.Stop, a, b)
		}
	})
}
