package engine

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// answers returns the bindings of a query's variables that are integers, in order.
func answers(t *testing.T, e *Engine, facts string) []string {
	t.Helper()
	found := map[string]bool{}
	_, err := e.Query(t.Context(), QueryRequest{Facts: facts, OnBindings: func(b *Bindings) error {
		for _, row := range b.Rows {
			integers := map[string]int64{}
			for i, name := range b.Variables {
				if name[0] == 'i' {
					integers[name] = b.DAG[row[i]].Int
				}
			}
			found[fmt.Sprint(integers)] = true
		}
		return nil
	}})
	if err != nil {
		t.Fatalf("%v\nin %s", err, facts)
	}
	return slices.Sorted(maps.Keys(found))
}

// answers is the same for the model.
func (m *model) answers(facts []modelFact) []string {
	found := map[string]bool{}
	for _, b := range m.matches(facts, binding{}) {
		b = maps.Clone(b)
		maps.DeleteFunc(b, func(name string, _ int) bool { return name[0] != 'i' || strings.HasSuffix(name, "_") })
		found[fmt.Sprint(map[string]int(b))] = true
	}
	return slices.Sorted(maps.Keys(found))
}

// differences compares each table with the model's. It spells a class as all its leaves, and so compares the unions too.
func (m *model) differences(t *testing.T, e *Engine) (text string) {
	t.Helper()
	for number, table := range modelTables {
		atom, written := modelFact{table: number}, modelFact{table: number}
		var leavesOf []modelFact
		for col, sort := range table.sorts {
			name := fmt.Sprint("i", col)
			written.operands = append(written.operands, operand{name: map[rune]string{'i': name, 'e': "(N " + name + ")", 'w': "(Wrap (N " + name + "))"}[sort]})
			if sort != 'i' {
				leavesOf = append(leavesOf, modelFact{table: modelHeads, operands: []operand{{name: name}, {name: "e" + name}}})
				name = "e" + name
			}
			atom.operands = append(atom.operands, operand{name: name})
		}
		got, want := answers(t, e, factsText(rand.New(rand.NewPCG(0, 0)), []modelFact{written})), m.answers(append(leavesOf, atom))
		if !slices.Equal(got, want) {
			text += fmt.Sprintf("%s has %v, want %v\n", table.name, got, want)
		}
	}
	return text
}

// trial is a random program that the model and some engines run side by side.
type trial struct {
	*testing.T
	modelWriter
	model   *model
	program string
	run     func(program string)
}

func (t *trial) do(program string) {
	t.program += program + "\n"
	t.run(program)
}

func (t *trial) addFacts(n int) {
	var program string
	for range n {
		f := t.action(nil, 0, []int{modelInputs, modelHeads}[t.IntN(4)/3])
		if f.op == "union" && t.IntN(3) > 0 {
			continue
		}
		t.model.perform(f)
		program += f.action()
	}
	t.do(program)
}

// deleteInput deletes no conclusion, which only a naive rule would draw again.
func (t *trial) deleteInput() {
	table := t.IntN(modelInputs)
	rows := slices.SortedFunc(maps.Keys(t.model.rows[table]), func(a, b modelRow) int { return slices.Compare(a[:], b[:]) })
	if len(rows) == 0 {
		return
	}
	row, f := rows[t.IntN(len(rows))], modelFact{table: table}
	for _, v := range row[:len(modelTables[table].sorts)] {
		f.operands = append(f.operands, operand{value: v})
	}
	delete(t.model.rows[table], row)
	t.do("(delete " + f.action() + ")")
}

// addRule declares a rule, unless the model says that it makes a cycle. Running it must then fail.
func (t *trial) addRule() {
	rule, m := t.rule(), t.model
	text := fmt.Sprintf(`(rule (%s) (%s) :name "r%d")`, factsText(t.Rand, rule.body), rule.head.action(), len(m.rules))
	if m.rules = append(m.rules, rule); m.hasCycle() {
		m.rules, text = m.rules[:len(m.rules)-1], "(push)"+text+"(fail (run 1)) (pop)"
	}
	t.do(text)
}

// play changes the facts and the rules, and runs them. It calls compare whenever the engines must agree with the model.
func (t *trial) play(scheduled bool, compare func()) {
	t.do(modelSchema() + "(let-scheduler s (back-off :match-limit 1 :ban-length 2" + []string{"))", " :hold-matches))"}[t.IntN(2)])
	t.addFacts(14)
	for range 10 {
		t.addRule()
	}
	for range 8 {
		switch choice := t.IntN(4); {
		case choice > 1 && !scheduled:
			for range choice - 1 {
				t.model.iterate()
			}
			t.do(fmt.Sprintf("(run %d)", choice-1))
		default:
			for t.model.iterate() {
			}
			t.do("(run-schedule (saturate " + map[bool]string{false: "(run)", true: "(run-with s)"}[scheduled] + "))")
		}
		compare()
		[]func(){t.deleteInput, t.deleteInput, t.addRule, func() { t.addFacts(2) }, func() {}}[t.IntN(5)]()
	}
}

