package engine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

const churnSchema = `
(datatype E (N i64) (Wrap E))
(sort Names (Set String)) (sort Es (Vec E)) (sort Bag (MultiSet BigInt)) (sort Table (Map String Es)) (sort Add (UnstableFn (BigRat) BigRat))
(relation names (i64 Names)) (relation other (i64 f64 i64 Bag Table Add)) (relation stale (i64)) (function tagged (String) i64 :merge (max old (- new -7)))
(rule ((names n s)) ((set (tagged "a literal of a rule") -40)))
(set (tagged "a literal of a rule") -99)
(rule ((stale n) (names n s) (other n x y b m f) (= w (Wrap (N n))))
      ((delete (names n s)) (delete (other n x y b m f)) (delete (stale n)) (delete (Wrap (N n))) (delete (N n))))
`

// churn adds a value of every kind that is new for each n, and deletes the rows that hold those of n-5.
func churn(n int) string {
	return fmt.Sprintf(`(names %[1]d (set-of "z%[3]s%[1]d" "a%[1]d"))
		(other %[1]d %[1]d.5 -%[1]d (multiset-single (<< (bigint %[1]d) 900) 5000000%[1]d) (map-insert (map-empty) "k%[1]d" (vec-of (Wrap (N %[1]d))))
			(unstable-fn "+" (bigrat (bigint %[1]d) (bigint 1000003))))
		(stale %[2]d) (run 1)`, n, n-5, strings.Repeat("x", 200))
}

// churned checks what churn has made for n.
func churned(n int) string {
	return fmt.Sprintf(`(check (names %[1]d s) (= (set-get s 0) "z%[2]s%[1]d") (= (set-get s 1) "a%[1]d"))
		(check (other %[1]d %[1]d.5 -%[1]d b m f) (= (multiset-count b (<< (bigint %[1]d) 900)) 5000000%[1]d) (= (vec-get (map-get m "k%[1]d") 0) (Wrap (N %[1]d)))
			(= (unstable-app f (bigrat (bigint 0) (bigint 1))) (bigrat (bigint %[1]d) (bigint 1000003))))
		(check (= (tagged "a literal of a rule") -33))`, n, strings.Repeat("x", 200))
}

func TestASessionOfSteadySizeStaysSteady(t *testing.T) {
	for name, start := range map[string]string{"plain": "", "under a push": "(push)"} {
		e := New(Config{})
		mustRun(t, e, numbered(400, `(check (!= "early %[1]d" "")) (check (!= -%[2]d 0))`))
		mustRun(t, e, churnSchema+start)
		var memory, stored [2]int64
		for n := 10; n < 3010; n++ {
			mustRun(t, e, churn(n))
			if half := min(n/600, 1); n%10 == 9 {
				mustRun(t, e, churned(n-3))
				memory[half], stored[half] = max(memory[half], e.Info().Memory), max(stored[half], int64(len(snapshotOf(t, e))))
			}
		}
		if audit(t, e); memory[1] > memory[0]*5/4 || stored[1] > stored[0]*5/4 || e.in.State.DB.Classes() > 2000 {
			t.Errorf("%s: memory went from %d to %d, the snapshot from %d to %d, with %d classes", name, memory[0], memory[1], stored[0], stored[1], e.in.State.DB.Classes())
		}
	}
}

func TestFreeingValuesKeepsReplicasInStep(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, rng *rand.Rand) {
		calm, replicas, refusal := New(Config{}), [2]*Engine{New(Config{}), New(Config{})}, errors.New("refused")
		var pushedAt []int
		for n, step := 9, 0; step < 500; n, step = n+1, step+1 {
			program := churn(n) + churn(n) + churned(n)
			switch choice := rng.IntN(40); {
			case step == 0:
				program = churnSchema
			case choice < 2:
				program, pushedAt = program+"(push)", append(pushedAt, n)
			case choice == 2 && len(pushedAt) > 0:
				program, pushedAt = "(pop)"+churned(pushedAt[len(pushedAt)-1])+program, pushedAt[:len(pushedAt)-1]
			}
			writer := rng.IntN(2)
			work := func() error {
				_, err := replicas[writer].Run(t.Context(), Request{Program: program})
				return err
			}
			if err := replicas[writer].Transact(work, func(Delta) error { return refusal }); !errors.Is(err, refusal) || errors.Is(err, ErrClosed) {
				t.Fatal(err)
			}
			_, delta, err := transact(t, replicas[writer], Request{Program: program})
			if mustRun(t, calm, program); err != nil {
				t.Fatal(err)
			}
			if mustApply(t, replicas[1-writer], delta); rng.IntN(30) == 0 {
				replicas[writer] = reloaded(t, replicas[writer])
			}
			for _, e := range replicas {
				if audit(t, e); exactState(calm) != exactState(e) {
					t.Fatalf("the engines differ after %s", program)
				}
			}
		}
		if calm.in.State.DB.Values.Sweeps < 3 {
			t.Errorf("there were only %d sweeps", calm.in.State.DB.Values.Sweeps)
		}
	})
}

