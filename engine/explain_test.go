package engine

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof/derive"
	"github.com/egglogd/egglogd/engine/internal/proof/verify"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/testenv"
)

func explained(t *testing.T, e *Engine, query string) *Explanation {
	t.Helper()
	explanation, err := e.Explain(t.Context(), ExplainRequest{Query: query})
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return explanation
}

func termText(dag term.DAG, root term.ID) string {
	var text strings.Builder
	w := bufio.NewWriter(&text)
	_ = term.NewPrinter(dag).Print(w, root)
	_ = w.Flush()
	return text.String()
}

// chainOf gives the terms of an explanation's last equality, from its left to its right.
func chainOf(e *Explanation) string {
	goal := e.Goals[len(e.Goals)-1]
	chain := termText(e.Terms, e.Steps[goal.Step].Left)
	for _, r := range goal.Rewrites {
		chain += " → " + termText(e.Terms, r.Term)
	}
	return chain
}

// proveEveryRow has the checker accept a proof of each row of the database, with its output.
func proveEveryRow(t *testing.T, e *Engine) {
	t.Helper()
	s := e.in.State
	mem := s.Budget.Open()
	defer mem.Close()
	s.DB.Open()
	defer s.DB.Rollback(s.DB.Depth() - 1)
	if failure := fault.Catch(func() {
		index := derive.NewIndex(s.DB, s.Catalog, mem)
		for _, table := range s.DB.Tables {
			q := &types.Query{Regs: table.Width(), Sorts: table.Columns, Atoms: []types.Atom{{Table: table.ID}}}
			for r := range types.Reg(q.Regs) {
				q.Atoms[0].Args = append(q.Atoms[0].Args, r)
			}
			stride := uint32(1 + table.Live()/200)
			for row := table.Next(0, table.Len(), 0); row < table.Len(); row = table.Next(row+stride, table.Len(), 0) {
				work := s.Budget.Open()
				if err := verify.Check(index.Match(q, table.Row(row), work), s.Catalog, s.DB.Values, s.Budget); err != nil {
					t.Fatalf("row %v of %s: %v", table.Row(row), table.Name, err)
				}
				work.Close()
			}
		}
	}); failure != nil {
		t.Fatal(failure)
	}
}

func TestEveryRowOfARandomProgramHasAProof(t *testing.T) {
	eachSeed(t, 60, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng, deletes: true, ordered: true, observers: rng.IntN(2) == 0}
		plain, recording, follower := New(Config{}), New(Config{Proofs: true}), New(Config{Proofs: true})
		program, pushed := randomSchema, int64(0)
		for step := 0; step < 25 && plain.in.State.DB.Rows() < manyRows; step++ {
			result, delta, err := transact(t, recording, Request{Program: program})
			if a, b := mustRun(t, plain, program), textOf(t, result.Outputs); err != nil || a != b || exactState(plain) != exactState(recording) {
				t.Fatalf("recording changes what %s gives: %v", program, err)
			}
			mustApply(t, follower, delta)
			switch rng.IntN(4) {
			case 0:
				recording = reloaded(t, recording)
			case 1:
				recording, follower = follower, recording
			default:
				if fork, _ := recording.Fork(t.Context()); step%2 == 0 {
					_, _ = recording.Run(t.Context(), Request{Program: g.commands(5) + "(run both 1) (check (= 1 2))", Limits: Limits{Rows: 2 * manyRows}})
				} else {
					recording = fork
				}
			}
			proveEveryRow(t, recording)
			g.binding = true
			query := g.fact(0) + g.fact(1)
			g.binding, g.classes, g.ints = false, nil, nil
			_, want := plain.Query(t.Context(), QueryRequest{Facts: query, OnBindings: func(b *Bindings) error {
				if len(b.Rows) == 0 {
					return errors.New("no match")
				}
				return nil
			}})
			if _, err := recording.Explain(t.Context(), ExplainRequest{Query: query}); (err == nil) != (want == nil) {
				t.Fatalf("%s gives %v, but as a query %v", query, err, want)
			}
			program = pushOrPop(g, &pushed) + g.commands(3) + "(print-function G 5)"
		}
	})
}

