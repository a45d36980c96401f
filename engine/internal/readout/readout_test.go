package readout_test

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/readout"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// In this e-graph, $twice has a cheap tree and a cheaper DAG.
const program = `(datatype E (Big :cost 10) (Flat :cost 15) (Two E E) (Lost :unextractable))
	(let $twice (Flat)) (union $twice (Two (Big) (Big))) (let $big (Big)) (let $lost (Lost))`

// rootsOf returns the values of globals.
func rootsOf(f *interptest.Fixture, names ...string) (roots []readout.Root) {
	for i, name := range names {
		global := f.Func(name)
		table := f.DB.Tables[global.Table]
		roots = append(roots, readout.Root{Sort: global.Output, Value: table.Out(table.Find([]value.Value{global.Slot})), Node: term.ID(i)})
	}
	return roots
}

// line gives an output's text on one line.
func line(out io.WriterTo) string {
	var text strings.Builder
	_, _ = out.WriteTo(&text) // a builder takes everything
	return strings.Join(strings.Fields(text.String()), " ")
}

func TestExtractGivesTheCheapestTermsOrTheirVariants(t *testing.T) {
	f := interptest.New(t, program)
	roots, mem := rootsOf(f, "$twice", "$big"), f.Budget.Open()
	if out := f.Reader.Extract(nil, roots, 0, mem); line(out) != "(Flat) (Big)" || out.Terms[0].Cost != 15 || mem.Held() == 0 {
		t.Errorf("got %s in %+v", line(out), out)
	}
	if got := line(f.Reader.Extract(nil, roots, 5, mem)); got != "( ( (Flat) (Two (Big) (Big)) ) ( (Big) ) )" {
		t.Errorf("the variants are %s", got)
	}
	interptest.Fails(t, fault.NoTerm, "node 1 has no term", func() { f.Reader.Extract(nil, rootsOf(f, "$big", "$lost"), 0, mem) })
}

func TestOtherCostsHoldForOneExtractionOnly(t *testing.T) {
	f := interptest.New(t, program)
	for i, want := range []string{"(Flat)", "(Two (Big) (Big))", "(Flat)"} {
		costs := []readout.Costs{nil, {f.Func("Big"): 1}, nil}[i]
		if got := line(f.Reader.Extract(costs, rootsOf(f, "$twice"), 0, f.Budget.Open())); got != want {
			t.Errorf("extraction %d gives %s", i, got)
		}
	}
}

// chain has a class $top whose only term is a thousand deep.
var chain = `(datatype E (Z) (S E)) (function at (i64) E :no-merge) (set (at 0) (Z))
	(rule ((= e (at n)) (< n 1000)) ((set (at (+ n 1)) (S e)))) (run 1000) (let $top (at 1000))`

func TestTheSolutionIsKeptUntilTheDatabaseChanges(t *testing.T) {
	f := interptest.New(t, chain)
	extract := func() (cost uint64, steps int64) {
		mem, before := f.Budget.Open(), f.Budget.Steps()
		defer mem.Close()
		return f.Reader.Extract(nil, rootsOf(f, "$top"), 0, mem).Terms[0].Cost, f.Budget.Steps() - before
	}
	idle := f.Budget.Used()
	_, first := extract()
	if cost, second := extract(); cost != 1001 || second > first/2 {
		t.Errorf("it costs %d, found in %d steps and then in %d", cost, first, second)
	}
	kept := f.Budget.Used()
	if f.Reader.Tidy(); f.Budget.Used() != kept {
		t.Error("Tidy freed a current solution")
	}
	if f.Reader.Forget(); f.Budget.Used() >= kept || f.Budget.Used() < idle {
		t.Errorf("the bytes went from %d over %d to %d", idle, kept, f.Budget.Used())
	}
	extract()
	f.Run("(union $top (S (Z)))")
	if cost, _ := extract(); cost != 2 {
		t.Errorf("after a union it costs %d", cost)
	}
}