func newTrial(t *testing.T, rng *rand.Rand) *trial {
	return &trial{T: t, modelWriter: modelWriter{Rand: rng}, model: newModel()}
}

func TestStrataAgreeWithANaiveEvaluatorAfterEveryIteration(t *testing.T) {
	waiting := 0
	eachSeed(t, 150, func(t *testing.T, rng *rand.Rand) {
		trial, e := newTrial(t, rng), New(Config{Naive: rng.IntN(4) == 0})
		trial.run = func(program string) { mustRun(t, e, program) }
		trial.play(false, func() {
			if text := trial.model.differences(t, e); text != "" {
				t.Fatalf("%safter\n%s", text, trial.program)
			}
			var scope []string
			facts := trial.facts(&scope, rng.IntN(3), 1+rng.IntN(2), 2)
			text := factsText(rng, facts)
			if got, want := answers(t, e, text), trial.model.answers(facts); !slices.Equal(got, want) {
				t.Fatalf("%s gives %v, want %v, after\n%s", text, got, want, trial.program)
			}
		})
		for _, rule := range e.in.State.Catalog.Rules {
			if rule.Waits && e.in.State.Rules.Tally(rule.ID).Matches > 0 {
				waiting++
			}
		}
	})
	if waiting < 10 {
		t.Errorf("only %d rules with a negation or an aggregate had a match", waiting)
	}
}

func TestStrataUnderABackOffSchedulerEndWhereANaiveEvaluatorDoes(t *testing.T) {
	eachSeed(t, 60, func(t *testing.T, rng *rand.Rand) {
		trial, e := newTrial(t, rng), New(Config{})
		trial.monotone = true // which of a function's passing values a rule sees depends on when it runs
		trial.run = func(program string) { mustRun(t, e, program) }
		trial.play(true, func() {
			if text := trial.model.differences(t, e); text != "" {
				t.Fatalf("%safter\n%s", text, trial.program)
			}
		})
	})
}

func TestStrataGoOnExactlyAlikeAfterRollbacksForksAndSnapshotsAndOnSeveralProcessors(t *testing.T) {
	eachSeed(t, 40, func(t *testing.T, rng *rand.Rand) {
		config := Config{Proofs: rng.IntN(3) == 0}
		trial, calm, writer, reader := newTrial(t, rng), New(config), New(config), New(config)
		one, several := New(config), New(config)
		trial.run = func(program string) {
			if len(trial.model.rules) > 0 && rng.IntN(3) == 0 { // the model does not follow this rule, whose every firing counts
				var scope []string
				body := factsText(rng, trial.facts(&scope, 1, 1, 1))
				program += fmt.Sprintf("(function n%d () i64 :merge (+ old new)) (rule (%s) ((set (n%[1]d) 1)))", len(trial.program), body)
			}
			mustRun(t, calm, program)
			_, delta, err := transact(t, writer, Request{Program: program})
			if err != nil {
				t.Fatal(err)
			}
			mustApply(t, reader, delta)
			switch writer, reader = reader, writer; rng.IntN(4) {
			case 0:
				writer = reloaded(t, writer)
			case 1:
				if writer, err = writer.Fork(t.Context()); err != nil {
					t.Fatal(err)
				}
			case 2:
				noise := "(delete (A 0)) (B 1 2) (union (N 0) (N 3)) (rule ((A i) (not-exists (B i _))) ()) (run 3) (check (= 1 2))"
				if _, err := writer.Run(t.Context(), Request{Program: noise}); errorKind(err) != KindCheck {
					t.Fatal(err)
				}
			}
			for _, e := range []*Engine{writer, reader} {
				if audit(t, e); exactState(e) != exactState(calm) {
					t.Fatalf("one has\n%s\nthe other\n%s\nafter\n%s", exactState(calm), exactState(e), trial.program)
				}
			}
			request := Request{Program: program}
			if a, b := outcomeUnder(t, eagerLender{&lender{}}, one, request), outcomeUnder(t, eagerLender{&lender{most: 2}}, several, request); a != b {
				t.Fatalf("%s\ngives on one processor\n%s\nand on several\n%s", program, a, b)
			}
		}
		trial.play(rng.IntN(3) == 0, func() {})
		// Building a proof also verifies it.
		for number := modelInputs; number < modelHeads && config.Proofs; number++ {
			table := modelTables[number]
			if call := "(" + table.name + strings.Repeat(" _", len(table.sorts)) + ")"; !table.function && len(answers(t, writer, call)) > 0 {
				mustRun(t, writer, "(prove "+call+")")
			}
		}
	})
}

