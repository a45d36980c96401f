package engine

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
)

// lender is a governor that lends some processors, whatever the machine has.
type lender struct {
	most int32
	// recallEvery, unless it is zero, is how many calls of Recalled it takes to get a yes.
	recallEvery int64
	checkpoint  func() error

	out          atomic.Int32
	loans, polls atomic.Int64
}

func (l *lender) Iteration() (bool, error) { return true, nil }
func (l *lender) Return()                  { l.out.Add(-1) }
func (l *lender) Recalled() bool           { return l.recallEvery > 0 && l.polls.Add(1)%l.recallEvery == 0 }

func (l *lender) Checkpoint() error {
	if l.checkpoint == nil {
		return nil
	}
	return l.checkpoint()
}

func (l *lender) Borrow() bool {
	if l.out.Add(1) > l.most {
		l.Return()
		return false
	}
	l.loans.Add(1)
	return true
}

// eagerLender has even the smallest work shared, in batches of a few matches.
type eagerLender struct{ *lender }

func (eagerLender) Eager() {}

// outcomeUnder runs a request, and prints all of its outcome that is not a time.
func outcomeUnder(t *testing.T, g Governor, e *Engine, request Request) string {
	t.Helper()
	request.ReportLevel = ReportRules
	result, err := e.Run(WithGovernor(t.Context(), g), request)
	if failure, ok := errors.AsType[*Error](err); ok && failure.Kind == KindInternal {
		t.Fatal(err)
	}
	s := result.Stats
	text := fmt.Sprintln(textOf(t, result.Outputs), err, result.Stop, s.Iterations, s.Matches, s.Rows, s.Memory)
	if err == nil && result.Stop == Completed && !strings.Contains(request.Program, "(fail") {
		text += fmt.Sprintln(s.Steps)
	}
	for _, rule := range result.Report.Rules {
		text += fmt.Sprintln(rule.Name, rule.Matches, rule.Rows, rule.Unions)
	}
	return text + fmt.Sprintln(e.in.State.DB.History.Len()) + exactState(e)
}

func TestTheNumberOfProcessorsChangesNothing(t *testing.T) {
	var loans int64
	eachSeed(t, 120, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng, deletes: true, ordered: true, observers: rng.IntN(2) == 0}
		config := Config{Proofs: rng.IntN(3) == 0, Naive: rng.IntN(4) == 0}
		one, several := New(config), New(config)
		none, some := &lender{}, &lender{most: 1 + rng.Int32N(3), recallEvery: []int64{0, 7, 100}[rng.IntN(3)]}
		for program, step := randomSchema, 0; step < 30 && one.in.State.DB.Rows() < 4*manyRows; step++ {
			request := Request{Program: program, Limits: Limits{Rows: int64(one.in.State.DB.Rows() + 1 + rng.IntN(4*manyRows))}}
			memory := DefaultMemory + int64(0)
			if step > 0 && rng.IntN(4) == 0 {
				memory = (one.in.State.Budget.Used() + rng.Int64N(60_000)) * 4 / 3
			}
			one.in.State.Budget.Limit, several.in.State.Budget.Limit = memory, memory
			if a, b := outcomeUnder(t, eagerLender{none}, one, request), outcomeUnder(t, eagerLender{some}, several, request); a != b {
				t.Fatalf("%s\ngives on one processor\n%s\nand on several\n%s", program, a, b)
			}
			audit(t, one)
			if audit(t, several); some.out.Load() != 0 {
				t.Fatalf("%s\nhas kept %d processors", program, some.out.Load())
			}
			program = g.commands(3)
		}
		loans += some.loans.Load()
	})
	if loans == 0 {
		t.Error("no processor was borrowed")
	}
}