func TestShareCountsARepeatedNodeOnce(t *testing.T) {
	f := interptest.New(t, program)
	out := f.Reader.Share(nil, rootsOf(f, "$twice", "$big"), readout.Effort{Time: time.Second}, f.Budget.Open())
	if line(out) != "(Two (Big) (Big)) (Big)" || out.SharedCost != 11 || !out.Optimal || out.Terms[0].Cost != 11 || out.Terms[1].Cost != 10 {
		t.Errorf("got %s, with %+v", line(out), out)
	}
}

func TestListGivesTheFirstLiveRows(t *testing.T) {
	f := interptest.New(t, program+`(function w (i64) E :no-merge) (set (w 1) $big) (set (w 2) $big) (set (w 3) $twice) (set (w 4) $lost)
		(delete (w 1)) (subsume (Two (Big) (Big)))`)
	list := func(name string, limit int64) *output.Listing {
		return f.Reader.List(f.Func(name), limit, f.Budget.Open())
	}
	if got := line(list("w", 2)); got != "( (w 2) -> (Big) (w 3) -> (Flat) )" {
		t.Errorf("got %s", got)
	}
	if all := list("w", 100); len(all.Rows) != 3 || all.DAG[all.Rows[2].Value].Kind != term.Missing {
		t.Errorf("got %+v", all)
	}
	if got := line(list("$big", 100)); got != "( ($big) -> (Big) )" {
		t.Errorf("a global gives %s", got)
	}
	if two := list("Two", 100); len(two.Rows) != 1 || !two.Rows[0].Subsumed {
		t.Errorf("got %+v", two)
	}
	if got := fmt.Sprint(f.Reader.TableSizes()); got != "[{Big 1} {Flat 1} {Lost 1} {Two 1} {w 3}]" {
		t.Errorf("the sizes are %s", got)
	}
}

func TestBindingsGiveATermForEachCell(t *testing.T) {
	f := interptest.New(t, program)
	roots, number := rootsOf(f, "$twice", "$big"), f.DB.Values.FromInt
	dag, rows := f.Reader.Bindings([]*value.Sort{roots[0].Sort, value.I64}, []value.Value{roots[0].Value, number(1), roots[1].Value, number(2)}, 2, f.Budget.Open())
	if dag[rows[0][0]].Text != "Flat" || dag[rows[0][1]].Int != 1 || dag[rows[1][0]].Text != "Big" || dag[rows[1][1]].Int != 2 {
		t.Errorf("got %v in %+v", rows, dag)
	}
	if _, rows := f.Reader.Bindings(nil, nil, 1, f.Budget.Open()); len(rows) != 1 || len(rows[0]) != 0 {
		t.Errorf("a query without variables gives %v", rows)
	}
}

func TestExportCopiesEveryNodeOrSaysWhatItOmits(t *testing.T) {
	f := interptest.New(t, program)
	g := f.Reader.Export(rootsOf(f, "$twice"), 0, 0, f.Budget.Open())
	var nodes []string
	for _, n := range g.Nodes {
		nodes = append(nodes, fmt.Sprint(n.Op, g.Classes[n.Class].Globals, len(n.Children), n.Cost))
	}
	want := []string{"Big[$big] 0 10", "Flat[$twice] 0 15", "Two[$twice] 2 1", "Lost[$lost] 0 1e+18"}
	if !slices.Equal(nodes, want) || !slices.Equal(g.Roots, []int{g.Nodes[1].Class}) || g.Omitted != nil {
		t.Errorf("got %q in %+v", nodes, g)
	}
	// A class that loses all its nodes gets a stand-in.
	cut := f.Reader.Export(rootsOf(f, "$lost"), 2, 0, f.Budget.Open())
	if !slices.Equal(cut.Omitted, []string{"Two", "Lost"}) || len(cut.Nodes) != 3 || cut.Nodes[2].Op != "[...]" {
		t.Errorf("got %+v", cut)
	}
}