// flow is a liveness analysis that is large enough for helpers to share its anti-joins.
const flow = `(relation block (i64)) (relation edge (i64 i64)) (relation writes (i64 i64)) (relation live (i64 i64)) (relation free (i64 i64))
(function pressure (i64) i64 :merge (+ old new))
(rule ((block b) (< b 300)) ((block (+ b 1)) (edge b (+ b 1)) (edge b (/ b 2)) (writes b (% (* b 7) 200)) (live b (% b 200))))
(rule ((edge a b) (live b v) (not-exists (writes a v))) ((live a v)))
(rule ((block a) (block v) (not-exists (live a v))) ((free a v)))
(rule ((block b) (= n (sum v (live b v) (not-exists (free v b))))) ((set (pressure b) n)))
(block 0) (run-schedule (saturate (run)))
(for ((block a) (block v) (not-exists (live a v))) ((live a v)))
(print-size) (extract (pressure 7))`

func TestLargeAntiJoinsGiveTheSameOnSeveralProcessors(t *testing.T) {
	some := &lender{most: 3}
	if one, several := outcomeUnder(t, &lender{}, New(Config{}), Request{Program: flow}), outcomeUnder(t, some, New(Config{}), Request{Program: flow}); one != several {
		t.Errorf("one processor gives\n%.1000s\nand several\n%.1000s", one, several)
	}
	if some.loans.Load() == 0 {
		t.Error("no processor was borrowed")
	}
}

func TestAStoppedAggregateLeavesNoTrace(t *testing.T) {
	const setup = `(relation r (i64)) (relation out (i64 i64)) (function total () i64 :merge (+ old new))
		(rule ((r n) (= k (sum m (r m) (= n (/ m 2)))) (not-exists (r m) (= m (* n 3)) (r (+ m 1)))) ((out n k) (set (total) k)))`
	const program = "(run 2) (print-size) (extract (total))"
	start := New(Config{})
	mustRun(t, start, setup+numbered(300, "(r %[1]d)"))
	calm, stopped := reloaded(t, start), 0
	want := mustRun(t, calm, program) + exactState(calm)
	for tries := range int64(60) {
		e := reloaded(t, start)
		var result Result
		var err error
		if request := (Request{Program: program}); tries%2 == 0 {
			e.in.State.Budget.Limit = (e.in.State.Budget.Used() + 1000*tries) * 4 / 3
			result, err = e.Run(t.Context(), request)
			e.in.State.Budget.Limit = DefaultMemory
		} else {
			result, err = e.Run(&fuse{t.Context(), e, int(20 * tries)}, request)
		}
		if errorKind(err) == KindInternal {
			t.Fatal(err)
		} else if err != nil || result.Stop != Completed {
			stopped++
		}
		if got := mustRun(t, e, program) + exactState(e); got != want {
			t.Fatalf("after %v, got\n%s\nwant\n%s", err, got, want)
		}
	}
	if stopped < 30 {
		t.Errorf("only %d runs were stopped", stopped)
	}
}

func TestAnEndlessAggregateStopsAtTheTimeLimit(t *testing.T) {
	program := "(relation r (i64)) (relation out (i64))" + numbered(1000, "(r %[1]d)") +
		"(rule ((= n (count (r a) (r b) (r c) (r d) (r e) (< (+ a (+ b c)) (+ d e))))) ((out n))) (run 1) (print-size out)"
	result, err := New(Config{}).Run(t.Context(), Request{Program: program, Limits: Limits{Time: 20 * time.Millisecond}})
	if err != nil || result.Stop != TimeLimit || result.String() != "0\n" {
		t.Errorf("got %v, %v and %s", err, result.Stop, result)
	}
}

func TestFormsBeyondTheLimitsAreRefused(t *testing.T) {
	for facts, want := range map[string]Kind{
		strings.Repeat("(not-exists ", 32) + "(r _)" + strings.Repeat(")", 32):           "",
		strings.Repeat("(not-exists ", 100_000) + "(r _)" + strings.Repeat(")", 100_000): KindTooLarge,
		strings.Repeat("(count (r _))", 1024):                                            "",
		strings.Repeat("(count (r _))", 1025):                                            KindTooLarge,
	} {
		_, err := New(Config{}).Run(t.Context(), Request{Program: "(relation r (i64)) (r 1) (check " + facts + ")"})
		if errorKind(err) != want {
			t.Errorf("%.40s… of %d bytes gives %v", facts, len(facts), err)
		}
	}
}

func TestAnAggregateIsNotRedoneInEachIterationUnderAStepLimit(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, "(relation r (i64)) (relation n (i64))"+numbered(5000, "(r %[1]d)")+"(n 0) (rule ((n k) (< (* 100000 k) (sum x (r x)))) ((n (+ k 1))))")
	result, err := e.Run(t.Context(), Request{Program: "(run 1000) (print-size n)", Limits: Limits{Steps: 100_000}})
	if err != nil || result.Stop != Completed || result.String() != "126\n" {
		t.Errorf("got %v, %v and %s after %d steps", err, result.Stop, result, result.Stats.Steps)
	}
}
