package engine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/egraph"
	"github.com/egglogd/egglogd/engine/term"
)

func leanCost(t *testing.T, e *Engine, class int, costs []uint64) (cost uint64) {
	_, err := e.serve(t.Context(), Request{}, func(r *run) {
		roots := r.addTerms(Terms{Texts: []string{fmt.Sprint("$c", class)}})
		r.lean(nil, r.leaders(roots))
		out := r.build(roots, r.leaders(roots), 0, r.held)
		cost = treeCost(out.DAG, out.Terms[0].Root, costs)
		r.dropExtractor()
	})
	if err != nil {
		t.Fatal(err)
	}
	return cost
}

// cheapestDAG tries every choice of one row for each class.
func cheapestDAG(nodes []node, costs []uint64, classes int, roots []int) (best uint64, found bool) {
	choice := make([]*node, classes)
	var choose func(class int)
	choose = func(class int) {
		if class < classes {
			choice[class] = nil
			choose(class + 1)
			for i := range nodes {
				if choice[class] = &nodes[i]; nodes[i].class == class && !nodes[i].hidden {
					choose(class + 1)
				}
			}
			return
		}
		total, done, valid := uint64(0), uint(0), true
		var visit func(class int, above uint)
		visit = func(class int, above uint) {
			if valid = valid && choice[class] != nil && above&(1<<class) == 0; !valid || done&(1<<class) != 0 {
				return
			}
			for _, child := range choice[class].children {
				visit(child, above|1<<class)
			}
			total, done = total+costs[choice[class].op], done|1<<class
		}
		for _, root := range roots {
			visit(root, 0)
		}
		if valid && (!found || total < best) {
			best, found = total, true
		}
	}
	choose(0)
	return best, found
}

func dagCost(dag term.DAG, costs []uint64) (total uint64) {
	for _, n := range dag {
		total += treeCost(term.DAG{{Text: n.Text}}, 0, costs)
	}
	return total
}

func TestSharingAwareExtractionEqualsBruteForce(t *testing.T) {
	better := 0
	eachSeed(t, 1000, func(t *testing.T, rng *rand.Rand) {
		classes := 2 + rng.IntN(5)
		program, nodes, costs := randomGraph(rng, classes)
		e, roots := New(Config{}), rng.Perm(classes)[:1+rng.IntN(2)]
		mustRun(t, e, program)
		request := ExtractRequest{Costs: map[string]uint64{}}
		for op := range costs {
			costs[op] = rng.Uint64N(10)
			request.Costs[fmt.Sprint("Op", op)] = costs[op]
		}
		for _, root := range roots {
			request.Terms.Texts = append(request.Terms.Texts, fmt.Sprint("$c", root))
		}
		trees, _ := e.Extract(t.Context(), request)
		request.Sharing = true
		shared, err := e.Extract(t.Context(), request)
		want, found := cheapestDAG(nodes, costs, classes, roots)
		if failure, ok := errors.AsType[*Error](err); !found && ok && failure.Kind == KindNoTerm {
			return
		}
		if err != nil || !shared.Optimal || shared.SharedCost != want || dagCost(shared.DAG, costs) != want || shared.DAG.Validate() != nil {
			t.Fatalf("%s\nroots %v under %v: got %+v, %v; want %d", program, roots, costs, shared, err, want)
		}
		for i, line := range strings.Split(strings.TrimSpace(textOf(t, []Output{&shared.Extraction})), "\n") {
			mustRun(t, e, fmt.Sprintf("(check (= $c%d %s))", roots[i], line))
		}
		request.SharingEffort = 1 + stepTime*time.Duration(rng.IntN(60))
		if hurried, err := e.Extract(t.Context(), request); err != nil || hurried.SharedCost != dagCost(hurried.DAG, costs) || hurried.SharedCost > dagCost(trees.DAG, costs) {
			t.Fatalf("%s\nin a hurry: %+v, %v", program, hurried, err)
		}
		if want < dagCost(trees.DAG, costs) {
			better++
		}
	})
	if better == 0 {
		t.Error("sharing never beat the trees")
	}
}

const algebra = `
(datatype Math (Num i64) (Var String) (Mul Math Math) (Shl Math Math) (Div Math Math))
(rewrite (Mul a (Num 2)) (Shl a (Num 1)))
(rewrite (Div (Mul a b) b) a)`

func TestOptimizeLeavesNothingBehind(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, algebra)
	before := exactState(e)
	dag := term.DAG{{Kind: term.String, Text: "b"}, {Text: "Var", Args: []term.ID{0}}, {Kind: term.Int, Int: 2}, {Text: "Num", Args: []term.ID{2}}, {Text: "Mul", Args: []term.ID{1, 3}}}
	request := OptimizeRequest{ExtractRequest: ExtractRequest{
		Terms: Terms{Texts: []string{`(Div (Mul (Var "a") (Num 3)) (Num 3))`}, DAG: dag, Roots: []term.ID{4, 2}}, Costs: map[string]uint64{"Mul": 5},
	}}
	for _, request.Schedule = range []string{"", "(run 3)", "(run-schedule (repeat 2 (run)))"} {
		answer, err := e.Optimize(t.Context(), request)
		if got := textOf(t, []Output{&answer.Extraction}); err != nil || got != "(Var \"a\")\n(Shl (Var \"b\") (Num 1))\n2\n" || exactState(e) != before {
			t.Errorf("%q gave %q, %v", request.Schedule, got, err)
		}
	}
	request.Variants, request.Costs = 5, nil
	if answer, err := e.Optimize(t.Context(), request); err != nil || !slices.Equal(answer.Groups, []int{2, 2, 1}) {
		t.Errorf("the variants are %+v, %v", answer, err)
	}
}