func TestEveryCheckOfTheCorpusHasAProof(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the whole corpus")
	}
	for _, group := range []string{"egglog", "experimental", "paper", "reports", "faults", "older", "extensions", "proofs", "points-to"} {
		dir := testenv.Shared(t, "corpus", group)
		err := filepath.WalkDir(dir, func(path string, _ os.DirEntry, err error) error {
			if err != nil || filepath.Ext(path) != ".egg" {
				return err
			}
			text, err := os.ReadFile(path)
			expected, _ := os.ReadFile(strings.TrimSuffix(path, ".egg") + ".expected")
			if len(expected) == 0 || strings.Contains(string(expected), "refused") {
				return err
			}
			t.Run(group+"/"+filepath.Base(path), func(t *testing.T) {
				request := Request{Program: string(text), Files: corpusFiles(dir), ProofTesting: true, OnOutput: func(Output) error { return nil }}
				if _, flags, ok := strings.Cut(string(expected), "-F "); ok {
					request.FactDirectory = strings.Fields(flags)[0]
				}
				e := New(Config{Proofs: true})
				if _, err := e.Run(t.Context(), request); err != nil {
					t.Fatal(err)
				}
				if os.Getenv("PROPERTY_RUNS") != "" {
					proveEveryRow(t, e)
				}
			})
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

const arithmetic = `(datatype E (Num i64) (Var String) (Add E E) (Mul E E) (Div E E))
(rewrite (Add a b) (Add b a) :name "commute")
(rewrite (Mul a (Num 1)) a :name "one")
(rewrite (Add (Num a) (Num b)) (Num (+ a b)) :name "fold")
(rewrite (Div a a) (Num 1) :name "cancel")
(rewrite (Div (Num 0) a) (Num 0) :name "zero")
`

func TestAnEqualityIsExplainedAsItWasWritten(t *testing.T) {
	for _, test := range []struct{ program, query, want string }{
		{"(datatype E (A) (B) (C)) (union (A) (B)) (union (B) (C))", "(= (A) (C))", "(A) → (B) → (C)"},
		{"(datatype E (A) (B) (C)) (union (A) (B)) (union (B) (C))", "(= (C) (B))", "(C) → (B)"},
		{arithmetic + `(let $e (Mul (Add (Var "x") (Var "y")) (Num 1))) (run 3)`, `(= $e (Add (Var "y") (Var "x")))`,
			`($e) → (Mul (Add (Var "x") (Var "y")) (Num 1)) → (Add (Var "x") (Var "y")) → (Add (Var "y") (Var "x"))`},
		{arithmetic + `(Mul (Var "x") (Add (Num 0) (Num 1))) (run 3)`, `(= (Mul (Var "x") (Add (Num 0) (Num 1))) (Var "x"))`,
			`(Mul (Var "x") (Add (Num 0) (Num 1))) → (Mul (Var "x") (Num 1)) → (Var "x")`},
	} {
		e := New(Config{Proofs: true})
		mustRun(t, e, test.program)
		if got := chainOf(explained(t, e, test.query)); got != test.want {
			t.Errorf("%s is explained by %s", test.query, got)
		}
	}
}

func TestOptimizeExplainsEachResult(t *testing.T) {
	e := New(Config{Proofs: true})
	mustRun(t, e, arithmetic)
	before := snapshotOf(t, e)
	dag := term.DAG{{Kind: term.Int, Int: 1}, {Text: "Num", Args: []term.ID{0}}, {Text: "Add", Args: []term.ID{1, 1}}}
	terms := Terms{Texts: []string{`(Mul (Var "x") (Div (Var "y") (Var "y")))`, `(Var "z")`}, DAG: dag, Roots: []term.ID{2}}
	answer, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: ExtractRequest{Terms: terms}})
	if err != nil || len(answer.Explanations) != 3 || !bytes.Equal(before, snapshotOf(t, e)) {
		t.Fatal(answer, err)
	}
	for i, want := range []string{
		`(Mul (Var "x") (Div (Var "y") (Var "y"))) → (Mul (Var "x") (Num 1)) → (Var "x")`, `(Var "z")`, "(Add (Num 1) (Num 1)) → (Num 2)",
	} {
		if got := chainOf(answer.Explanations[i]); got != want {
			t.Errorf("result %d is explained by %s", i, got)
		}
	}
	answer, err = e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: ExtractRequest{Terms: terms, Variants: 2}})
	if err != nil || len(answer.Explanations) != len(answer.Terms) || len(answer.Terms) != 5 || slices.Contains(answer.Explanations, nil) {
		t.Errorf("variants give %+v, %v", answer, err)
	}
}