func TestFreeMemoryChangesNothing(t *testing.T) {
	compared, seeds := 0, 0
	eachSeed(t, 120, func(t *testing.T, rng *rand.Rand) {
		seeds++
		g := &generator{Rand: rng, deletes: true, ordered: true, observers: rng.IntN(2) == 0}
		ample, tight, lender := New(Config{}), New(Config{}), []Governor{&lender{}, eagerLender{&lender{}}}[rng.IntN(2)]
		for program, step := randomSchema, 0; step < 30 && ample.in.State.DB.Rows() < 4*manyRows; step++ {
			request := Request{Program: program, Limits: Limits{Rows: int64(ample.in.State.DB.Rows() + 4*manyRows)}}
			want, wantErr := ample.Run(WithGovernor(t.Context(), lender), request)
			tight.in.State.Budget.Limit = 2*ample.in.State.Budget.Used() + rng.Int64N(200_000)
			got, err := tight.Run(WithGovernor(t.Context(), lender), request)
			if got.Stop != want.Stop || fmt.Sprint(err) != fmt.Sprint(wantErr) {
				return // the memory has run out
			}
			if textOf(t, got.Outputs) != textOf(t, want.Outputs) || exactState(tight) != exactState(ample) {
				t.Fatalf("%s\ngives another result in %d bytes", program, tight.in.State.Budget.Limit)
			}
			program, compared = g.commands(3), compared+1
		}
	})
	if compared < 9*seeds {
		t.Errorf("only %d requests of %d seeds had enough memory", compared, seeds)
	}
}

// largeRuns pass the sizes from which work is shared. Each has a search that reads what its own actions change.
var largeRuns = map[string]string{
	"rewrites": `(datatype T (N i64) (A T T) (M T T))
		(rewrite (A x y) (A y x)) (rewrite (M x y) (M y x)) (birewrite (A (A x y) z) (A x (A y z)))
		(birewrite (M x (A y z)) (A (M x y) (M x z))) (rewrite (A (N m) (N n)) (N (- m n)))
		(let $e (M (A (N 1) (A (N 20) (N 300))) (A (N 4000) (A (N 50000) (N 600000))))) (run 6) (extract $e)`,
	"a cycle": `(relation e (i64 i64)) (input e "pairs") (rule ((e a b) (e b c) (e c a) (!= a c)) ((e b a) (e (+ a 1) c))) (run 2)`,
	"a lattice": `(relation e (i64 i64)) (input e "pairs") (function d (i64 i64) i64 :merge (min old new))
		(rule ((e a b) (< a 20)) ((set (d a b) b))) (rule ((= n (d a b)) (e b c) (!= (- n c) -1)) ((set (d a c) (- n c)))) (run 3)`,
	"an error": `(relation e (i64 i64)) (input e "pairs") (relation r (i64 i64))
		(rule ((e a b) (e b c)) ((r c (/ 1 (- (+ a (+ b c)) 1100))))) (run 1)`,
}

func largeRequest(program string) Request {
	return Request{Program: program, Files: memoryFiles{"pairs": randomPairs(rand.New(rand.NewPCG(1, 0)), 9000, 400)}}
}

func TestALargeRunGivesTheSameOnSeveralProcessors(t *testing.T) {
	for name, program := range largeRuns {
		t.Run(name, func(t *testing.T) {
			request, some := largeRequest(program), &lender{most: 3, recallEvery: 1000}
			several := outcomeUnder(t, some, New(Config{}), request)
			borrowed := some.loans.Load()
			request.Limits.Processors = 1
			if several != outcomeUnder(t, some, New(Config{}), request) {
				t.Error("the outcomes differ")
			}
			if borrowed == 0 || some.loans.Load() != borrowed || some.out.Load() != 0 {
				t.Errorf("%d loans without a limit, %d with a limit of one processor, and %d kept", borrowed, some.loans.Load()-borrowed, some.out.Load())
			}
		})
	}
}