func TestExtractedDAGsInsertAsTheSameValues(t *testing.T) {
	const sorts = differentialSorts + "(sort Other (Vec i64)) (sort Nest (Vec Other)) (constructor Box (Nest Ages Both Bags Unary BigRat f64 bool Unit) E)"
	const box = `(Box (vec-of (vec-empty) (vec-of 1)) (map-of "a" 1) (pair 1 "x") (multiset-of (multiset-of 2 2)) (unstable-fn "+" 1)
		(bigrat (bigint 1) (bigint 3)) 0.5 true ())`
	from := New(Config{})
	mustRun(t, from, sorts)
	answer, err := from.Extract(t.Context(), ExtractRequest{Terms: Terms{Texts: []string{box}}})
	if err != nil {
		t.Fatal(err)
	}
	for _, named := range []bool{true, false} {
		to := New(Config{})
		mustRun(t, to, sorts)
		for i := 0; i < len(answer.DAG) && !named; i++ {
			answer.DAG[i].Sort = ""
		}
		if _, err := to.Insert(t.Context(), InsertRequest{DAG: answer.DAG, Globals: []Global{{"$box", answer.Terms[0].Root}}}); err != nil {
			t.Fatal(err)
		}
		mustRun(t, to, "(check (= $box "+box+"))")
	}
}

func TestInsertAddsRowsOrSaysWhatIsWrong(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, algebra+"(function size (Math) i64 :merge (+ old new)) (relation seen (Math)) (let $one (Num 1))")
	dag := term.DAG{{Kind: term.Int, Int: 7}, {Text: "Num", Args: []term.ID{0}}, {Text: "$one"}}
	before := exactState(e)
	for want, request := range map[string]InsertRequest{
		"node 0: it refers to node 0":                               {DAG: term.DAG{{Text: "Num", Args: []term.ID{0}}}},
		"node 3: Var takes String as argument 1, but node 0 is i64": {DAG: append(dag[:3:3], term.Node{Text: "Var", Args: []term.ID{0}})},
		"node 0: unknown function Nun":                              {DAG: term.DAG{{Text: "Nun"}}},
		"node 3: (size <Math>) has no value":                        {DAG: append(dag[:3:3], term.Node{Text: "size", Args: []term.ID{1}})},
		"node 0: byte 0xFF is not UTF-8":                            {DAG: term.DAG{{Kind: term.String, Text: "\xff"}}},
		"row 0: a function's row needs a value":                     {DAG: dag, Rows: []InsertRow{{Table: "size", Args: []term.ID{1}}}},
		"row 0: it refers to node 9":                                {DAG: dag, Rows: []InsertRow{{Table: "seen", Args: []term.ID{9}}}},
		`global 0: "a b" is not a name`:                             {DAG: dag, Globals: []Global{{"a b", 1}}},
		"global 0: $one is already declared":                        {DAG: dag, Globals: []Global{{"$one", 1}}},
	} {
		if _, err := e.Insert(t.Context(), request); err == nil || !strings.HasPrefix(err.Error(), want) || exactState(e) != before {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	_, err := e.Insert(t.Context(), InsertRequest{DAG: dag, Rows: []InsertRow{
		{"size", []term.ID{1}, true, 0}, {"size", []term.ID{2}, true, 0}, {Table: "seen", Args: []term.ID{1}}, {"Num", []term.ID{0}, true, 2},
	}})
	if err != nil {
		t.Fatal(err)
	}
	mustRun(t, e, "(check (seen $one) (= (size (Num 7)) 14))")
}

func TestInsertTakesLinearSteps(t *testing.T) {
	steps := func(nodes int) int64 {
		dag := term.DAG{{Kind: term.Int}, {Text: "Num", Args: []term.ID{0}}}
		for id := range term.ID(nodes) {
			dag = append(dag, term.Node{Text: "Mul", Args: []term.ID{id + 1, id/2 + 1}})
		}
		e := New(Config{})
		mustRun(t, e, algebra)
		result, err := e.Insert(t.Context(), InsertRequest{DAG: dag})
		if err != nil || result.Stats.Rows != int64(nodes+1) {
			t.Fatal(result.Stats, err)
		}
		return result.Stats.Steps
	}
	if small, large := steps(20_000), steps(200_000); large > 11*small {
		t.Errorf("%d steps, and %d for ten times as much", small, large)
	}
}

func TestQueryGivesEachBindingOnce(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, numbers+algebra+`(Mul (Var "a") (Num 2)) (Mul (Var "a") (Num 3))`)
	rows := func(facts string, limit int64) (lines []string) {
		_, err := e.Query(t.Context(), QueryRequest{Facts: facts, Limit: limit, OnBindings: func(b *Bindings) error {
			for _, row := range b.Rows {
				out := &Extraction{DAG: b.DAG}
				for _, id := range row {
					out.Terms = append(out.Terms, Term{Root: id})
				}
				lines = append(lines, fmt.Sprint(b.Variables, strings.Fields(textOf(t, []Output{out}))))
			}
			return nil
		}})
		if err != nil {
			t.Fatal(err)
		}
		return lines
	}
	for facts, want := range map[string]string{"(Mul x _) (= k 5)": `[[x k] [(Var "a") 5]]`, "(r 1)": "[[] []]", "(r -1)": "[]"} {
		if got := fmt.Sprint(rows(facts, 0)); got != want {
			t.Errorf("%s gives %s", facts, got)
		}
	}
	if all, some := rows("(r n)", 0), rows("(r n) (r m)", 1500); len(slices.Compact(all)) != 3001 || len(some) != 1500 {
		t.Errorf("got %d and %d rows", len(all), len(some))
	}
}