func TestAFailureNamesTheRuleBehindIt(t *testing.T) {
	const unsound = arithmetic + "(Div (Num 0) (Num 0)) (Num 1)\n"
	for program, wants := range map[string][]string{
		unsound + "(function value (E) i64 :no-merge) (set (value (Num 0)) 0) (set (value (Num 1)) 1) (run 3)": {
			"(value (Num 0)) is 0", "(value (Num 1)) is 1", "the rule zero at <program>:6, with a = (Num 0)",
		},
		unsound + `(rule ((= (Num a) (Num b)) (< a b)) ((panic "two numbers")) :name "sanity") (run 3)`: {
			"panic: two numbers", "the rule sanity at <program>:8, with a = 0, b = 1",
		},
		`(relation r (i64)) (r 1) (r 2) (function f (String) i64 :no-merge) (set (f "k") 1) (rule ((r n)) ((set (f "k") n)) :name "copy") (run 1)`: {
			`(f "k") is 1, and (f "k") is 2`, "the rule copy at <program>:1, with n = 2",
		},
		`(relation r (i64)) (r 1) (for ((r n)) ((panic "one")))`:                                              {`the rule (for ((r n)) ((panic "one"))) at <program>:1, with n = 1`},
		"(datatype E (A) (B)) (function f (E) i64 :no-merge) (set (f (A)) 1) (set (f (B)) 2) (union (A) (B))": {"(f (A)) is 1, and (f (B)) is 2"},
	} {
		for _, proofs := range []bool{false, true} {
			e := New(Config{Proofs: proofs})
			_, err := e.Run(t.Context(), Request{Program: program})
			failure, ok := errors.AsType[*Error](err)
			if !ok || (failure.Explanation != nil) != proofs || strings.Contains(failure.Hint, "--proofs") == proofs {
				t.Fatalf("%s gives %+v", program, err)
			}
			for _, want := range wants {
				if !strings.Contains(failure.Message, want) {
					t.Errorf("with proofs %v, %q lacks %q", proofs, failure.Message, want)
				}
			}
			if strings.Contains(failure.Hint, "unsound") != (failure.Kind == KindConflict && strings.Contains(program, "(E) i64")) {
				t.Errorf("%s has the hint %q", program, failure.Hint)
			}
			if proofs && strings.HasPrefix(program, unsound) && !strings.Contains(failure.Explanation.Text, "cancel") {
				t.Errorf("the unsound rule is not in\n%s", failure.Explanation.Text)
			}
			if audit(t, e); (e.in.State.DB.History != nil) != proofs || e.in.State.DB.History.Len() != 0 {
				t.Error("the failure has left a history behind")
			}
		}
	}
}

func TestADeepDerivationNeedsNoDeepStack(t *testing.T) {
	const depth = 30_000
	defer debug.SetMaxStack(debug.SetMaxStack(32 << 20))
	e := New(Config{Proofs: true})
	mustRun(t, e, fmt.Sprintf(`(datatype E (Z) (S E) (N i64)) (relation at (i64 E)) (at 0 (Z))
		(rule ((at n e)) ((at (+ n 1) (S e)) (union (N n) (N (+ n 1))))) (run %d)`, depth))
	for _, query := range []string{fmt.Sprintf("(at %d e)", depth), fmt.Sprintf("(= (N 0) (N %d))", depth)} {
		if x := explained(t, e, query); len(x.Steps) < depth || !x.Truncated {
			t.Errorf("%s has %d steps", query, len(x.Steps))
		}
	}
}

func TestRowsFromBeforeRecordingAreAssumed(t *testing.T) {
	old := New(Config{})
	mustRun(t, old, arithmetic+`(Add (Var "x") (Num 2)) (run 1) (push) (Mul (Var "y") (Num 1))`)
	e, err := Load(t.Context(), bytes.NewReader(snapshotOf(t, old)), Config{Proofs: true})
	if err != nil {
		t.Fatal(err)
	}
	mustRun(t, e, "(run 1)")
	if x := explained(t, e, `(= (Mul (Var "y") (Num 1)) (Var "y"))`); len(x.Rules) != 1 || x.Rules[0].Name != "one" {
		t.Error(x.Text)
	}
	mustRun(t, e, "(pop)")
	if x := explained(t, reloaded(t, e), `(= (Add (Var "x") (Num 2)) (Add (Num 2) (Var "x")))`); len(x.Rules) != 0 || !strings.Contains(x.Text, "before recording began") {
		t.Error(x.Text)
	}
}

