package egraph

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// sample holds (Num 1) = (Neg of itself), and two functions whose output is 1.
func sample() *Graph {
	return &Graph{
		Classes: []Class{{ID: "i64-1", Sort: "i64"}, {ID: "E-0", Sort: "E", Globals: []string{"$a", "$b"}}},
		Nodes: []Node{
			{ID: PrimitivePrefix + "i64-1", Op: "1", Class: 0, Cost: 1},
			{ID: "num", Op: "Num", Class: 1, Children: []int{0}, Cost: 2},
			{ID: "neg", Op: "Neg", Class: 1, Children: []int{1}, Cost: 1, Subsumed: true},
			{ID: "lo", Op: "lo", Class: 0, Children: []int{1}},
			{ID: "hi", Op: "hi", Class: 0, Children: []int{1}},
		},
		Roots: []int{1}, Omitted: []string{"big"},
	}
}

// outline gives each node as its name, its class and its children's classes.
func outline(g *Graph) (nodes []string) {
	for _, n := range g.Nodes {
		text := n.Op + " in " + g.Classes[n.Class].ID
		for _, child := range n.Children {
			text += " of " + g.Classes[child].ID
		}
		nodes = append(nodes, text)
	}
	return nodes
}

func TestJSONIsReadBackAsItWasWritten(t *testing.T) {
	var file bytes.Buffer
	if err := sample().WriteJSON(&file); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadJSON(&file); err != nil || !reflect.DeepEqual(got, sample()) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMalformedJSONIsRefused(t *testing.T) {
	for file, want := range map[string]string{
		`{"nodes":[]}`:                   "expected an object",
		`{"nodes":{"n":{"eclass":"c"}}}`: `"c" is used but not listed`,
		`{"root_eclasses":["r"]}`:        `"r" is used but not listed`,
		`{"nodes":{"n":{"eclass":"c","children":["m"]}},"class_data":{"c":{}}}`: `"m" is used but not listed`,
	} {
		if _, err := ReadJSON(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", file, err)
		}
	}
}

func TestADrawingMarksRootsLoopsAndSubsumedNodesAndQuotesText(t *testing.T) {
	g := sample()
	g.Nodes[0].Op = "\"a\\n&\x01"
	var dot strings.Builder
	if err := g.WriteDOT(&dot); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`penwidth=3; label="$a, $b: E"`, `n2 [label="Neg", color=gray60`, "n2 -> n2 []", "n1 -> n0 [lhead=cluster_0]", `n0 [label="\"a\\n&amp;\\u0001"]`,
	} {
		if !strings.Contains(dot.String(), want) {
			t.Errorf("%s is not in\n%s", want, &dot)
		}
	}
}

func TestAFailedWriteIsReported(t *testing.T) {
	r, w := io.Pipe()
	_ = r.Close() // it cannot fail
	for _, err := range []error{sample().WriteDOT(w), sample().WriteJSON(w)} {
		if !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("got %v", err)
		}
	}
}

func TestSplittingGivesEachRowItsOwnOutput(t *testing.T) {
	g := sample()
	g.SplitPrimitives()
	want := []string{
		"1 in i64-1", "Num in E-0 of i64-1", "Neg in E-0 of E-0", "lo in i64-1-for-3 of E-0", "hi in i64-1-for-4 of E-0",
		"1 in i64-1-for-3", "1 in i64-1-for-4",
	}
	if got := outline(g); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestInliningTakesOneLayerOfLeavesEachTimeAndSparesRoots(t *testing.T) {
	for times, want := range [][]string{
		{"1 in one", "Num in num of one", "Add in sum of num of one"},
		{"Num(1) in num", "Add(·, 1) in sum of num"},
		{"Add(Num(1), 1) in sum"},
		{"Add(Num(1), 1) in sum"},
	} {
		g := &Graph{
			Classes: []Class{{ID: "one"}, {ID: "num"}, {ID: "sum"}}, Roots: []int{2},
			Nodes: []Node{{Op: "1"}, {Op: "Num", Class: 1, Children: []int{0}}, {Op: "Add", Class: 2, Children: []int{1, 0}}},
		}
		if g.InlineLeaves(times); !slices.Equal(outline(g), want) || g.Classes[g.Roots[0]].ID != "sum" {
			t.Errorf("%d times: got %q", times, outline(g))
		}
	}
}
