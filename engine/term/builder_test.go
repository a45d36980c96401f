package term

import (
	"math"
	"strings"
	"testing"
)

func TestABuilderSharesOnlyEqualTerms(t *testing.T) {
	var b Builder
	build := func() []ID {
		return []ID{
			b.Int(0), b.Int(1), b.Bool(false), b.Bool(true), b.Float(0), b.Float(math.Copysign(0, -1)), b.Float(math.NaN()), b.Unit(),
			b.String("f"), b.Handle("f"), b.Call("f"), b.CallOfSort("S", "f"), b.Call("f", 0, 1), b.Call("f", 1, 0),
		}
	}
	for range 2 {
		for i, id := range build() {
			if int(id) != i {
				t.Errorf("term %d has the node %d", i, id)
			}
		}
	}
}

func TestCopyTakesOnlyWhatTheRootReaches(t *testing.T) {
	from := DAG{{Kind: Int, Int: 5}, {Kind: String, Sort: "String", Text: "a\"b"}, {Text: "V", Sort: "E", Args: []ID{1}}, {Text: "Add", Sort: "E", Args: []ID{2, 2}}}
	var b Builder
	b.Unit()
	b.String("a\"b")
	root := b.Call("Neg", b.Copy(from, 3))
	if got := b.DAG().Text(root); got != `(Neg (Add (V "a\"b") (V "a\"b")))` || len(b.DAG()) != 5 || from[3].Args[0] != 2 {
		t.Errorf("got %s from %+v", got, b.DAG())
	}
}

func TestBriefCutsBetweenCharactersHoweverLargeTheTerm(t *testing.T) {
	var b Builder
	root := b.Call("f", b.String("ééé"), b.Handle("1a"))
	for limit, want := range map[int]string{-1: "…", 4: `(f "…`, 5: `(f "…`, 6: `(f "é…`, 15: `(f "ééé" #1a…`, 16: `(f "ééé" #1a)`, math.MaxInt: `(f "ééé" #1a)`} {
		if got := b.DAG().Brief(root, limit); got != want {
			t.Errorf("%d bytes are %s, want %s", limit, got, want)
		}
	}
	long := b.String(strings.Repeat("é", 1000))
	for range 200 {
		root = b.Call("p", root, root)
	}
	if got := b.DAG().Brief(long, 4) + b.DAG().Brief(root, 5); got != `"é…(p (p…` {
		t.Errorf("got %s", got)
	}
}
