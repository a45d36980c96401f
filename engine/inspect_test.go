package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/inspect"
	"github.com/egglogd/egglogd/engine/term"
)

const shapes = `
(datatype* (E (N i64 :cost 3) (V String) (Add E E) (Sum Es)) (sort Es (Vec E)))
(constructor Opaque (E) E :unextractable)
(relation edge (E E))
(function size (E) i64 :merge (min old new))
(function pick (i64) E :merge new)
(let $one (N 1))
(let $e (Add $one (V "x")))
`

// readable prints a fragment with each handle as its class's cheapest term in brackets.
func readable(f *inspect.Fragment) string {
	text := f.String()
	for _, class := range f.Classes {
		text = strings.ReplaceAll(text, "#"+f.DAG[class.Node].Text, "["+class.Text+"]")
	}
	return text
}

func evaluate(t *testing.T, e *Engine, terms Terms) *inspect.Fragment {
	t.Helper()
	f, err := e.Evaluate(t.Context(), EvaluateRequest{Terms: terms, Cheapest: true})
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func texts(list ...string) Terms { return Terms{Texts: list} }

func handleOf(t *testing.T, e *Engine, text string) string {
	t.Helper()
	f := evaluate(t, e, texts(text))
	if n := f.DAG[f.Values[0]]; n.Kind != term.Handle {
		t.Fatalf("%s is %+v", text, n)
	}
	return f.DAG[f.Values[0]].Text
}

func byHandle(handle string) Terms {
	return Terms{DAG: term.DAG{{Kind: term.Handle, Text: handle}}, Roots: []term.ID{0}}
}

func wantKind(t *testing.T, err error, kind Kind, message string) {
	t.Helper()
	if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != kind || !strings.Contains(failure.Message, message) {
		t.Errorf("got %v, want %s with %q", err, kind, message)
	}
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if strings.TrimSpace(got) != strings.TrimSpace(want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestTheSchemaListsWhatWasDeclared(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, shapes+`(sort F (UnstableFn (E i64) bool)) (function cost_table_V (String) i64 :no-merge)
		(function cost_table_Late () i64 :no-merge) (constructor Late () E) (let $k 5)`)
	got, err := e.Schema(t.Context())
	want := &inspect.Schema{
		Sorts: []inspect.Sort{
			{Name: "E", Params: []string{}}, {Name: "Es", Container: "Vec", Params: []string{"E"}},
			{Name: "F", Container: "UnstableFn", Params: []string{"E", "i64", "bool"}},
		},
		Tables: []inspect.Table{
			{Name: "N", Inputs: []string{"i64"}, Output: "E", Rows: 1, Cost: 3},
			{Name: "V", Inputs: []string{"String"}, Output: "E", Rows: 1, Cost: 1, CostTable: "cost_table_V"},
			{Name: "Add", Inputs: []string{"E", "E"}, Output: "E", Rows: 1, Cost: 1},
			{Name: "Sum", Inputs: []string{"Es"}, Output: "E", Cost: 1},
			{Name: "Opaque", Inputs: []string{"E"}, Output: "E", Cost: 1, Unextractable: true},
			{Name: "edge", Kind: inspect.Relation, Inputs: []string{"E", "E"}, Output: "Unit"},
			{Name: "size", Kind: inspect.Function, Inputs: []string{"E"}, Output: "i64"},
			{Name: "pick", Kind: inspect.Function, Inputs: []string{"i64"}, Output: "E"},
			{Name: "cost_table_V", Kind: inspect.Function, Inputs: []string{"String"}, Output: "i64"},
			{Name: "cost_table_Late", Kind: inspect.Function, Inputs: []string{}, Output: "i64"},
			{Name: "Late", Inputs: []string{}, Output: "E", Cost: 1, CostTable: "cost_table_Late"},
		},
		Globals: []inspect.Global{{Name: "$one", Sort: "E"}, {Name: "$e", Sort: "E"}, {Name: "$k", Sort: "i64"}},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestEvaluateFindsValuesAndAddsNothing(t *testing.T) {
	for _, proofs := range []bool{false, true} {
		e := New(Config{Proofs: proofs})
		mustRun(t, e, shapes+`(set (size $e) 7) (edge $e $one) (sort Bag (MultiSet E)) (sort Table (Map String Es)) (sort Make (UnstableFn (E) E))
			(function zero (E) i64 :default 0 :merge old) (sort Perhaps (Maybe E))`)
		before := exactState(e)
		for text, want := range map[string]string{
			`$e`: `[(Add (N 1) (V "x"))]`, `(size (Add (N 1) (V "x")))`: "7", `(edge $e $one)`: "()", `(+ 1 2)`: "3", `"new"`: `"new"`,
			`(vec-of $one $one)`: "(vec-of [(N 1)] [(N 1)])", `(multiset-of $one $one)`: "(multiset-of [(N 1)] [(N 1)])",
			`(map-insert (map-empty) "k" (vec-of $one))`: `(map-of "k" (vec-of [(N 1)]))`, `(bigint 5)`: `(from-string "5")`,
			`(unstable-fn "Add" $one)`: `(unstable-fn "Add" [(N 1)])`, `(maybe-some $one)`: "(maybe-some [(N 1)])",
			`(N 2)`: "Unextractable", `(size $one)`: "Unextractable", `(edge $one $e)`: "Unextractable", `(/ 1 0)`: "Unextractable",
			`(vec-of (N 2))`: "Unextractable", `(zero $e)`: "Unextractable",
		} {
			f := evaluate(t, e, texts(text))
			wantText(t, readable(f), want)
			// What was found can be sent back, and is the same again.
			if f.DAG[f.Values[0]].Kind != term.Missing && f.DAG[f.Values[0]].Kind != term.Unit {
				wantText(t, readable(evaluate(t, e, Terms{DAG: f.DAG, Roots: f.Values})), want)
			}
		}
		var b term.Builder
		two, whole := b.Call("N", b.Int(2)), b.Call("Add", b.Call("$one"), b.Call("V", b.String("x")))
		roots := []term.ID{two, b.Call("Add", two, two), b.Call("size", two), b.Call("size", whole), b.Call("zero", whole), b.Call("vec-of", two), whole}
		f := evaluate(t, e, Terms{DAG: b.DAG(), Roots: roots})
		wantText(t, readable(f), "Unextractable\nUnextractable\nUnextractable\n7\nUnextractable\nUnextractable\n[(Add (N 1) (V \"x\"))]")
		if class := f.Class(f.Values[6]); class.Cost != 7 || !slices.Equal(class.Globals, []string{"$e"}) || f.Class(f.Values[3]) != nil || f.DAG[f.Values[2]].Sort != "i64" {
			t.Errorf("got %+v", f)
		}
		_, err := e.Evaluate(t.Context(), EvaluateRequest{Terms: Terms{DAG: b.DAG(), Roots: []term.ID{b.Call("size", b.Int(1))}}})
		wantKind(t, err, KindInvalid, "root 0")
		_, err = e.Evaluate(t.Context(), EvaluateRequest{Terms: Terms{DAG: b.DAG(), Roots: roots}})
		wantKind(t, err, KindType, "size")
		if audit(t, e); exactState(e) != before {
			t.Error("the engine has changed")
		}
	}
}

func TestAHandleServesInEveryRequestThatTakesTerms(t *testing.T) {
	e, ctx := New(Config{Proofs: true}), t.Context()
	mustRun(t, e, shapes+`(rewrite (Add a b) b) (set (size $e) 7)`)
	handle := handleOf(t, e, "$e")
	var b term.Builder
	sum := b.Call("Sum", b.Call("vec-of", b.Handle(handle)))
	terms := Terms{Texts: []string{"(N 9)"}, DAG: b.DAG(), Roots: []term.ID{sum}}

	answer, err := e.Extract(ctx, ExtractRequest{Terms: terms})
	wantText(t, fmt.Sprint(answer, err), "(N 9)\n(Sum (vec-of (Add (N 1) (V \"x\"))))\n <nil>")
	answer, err = e.Optimize(ctx, OptimizeRequest{ExtractRequest: ExtractRequest{Terms: byHandle(handle)}})
	if wantText(t, fmt.Sprint(answer, err), "(V \"x\")\n <nil>"); answer.Explanations[0] == nil {
		t.Errorf("there is no explanation: %v", answer.Warnings)
	}
	var found string
	_, err = e.Query(ctx, QueryRequest{Facts: "(= $it (Add a _)) (= n (size $it))", Classes: map[string]string{"$it": handle}, Handles: true,
		OnBindings: func(b *Bindings) error {
			found = fmt.Sprint(b, b.Handles)
			return nil
		}})
	wantText(t, fmt.Sprint(found, err), "a = (N 1), n = 7\n [["+handleOf(t, e, "$one")+" ]]<nil>")
	_, err = e.Query(ctx, QueryRequest{Facts: "(N n)", Classes: map[string]string{"it": handle}})
	wantKind(t, err, KindInvalid, "must start with $")

	kept := b.Handle(handle)
	rows := []InsertRow{{Table: "N", Args: []term.ID{b.Int(4)}, HasValue: true, Value: kept}}
	if _, err := e.Insert(ctx, InsertRequest{DAG: b.DAG(), Rows: rows, Globals: []Global{{"$kept", kept}}}); err != nil {
		t.Fatal(err)
	}
	if proof := mustRun(t, e, `(run 1) (check (Sum (vec-of $e))) (explain (= $kept (N 4)) (= (N 4) (V "x")))`); !strings.Contains(proof, "rewrite") {
		t.Error(proof)
	}
}

func TestAHandleLastsAsLongAsItsState(t *testing.T) {
	e, ctx := New(Config{}), t.Context()
	mustRun(t, e, shapes+`(push) (V "a")`)
	handle := handleOf(t, e, `(V "a")`)
	valid := func(e *Engine) {
		t.Helper()
		if f := evaluate(t, e, byHandle(handle)); f.Classes[0].Text != `(V "a")` || f.DAG[f.Values[0]].Text != handle {
			t.Errorf("got %v", f)
		}
	}
	stale := func(handle string) {
		t.Helper()
		_, err := e.Evaluate(ctx, EvaluateRequest{Terms: byHandle(handle)})
		wantKind(t, err, KindStale, "is stale")
		_, err = e.Insert(ctx, InsertRequest{DAG: byHandle(handle).DAG})
		wantKind(t, err, KindStale, "is stale")
	}
	if _, err := e.Run(ctx, Request{Program: `(union (V "a") (V "z")) (pop) (panic "no")`}); err == nil {
		t.Fatal("it did not fail")
	}
	valid(e)
	fork, _ := e.Fork(ctx)
	valid(fork)
	valid(reloaded(t, e))

	for _, change := range []string{`(N 5)`, `(union (V "a") $one)`, `(subsume (V "a"))`, `(delete (V "a"))`, `(set (size $e) 1)`} {
		mustRun(t, e, "(push)"+change)
		stale(handle)
		mustRun(t, e, "(pop)")
		valid(e)
	}
	// Another class, number or check makes no handle.
	other := handleOf(t, e, "$e")
	for _, madeUp := range []string{other[:8] + handle[8:], "7fffffff" + handle[8:], strings.Repeat("0", 24), strings.ToUpper(handle)} {
		stale(madeUp)
	}
	for _, malformed := range []string{"", "3", handle + "0", "z" + handle[1:]} {
		_, err := e.Extract(ctx, ExtractRequest{Terms: byHandle(malformed)})
		wantKind(t, err, KindInvalid, "is not a handle")
	}
	// The same cells now mean another term.
	mustRun(t, e, `(pop) (push) (V "b")`)
	if stale(handle); handleOf(t, e, `(V "b")`)[:8] != handle[:8] {
		t.Error("the class's number has not been used again, so this shows nothing")
	}
}

func listRows(t *testing.T, e *Engine, request ListRowsRequest) *inspect.Fragment {
	t.Helper()
	f, err := e.ListRows(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestHandlesAgreeBetweenReplicasWhileValuesAreFreed(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, churnSchema)
	replica, sweeps := reloaded(t, e), e.in.State.DB.Values.Sweeps
	for n := 1; n < 200; n++ {
		var delta bytes.Buffer
		err := e.Transact(func() error {
			_, err := e.Run(t.Context(), Request{Program: churn(n)})
			return err
		}, func(d Delta) error { return d.Save(t.Context(), &delta) })
		if err = errors.Join(err, replica.Apply(t.Context(), &delta)); err != nil {
			t.Fatal(err)
		}
		want := fmt.Sprintf("(Wrap (N %d))", n)
		if got := evaluate(t, replica, byHandle(handleOf(t, e, want))).Classes[0].Text; got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
	if e.in.State.DB.Values.Sweeps == sweeps {
		t.Error("nothing was freed")
	}
}

func TestListRowsGivesTypedPages(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, shapes+`(edge $e $one) (set (pick 3) $e) (Sum (vec-of $e)) (Opaque $e) (subsume (V "y")) (rewrite (Add a b) (Add b a)) (run 5)`)
	all := listRows(t, e, ListRowsRequest{Cheapest: true})
	wantText(t, readable(all), `
(N 1) -> [(N 1)]
(V "x") -> [(V "x")]
(V "y") -> []
(Add [(N 1)] [(V "x")]) -> [(Add (N 1) (V "x"))]
(Add [(V "x")] [(N 1)]) -> [(Add (N 1) (V "x"))]
(Sum (vec-of [(Add (N 1) (V "x"))])) -> [(Sum (vec-of (Add (N 1) (V "x"))))]
(Opaque [(Add (N 1) (V "x"))]) -> []
(edge [(Add (N 1) (V "x"))] [(N 1)]) -> ()
(pick 3) -> [(Add (N 1) (V "x"))]`)
	var marks []string
	for _, row := range all.Rows {
		mark := map[bool]string{true: fmt.Sprint(row.Cost), false: "-"}[row.HasCost]
		for _, flag := range []struct {
			set    bool
			letter string
		}{{row.Best, "b"}, {row.Subsumed, "s"}, {row.Recent, "r"}} {
			if flag.set {
				mark += flag.letter
			}
		}
		marks = append(marks, mark)
	}
	wantText(t, strings.Join(marks, " "), "4b 2b -s 7b 7r 8b - - -")

	page := listRows(t, e, ListRowsRequest{Tables: []string{"pick", "V", "N"}, Offset: 2, Limit: 5})
	if len(page.Rows) != 2 || page.Total != 4 || page.Rows[1].Table != "N" || page.Rows[1].HasCost || page.Classes[0].HasTerm {
		t.Errorf("got %+v", page)
	}
	for name, message := range map[string]string{"Addd": "unknown table", "$e": "is a global"} {
		_, err := e.ListRows(t.Context(), ListRowsRequest{Tables: []string{name}})
		wantKind(t, err, KindInvalid, message)
	}
	_, err := e.ListRows(t.Context(), ListRowsRequest{Offset: -1})
	wantKind(t, err, KindInvalid, "negative")
}

func TestPagesSkipDeadRows(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, numbers+"(ruleset thin) (rule ((r n) (= 0 (% n 3))) ((delete (r n))) :ruleset thin) (run thin 1)")
	for _, offset := range []int64{0, 1, 681, 682, 683, 1999} {
		f := listRows(t, e, ListRowsRequest{Offset: offset, Limit: 1})
		if got := f.DAG[f.Rows[0].Args[0]].Int; got != offset+offset/2+1 || f.Total != 2000 {
			t.Errorf("row %d is %d, of %d", offset, got, f.Total)
		}
	}
	if beyond, first := listRows(t, e, ListRowsRequest{Offset: 2000}), listRows(t, e, ListRowsRequest{}); len(beyond.Rows) != 0 || len(first.Rows) != 1000 {
		t.Errorf("got %d and %d rows", len(beyond.Rows), len(first.Rows))
	}
}

func explore(t *testing.T, e *Engine, request ExploreRequest) *inspect.Fragment {
	t.Helper()
	f, err := e.Explore(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// outline prints each open class with the tables of its e-nodes and parents, and their totals.
func outline(f *inspect.Fragment) string {
	tables := func(rows []int) (names []string) {
		for _, row := range rows {
			names = append(names, f.Rows[row].Table)
		}
		return names
	}
	var text strings.Builder
	for _, class := range f.Classes {
		if class.Open {
			fmt.Fprintln(&text, class.Text, tables(class.ENodes), class.TotalENodes, tables(class.Parents), class.TotalParents)
		}
	}
	return text.String()
}

func TestExploreKeepsWithinItsBoundsAndCountsTheRest(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, shapes+`(union $e (Opaque $one)) (union $e (Sum (vec-of (V "y")))) (union $e (N 2)) (Add $one $one) (Sum (vec-of $one $one))
		(set (size $one) 1) (edge $one $one) (set (pick 1) $one)`)
	for _, c := range []struct {
		request ExploreRequest
		want    string
	}{
		{ExploreRequest{Terms: texts("$e"), MaxDepth: 1}, `(Sum (vec-of (V "y"))) [Sum N Add Opaque] 4 [] 0`},
		{ExploreRequest{Terms: texts("$e"), MaxENodes: 2}, "(Sum (vec-of (V \"y\"))) [Sum N] 4 [] 0\n(V \"y\") [V] 1 [] 0"},
		{ExploreRequest{Terms: texts("$e"), MaxENodes: 1, ENodeOffset: 2, MaxClasses: 2}, "(Sum (vec-of (V \"y\"))) [Add] 4 [] 0\n(N 1) [N] 1 [] 0"},
		{ExploreRequest{Terms: texts("$e"), ENodeOffset: 9}, `(Sum (vec-of (V "y"))) [] 4 [] 0`},
		{ExploreRequest{Terms: texts("$one"), MaxParents: 9}, "(N 1) [N] 1 [edge size pick Add Add Sum Opaque] 7"},
		{ExploreRequest{Terms: texts("$one"), MaxParents: 2, ParentOffset: 2}, "(N 1) [N] 1 [pick Add] 7"},
		{ExploreRequest{Terms: texts(`(vec-of (V "x") $one)`, "(N 77)", "5")}, "(V \"x\") [V] 1 [] 0\n(N 1) [N] 1 [] 0"},
		{ExploreRequest{MaxClasses: 1}, `(Sum (vec-of (V "y"))) [Sum N Add Opaque] 4 [] 0`},
	} {
		c.request.Cheapest = true
		wantText(t, outline(explore(t, e, c.request)), c.want)
	}
	if f := explore(t, e, ExploreRequest{Terms: texts("$e"), Cheapest: true, OmitTerms: true, MaxClasses: 1, MaxENodes: 1}); len(f.DAG) != 3 ||
		f.Classes[1].Text != `(V "y")` || f.Classes[1].Cost != 2 || f.Classes[1].HasTerm || !f.Rows[0].Best {
		t.Errorf("got %+v", *f)
	}
	// Without roots it starts at the last global, and then at what nothing uses.
	f := explore(t, e, ExploreRequest{Cheapest: true})
	f.Rows = nil
	wantText(t, readable(f), "[(Sum (vec-of (V \"y\")))]\n[(Add (N 1) (N 1))]\n[(Sum (vec-of (N 1) (N 1)))]")

	_, err := e.Explore(t.Context(), ExploreRequest{MaxDepth: -1})
	wantKind(t, err, KindInvalid, "negative")
	if f := explore(t, New(Config{}), ExploreRequest{Cheapest: true, MaxParents: 1}); len(f.DAG) != 0 {
		t.Errorf("got %+v", f)
	}
}

func TestFragmentsAgreeWithExtractionAndBetweenCopies(t *testing.T) {
	eachSeed(t, 60, func(t *testing.T, rng *rand.Rand) {
		e, g := New(Config{}), &generator{Rand: rng, deletes: true, ordered: true}
		mustRun(t, e, randomSchema)
		for range 30 {
			_, _ = e.Run(t.Context(), Request{Program: g.command(), Limits: Limits{Rows: manyRows}}) // some fail, and must leave no trace
		}
		const all = 1 << 30
		before, request := exactState(e), ExploreRequest{Cheapest: true, MaxClasses: all, MaxENodes: all, MaxParents: all}
		f, rows := explore(t, e, request), listRows(t, e, ListRowsRequest{Limit: all})
		if copied := explore(t, reloaded(t, e), request); !reflect.DeepEqual(f, copied) || exactState(e) != before || f.DAG.Validate() != nil {
			t.Fatalf("got\n%v\nand from a copy\n%v", f, copied)
		}
		lines := strings.Split(strings.TrimSpace(rows.String()), "\n")
		for _, class := range f.Classes {
			handle, enodes, parents := f.DAG[class.Node].Text, 0, 0
			for i, row := range rows.Rows {
				call, value, _ := strings.Cut(lines[i], " -> ")
				if constructor := slices.Contains([]string{"L", "F", "G", "V", "S"}, row.Table); constructor && value == "#"+handle {
					enodes++
				} else if !constructor {
					call += value
				}
				if strings.Contains(call, handle) {
					parents++
				}
			}
			if enodes > 0 && (len(class.ENodes) != enodes || len(class.Parents) != parents || class.TotalParents != int64(parents)) {
				t.Fatalf("%+v should have %d e-nodes and %d parents in\n%v", class, enodes, parents, rows)
			}
			answer, err := e.Extract(t.Context(), ExtractRequest{Terms: byHandle(handle)})
			if !class.HasTerm {
				wantKind(t, err, KindNoTerm, "")
			} else if best := f.Rows[class.ENodes[0]]; err != nil || answer.String() != f.DAG.Text(class.Term)+"\n" || answer.Terms[0].Cost != class.Cost ||
				!best.Best || best.Cost != class.Cost || best.Table != f.DAG[class.Term].Text {
				t.Fatalf("%+v with %+v is extracted as %v, %v", class, best, answer, err)
			}
		}
	})
}

// comb has 30,000 rows, which is enough for a fragment's terms to be found by sweeps.
const comb = `(datatype T (Leaf i64) (Node T T)) (Leaf 0)
(rule ((= l (Leaf n)) (< n 100)) ((Leaf (+ n 1)))) (run 100)
(rule ((= a (Leaf m)) (= b (Leaf n))) ((Node (Node a b) (Node b (Node a a))) (union (Node (Node a b) a) (Node b a)))) (run 1)`

func TestInspectingALargeEngineObeysTheBudget(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, comb)
	before, request := exactState(e), ExploreRequest{Cheapest: true, MaxClasses: 500, MaxParents: 3}
	want := explore(t, e, request)
	if answer, err := e.Extract(t.Context(), ExtractRequest{Terms: byHandle(want.DAG[want.Values[0]].Text), Variants: 5}); err != nil ||
		answer.DAG.Text(answer.Terms[0].Root) != want.Classes[0].Text || e.Info().Rows < 30_000 {
		t.Errorf("got %v, %v, but %+v of %d rows", answer, err, want.Classes[0], e.Info().Rows)
	}
	// It is stopped at ever later checkpoints, and then runs out of ever more memory. Neither leaves anything half made.
	stops, refusals := 0, 0
	for checkpoints := 1; ; checkpoints += 1 + checkpoints/2 {
		fork, _ := e.Fork(t.Context())
		_, err := fork.Explore(WithGovernor(t.Context(), &stopAfter{checkpoints}), request)
		if got := explore(t, fork, request); !reflect.DeepEqual(got, want) || err != nil && !errors.Is(err, context.Canceled) {
			t.Fatalf("after %d checkpoints: %v", checkpoints, err)
		}
		if err == nil {
			break
		}
		stops++
	}
	for room := int64(1 << 10); ; room *= 3 {
		fork, _ := e.Fork(t.Context())
		fork.in.State.Budget.Limit = fork.Info().Memory + room
		if _, err := fork.Explore(t.Context(), request); err == nil {
			break
		} else if wantKind(t, err, KindMemory, ""); !reflect.DeepEqual(explore(t, fork, request), want) {
			t.Fatalf("it differs after having had %d bytes", room)
		}
		refusals++
	}
	if stops < 8 || refusals < 5 || exactState(e) != before {
		t.Errorf("it was stopped %d times, and refused %d times", stops, refusals)
	}
}

type stopAfter struct{ checkpoints int }

func (s *stopAfter) Iteration() (bool, error) { return true, nil }

func (s *stopAfter) Checkpoint() error {
	if s.checkpoints--; s.checkpoints < 0 {
		return context.Canceled
	}
	return nil
}

func TestTheTablesOfHeldMatchesAreNotListed(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, `(datatype E (N i64) (Neg E)) (N 1) (N 2) (N 3) (rule ((= x (N n))) ((Neg x) (delete (N n))))
		(run-schedule (let-scheduler slow (back-off :match-limit 1)) (run-with slow))`)
	schema, _ := e.Schema(t.Context())
	rows, around := listRows(t, e, ListRowsRequest{}), explore(t, e, ExploreRequest{MaxParents: 5})
	if len(schema.Tables) != 2 || rows.Total != 3 || len(around.Rows) != 3 || e.Info().Rows <= 3 {
		t.Errorf("got %v, %v and %v, of %d rows", schema, rows, around, e.Info().Rows)
	}
}

func TestFragmentsHaveGoValuesAndObeyAGoCostFunction(t *testing.T) {
	extensions, err := NewExtensions(Sort("Duration", time.ParseDuration, time.Duration.String), Cost(func(n CostNode) uint64 { return 10 - uint64(len(n.Name)) }))
	if err != nil {
		t.Fatal(err)
	}
	e := New(Config{Extensions: extensions})
	mustRun(t, e, `(sort Ds (Vec Duration)) (datatype E (A) (Wait Ds)) (union (A) (Wait (vec-of (Duration "60s"))))`)
	loaded, err := Load(t.Context(), bytes.NewReader(snapshotOf(t, e)), Config{Extensions: extensions})
	if err != nil {
		t.Fatal(err)
	}
	f := explore(t, loaded, ExploreRequest{Terms: byHandle(handleOf(t, e, "(A)")), Cheapest: true, MaxENodes: 1})
	const best = `(Wait (vec-of (Duration "1m0s")))`
	if wantText(t, readable(f), "["+best+"]\n"+best+" -> ["+best+"]"); f.Rows[0].Cost != 6 || !f.Rows[0].Best {
		t.Errorf("got %+v", f.Rows)
	}
}
