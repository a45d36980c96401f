package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/egraph"
)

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