func TestOneRequestFreesWhatItReplaces(t *testing.T) {
	const counter = "(relation step (i64)) (step 0) (rule ((step n)) ((step (+ n 1))))"
	for name, test := range map[string]struct{ program, check string }{
		"a string": {
			`(function text () String :merge new) (set (text) "") (rule ((= s (text))) ((set (text) (+ s "0123456789")))) (run 4000 :until (= (text) "never"))`,
			`(= (count-matches (text) "9") 4000)`,
		},
		"a number": {
			"(function n () BigInt :merge (max old new)) (set (n) (bigint 1)) (rule ((= x (n))) ((set (n) (<< x 64)))) (run 4000)",
			"(= (bits (n)) (bigint 256001))",
		},
		"a set": {
			counter + "(sort S (Set i64)) (function all () S :merge (set-union old new)) (rule ((step n)) ((set (all) (set-of (- -1 n))))) (run 5000)",
			"(= (set-length (all)) 5000) (= (set-get (all) 4999) -5000)",
		},
		"a vector under unions": {
			counter + `(datatype E (Cell i64)) (sort Es (Vec E)) (sort Ints (Vec i64)) (sort Make (UnstableFn (i64) E)) (relation holds (Es))
			(holds (unstable-vec-map (unstable-fn "Cell") (vec-range 10000))) (rule ((step n)) ((union (Cell 0) (Cell n)))) (run 1000)`,
			"(holds v) (= (vec-get v 999) (Cell 0)) (!= (vec-get v 1000) (Cell 0))",
		},
		"commands": {
			"(sort Ints (Vec i64)) (function v () Ints :merge new)" + numbered(500, "(set (v) (vec-push (vec-range 20000) %[1]d))"),
			"(= (vec-get (v) 20000) 499)",
		},
	} {
		result, err := New(Config{Memory: 12 << 20}).Run(t.Context(), Request{Program: test.program + "(check " + test.check + ")"})
		if err != nil || result.Stop != Completed {
			t.Errorf("%s: %v, %v", name, result.Stop, err)
		}
	}
}

func TestDeletingRowsFreesTheirValues(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, "(relation r (String)) (rule ((r s)) ((delete (r s))))"+numbered(2000, `(r "%[1]d`+strings.Repeat("x", 1000)+`")`))
	full := e.Info().Memory
	if mustRun(t, e, "(run 1)"); len(snapshotOf(t, e)) > 10_000 || full-e.Info().Memory < 2_000_000 {
		t.Errorf("memory went from %d to %d, and the snapshot has %d bytes", full, e.Info().Memory, len(snapshotOf(t, e)))
	}
}

func TestFreeingValuesKeepsTheirOrder(t *testing.T) {
	const probe = `(extract (set-of "second" "first")) (extract (ordering-min "second" "first")) (extract 0.0) (extract $late)`
	e := New(Config{})
	mustRun(t, e, churnSchema+`(extract (set-of "first" "second"))`+numbered(1000, "(check (< 0.1 %[2]d.25))")+"(extract -0.0)")
	mustRun(t, e, numbered(1000, `(check (!= "%[1]d" ""))`)+`(let $late (set-of "y" "x" "z"))`)
	want := mustRun(t, e, probe)
	for n := 10; n < 300; n++ {
		mustRun(t, e, churn(n))
	}
	if got := mustRun(t, e, probe); got != want || e.in.State.DB.Values.Sweeps == 0 {
		t.Errorf("after %d sweeps it prints\n%sand not\n%s", e.in.State.DB.Values.Sweeps, got, want)
	}
}