func TestALargeRunGivesTheSameInAnyMemoryThatSuffices(t *testing.T) {
	for name, program := range largeRuns {
		ample := New(Config{})
		want, wantErr := ample.Run(t.Context(), largeRequest(program))
		for memory := int64(1 << 20); ; memory += memory / 2 {
			tight := New(Config{Memory: memory})
			if got, err := tight.Run(t.Context(), largeRequest(program)); got.Stop == want.Stop && fmt.Sprint(err) == fmt.Sprint(wantErr) {
				if exactState(tight) != exactState(ample) {
					t.Errorf("%s gives another database in %d bytes", name, memory)
				}
				break
			} else if memory > DefaultMemory {
				t.Fatalf("%s never ends as it did: %v, %v", name, got.Stop, err)
			}
		}
	}
}

func TestARunThatIsStoppedBesideItsHelpersLeavesNoTrace(t *testing.T) {
	eachSeed(t, 20, func(t *testing.T, rng *rand.Rand) {
		e, left, stop := New(Config{}), 1+rng.IntN(150), errors.New("stop")
		some := &lender{most: 2, checkpoint: func() error {
			if left--; left <= 0 {
				return stop
			}
			return nil
		}}
		mustRun(t, e, "(relation kept (i64)) (kept 1)")
		before := exactState(e)
		_, err := e.Run(WithGovernor(context.Background(), eagerLender{some}), largeRequest(largeRuns["a cycle"]+"(run 100)"))
		if audit(t, e); !errors.Is(err, stop) || exactState(e) != before || some.out.Load() != 0 {
			t.Errorf("got %v, with %d processors kept", err, some.out.Load())
		}
	})
}

func TestProgressIsReportedWhileHelpersSearch(t *testing.T) {
	reported := errors.New("reported")
	request := largeRequest(`(relation e (i64 i64)) (input e "pairs") (relation r (i64))
		(rule ((e a b) (e c d) (e f g) (e h i)) ((r (+ (+ a b) (+ (+ c d) (+ (+ f g) (+ h i))))))) (run 1)`)
	request.OnProgress = func(s Stats) error {
		if s.Rows > 9000 {
			return reported
		}
		return nil
	}
	if _, err := New(Config{}).Run(WithGovernor(t.Context(), &lender{most: 1}), request); !errors.Is(err, reported) {
		t.Errorf("got %v", err)
	}
}

// How far a stopped search had got depends on the number of processors, so it must leave nothing behind that grows.
func TestRepeatingAStoppedSearchTakesNoMoreMemory(t *testing.T) {
	pairs := func(rows, nodes int) string { return randomPairs(rand.New(rand.NewPCG(uint64(rows), 0)), rows, nodes) }
	e, files := New(Config{}), memoryFiles{"s": pairs(3000, 300), "e": pairs(60_000, 300), "big": pairs(400_000, 700)}
	loaded, err := e.Run(t.Context(), Request{Files: files, Program: `(relation s (i64 i64)) (relation e (i64 i64)) (relation big (i64 i64))
		(input s "s") (input e "e") (input big "big") (relation r (i64 i64 i64)) (rule ((s a b) (e b c) (big a c)) ((r a b c)))`})
	var memory []int64
	for err == nil && len(memory) < 30 {
		var result Result
		result, err = e.Run(t.Context(), Request{Program: "(run 1)", Limits: Limits{Rows: loaded.Stats.Rows + 10_000}})
		memory = append(memory, result.Stats.Memory)
	}
	if err != nil || slices.Min(memory) != slices.Max(memory) {
		t.Errorf("got %v, and the memory went %v", err, memory)
	}
}

func isInternal(err error) bool {
	failure, ok := errors.AsType[*Error](err)
	return ok && failure.Kind == KindInternal
}

type faultyLender struct{ eagerLender }

func (faultyLender) Recalled() bool { panic("a bug") }

func TestAPanicOfALenderFailsOnlyTheRequest(t *testing.T) {
	some := &lender{most: 1}
	_, err := New(Config{}).Run(WithGovernor(t.Context(), faultyLender{eagerLender{some}}), largeRequest(largeRuns["a cycle"]))
	if !isInternal(err) || some.out.Load() != 0 {
		t.Errorf("got %v, with %d processors kept", err, some.out.Load())
	}
}
