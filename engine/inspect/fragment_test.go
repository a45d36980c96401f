package inspect

import (
	"testing"

	"github.com/egglogd/egglogd/engine/term"
)

func sample() *Fragment {
	return &Fragment{
		DAG:     term.DAG{{Kind: term.Handle, Text: "a"}, {Kind: term.Int, Int: 4}, {Kind: term.Handle, Text: "b"}, {Text: "vec-of", Args: []term.ID{0, 2}}},
		Values:  []term.ID{3},
		Classes: []Class{{Node: 0, Cost: 1}, {Node: 2, Cost: 2}},
		Rows:    []Row{{Table: "Scale", Args: []term.ID{1, 0}, Value: 2}},
	}
}

func TestOnlyAHandleHasAClass(t *testing.T) {
	if f := sample(); f.Class(0).Cost != 1 || f.Class(2).Cost != 2 || f.Class(1) != nil || f.Class(3) != nil {
		t.Errorf("got %v %v %v %v", f.Class(0), f.Class(1), f.Class(2), f.Class(3))
	}
}

func TestAFragmentPrintsItsValuesAndRows(t *testing.T) {
	if got := sample().String(); got != "(vec-of #a #b)\n(Scale 4 #a) -> #b\n" {
		t.Errorf("got %s", got)
	}
}