func TestExportIsCompleteAndReadsBack(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, `(with-dynamic-cost (datatype E (N i64) (S String :cost 4) (Gone))) (sort V (Vec E)) (constructor L (V) E)
		(let $x (L (vec-of (N 1) (Gone)))) (set-cost (N 1) 9) (subsume (S "<a & \"b\">\n\\N")) (delete (Gone))`)
	g, err := e.Export(t.Context(), ExportRequest{Roots: []string{"$x"}})
	if err != nil {
		t.Fatal(err)
	}
	var text, dot strings.Builder
	if err := errors.Join(g.WriteJSON(&text), g.WriteDOT(&dot)); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`"function-0-N":{"op":"N","children":["primitive-i64-1"],"eclass":"E-0","cost":9,"subsumed":false}`, `"cost":4,"subsumed":true`,
		`"children":["function-0-N","dummy-E-1"]`, `"root_eclasses":["E-2"]`, `"E-2":{"type":"E","let":"$x"}`,
	} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("%s lacks %s", &text, want)
		}
	}
	if want := `[label="\"<a &amp; \\\"b\\\">\\u000A\\\\N\""]`; !strings.Contains(dot.String(), want) {
		t.Errorf("%s lacks %s", &dot, want)
	}
	back, err := egraph.ReadJSON(strings.NewReader(text.String()))
	if err != nil || fmt.Sprint(back) != fmt.Sprint(g) {
		t.Errorf("it reads back as %v, %v", back, err)
	}
	g.SplitPrimitives()
	g.InlineLeaves(2)
	if !slices.ContainsFunc(g.Nodes, func(n egraph.Node) bool { return n.Op == "L(·)" || n.Op == "vec-of(N(1), [...])" }) {
		t.Errorf("inlined, it is %v", g.Nodes)
	}
	if cut, err := e.Export(t.Context(), ExportRequest{MaxTables: 1}); err != nil || !slices.Equal(cut.Omitted, []string{"S", "cost_table_N", "L"}) {
		t.Errorf("got %v, %v", cut, err)
	}
}

// quota is a Pool.
type quota struct {
	size int64
	used atomic.Int64
}

func (q *quota) Give(bytes int64) { q.used.Add(-bytes) }

func (q *quota) Take(bytes int64, _ bool) bool {
	if q.used.Add(bytes) > q.size {
		q.Give(bytes)
		return false
	}
	return true
}

func TestAFullDatabaseStillGivesItsBestTerm(t *testing.T) {
	// It grows by a little in each iteration, and the root reaches all of it.
	const slow = `(datatype E (N i64) (Add E E)) (rewrite (N n) (Add (N (+ n 100)) (N -100)) :when ((>= n 0)))
		(for () ((N 0))) (rule ((N n) (>= n 0) (< n 99)) ((N (+ n 1)) (union (Add (N n) (N 1)) (N (+ n 1)))))`
	pool := &quota{size: 8 << 20}
	e := New(Config{Pool: pool})
	mustRun(t, e, slow)
	for _, sharing := range []bool{false, true} {
		answer, err := e.Optimize(t.Context(), OptimizeRequest{ExtractRequest: ExtractRequest{Terms: Terms{Texts: []string{"(Add (N 98) (N 1))"}}, Sharing: sharing}})
		if got := textOf(t, []Output{&answer.Extraction}); err != nil || answer.Stop != MemoryLimit || got != "(N 99)\n" {
			t.Errorf("got %q, %v, %v", got, answer.Stop, err)
		}
	}
	mustRun(t, e, "(push) (run 50)")
	if _, err := e.Run(t.Context(), Request{Program: "(pop) (pop)"}); err == nil || pool.used.Load() != e.Info().Memory {
		t.Errorf("the pool has granted %d bytes, and the engine holds %d: %v", pool.used.Load(), e.Info().Memory, err)
	}
	if e.Close(); pool.used.Load() != 0 {
		t.Errorf("%d bytes were not given back", pool.used.Load())
	}
}