func TestInsertedDataAndFactFilesAreInputs(t *testing.T) {
	e := New(Config{Proofs: true})
	request := Request{Name: "main.egg", Files: memoryFiles{"edges": "1\t2\n"}, Program: `(datatype E (A) (B) (C)) (union (A) (B))
		(relation edge (i64 i64)) (function size (E) i64 :merge (+ old new))
		(input edge "edges")`}
	if _, err := e.Run(t.Context(), request); err != nil {
		t.Fatal(err)
	}
	if _, err := e.Insert(t.Context(), InsertRequest{
		DAG:     term.DAG{{Text: "B"}, {Text: "C"}, {Kind: term.Int, Int: 4}},
		Rows:    []InsertRow{{Table: "B", HasValue: true, Value: 1}, {Table: "size", Args: []term.ID{0}, HasValue: true, Value: 2}, {Table: "size", Args: []term.ID{1}, HasValue: true, Value: 2}},
		Globals: []Global{{Name: "$c", Node: 1}},
	}); err != nil {
		t.Fatal(err)
	}
	if got := chainOf(explained(t, e, "(= $c (A))")); got != "($c) → (C) → (B) → (A)" {
		t.Error(got)
	}
	if x := explained(t, e, "(edge 1 2) (= (size (A)) 8)"); !strings.Contains(x.Text, "main.egg:3") {
		t.Error(x.Text)
	}
}

func TestAnAlteredHistoryGivesAnErrorAtWorst(t *testing.T) {
	e := New(Config{Proofs: true})
	mustRun(t, e, arithmetic+`(sort Es (Set E)) (relation all (Es)) (function size (E) i64 :merge (+ old new))
		(let $e (Mul (Add (Num 0) (Num 1)) (Div (Var "x") (Var "x")))) (all (set-of $e (Num 1))) (set (size $e) 1) (set (size (Num 1)) 2) (run 4)`)
	alterEachWord(t, e, "(all s) (= (size $e) 3) (= $e (Num 1))")
}

// alterEachWord asks for an explanation from many histories that differ from an engine's in one word.
func alterEachWord(t *testing.T, e *Engine, query string) {
	t.Helper()
	explained(t, e, query)
	log, rng, refused := e.in.State.DB.History, rand.New(rand.NewPCG(1, 0)), 0
	var room []history.Word
	words := slices.Clone(log.Words(0, int(log.Len()), &room))
	for i := range 20 * len(words) {
		altered := slices.Clone(words)
		altered[i%len(words)] = []history.Word{history.Word(rng.IntN(16)), history.Word(rng.IntN(300)), history.Word(rng.Uint32()), words[rng.IntN(len(words))]}[rng.IntN(4)]
		log.Truncate(0)
		log.Append(altered...)
		_, err := e.Explain(t.Context(), ExplainRequest{Query: query})
		if failure, ok := errors.AsType[*Error](err); ok && failure.Kind == KindInternal {
			t.Fatalf("word %d: %v\n%s", i%len(words), err, failure.Stack())
		} else if ok {
			refused++
		}
	}
	if refused < len(words) {
		t.Errorf("only %d alterations were noticed", refused)
	}
}

func TestRecordingCostsFewStepsAndBytes(t *testing.T) {
	off, on := costOf(t, New(Config{}), ringRules+"(run 8)"), costOf(t, New(Config{Proofs: true}), ringRules+"(run 8)")
	if on.Steps > off.Steps*21/20 || on.Memory-off.Memory > 32*on.Matches || on.allocations > on.Matches/100 {
		t.Errorf("without recording %+v, and with it %+v", off, on)
	}
}

// The samples hold what the programs of format 1 give with proofs on. Their histories name registers and
// operations by number, so this test also fails if rules come to be lowered in another way.
func TestFormat2Opens(t *testing.T) {
	read := func(name string) []byte {
		data, err := os.ReadFile(filepath.Join("testdata", "format2", name))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	e, err := Load(t.Context(), bytes.NewReader(read("sample.snapshot")), Config{})
	if err != nil || !e.Config().Proofs {
		t.Fatal(err)
	}
	proveEveryRow(t, e)
	mustApply(t, e, read("sample.delta"))
	proveEveryRow(t, e)
	if got := chainOf(explained(t, e, "(= (Add (N 2) (N 1)) (N 3))")); got != "(Add (N 2) (N 1)) → (Add (N 1) (N 2)) → (N 3)" {
		t.Error(got)
	}
	if got := mustRun(t, e, string(readSample(t, "after.egg"))); got != string(readSample(t, "after.txt")) {
		t.Errorf("the sample prints\n%s", got)
	}
	proveEveryRow(t, e)
}
