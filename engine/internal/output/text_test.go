package output

import (
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/term"
)

var dag = term.DAG{
	{Kind: term.Int, Int: 1},
	{Text: "N", Args: []term.ID{0}},
	{Text: "Add", Args: []term.ID{1, 1}},
	{Kind: term.String, Text: "a,b"},
	{Text: "f", Args: []term.ID{3, 1}},
}

var (
	terms = []Term{{Root: 1}, {Root: 2}}
	rows  = []Row{{Call: 4, Value: 0}}
	rules = []RuleStats{
		{Name: "(rule …)", Place: "a.egg:3", Matches: 2, Time: 700 * time.Millisecond},
		{Name: "two\nlines", Named: true, Matches: 5, Time: 1500 * time.Millisecond},
	}
)

var texts = map[string]Output{
	"(N 1)\n(Add (N 1) (N 1))\n":                  &Extraction{DAG: dag, Terms: terms},
	"(\n   (N 1)\n   (Add (N 1) (N 1))\n)\n":      &Extraction{DAG: dag, Terms: terms, Variants: true},
	"(\n   (\n   )\n   (\n      (N 1)\n   )\n)\n": &Extraction{DAG: dag, Terms: terms[:1], Variants: true, Groups: []int{0, 1}},
	"(\n   (f \"a,b\" (N 1)) -> 1\n)\n":           &Listing{Table: "f", DAG: dag, Rows: rows},
	"(\n   (f \"a,b\" (N 1))\n)\n":                &Listing{Table: "f", DAG: dag, Rows: rows, Unit: true},
	"f,\"\"\"a,b\"\"\",(N 1),1\n":                 &Listing{Table: "f", DAG: dag, Rows: rows, CSV: true},
	"((a 1)\n (b 20))\n":                          &Sizes{Tables: []TableSize{{"a", 1}, {"b", 20}}},
	"20\n":                                        &Sizes{Tables: []TableSize{{"b", 20}}, Single: true},
	"(run 1)\n":                                   &Code{"(run 1)"},
	"Overall statistics:\nRule a.egg:3 (rule …): search and apply 0.700s, num matches 2\n" +
		"Rule two␊lines: search and apply 1.500s, num matches 5\n": &Statistics{rules},
}

func TestEachOutputWritesItsTextAndKnowsAboutItsLength(t *testing.T) {
	for want, out := range texts {
		var text strings.Builder
		if n, err := out.WriteTo(&text); err != nil || text.String() != want || n != int64(len(want)) {
			t.Errorf("got %q (%d bytes, %v), want %q", &text, n, err, want)
		}
		if size := out.TextSize(); size < int64(len(want))/3 || size > 2*int64(len(want)) {
			t.Errorf("%q is said to take %d bytes", want, size)
		}
	}
}

type fullDisk struct{}

var errFull = errors.New("full")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestAWritersErrorIsReturned(t *testing.T) {
	for text, out := range texts {
		if n, err := out.WriteTo(fullDisk{}); n != 0 || !errors.Is(err, errFull) {
			t.Errorf("%q gave %d, %v", text, n, err)
		}
	}
}

// doubling returns a DAG whose last node has 2^levels leaves as a tree.
func doubling(levels term.ID) term.DAG {
	dag := term.DAG{{Text: "Leaf"}}
	for id := range levels {
		dag = append(dag, term.Node{Text: "Node", Args: []term.ID{id, id}})
	}
	return dag
}

func TestAHugeTreeIsMeasuredAndWrittenWithItsSharing(t *testing.T) {
	out := &Extraction{DAG: doubling(100), Terms: []Term{{Root: 100}, {Root: 100}, {Root: 99}}}
	if size := out.TextSize(); size < math.MaxInt64/8 {
		t.Errorf("its size is %d", size)
	}
	var text strings.Builder
	if _, err := WriteShared(&text, out); err != nil || text.Len() > 6000 || !strings.Contains(text.String(), "(let $shared2 (Node $shared1 $shared1))") {
		t.Errorf("got %.300s, %v", &text, err)
	}
}

func TestAHugeRecordIsRefusedAsCSV(t *testing.T) {
	out := &Listing{Table: "Node", DAG: doubling(100), Rows: []Row{{Call: 100}}, CSV: true}
	if _, err := WriteShared(new(strings.Builder), out); err == nil || !strings.Contains(err.Error(), "the limit for CSV") {
		t.Errorf("got %v", err)
	}
}

func TestTheReportAddsUpTheTimesOfARuleset(t *testing.T) {
	const want = `{"num_matches_per_rule":{"a.egg:3 (rule …)":2,"two\nlines":5},` +
		`"search_and_apply_time_per_rule":{"a.egg:3 (rule …)":{"secs":0,"nanos":700000000},"two\nlines":{"secs":1,"nanos":500000000}},` +
		`"search_and_apply_time_per_ruleset":{"":{"secs":2,"nanos":200000000}}}` + "\n"
	if got := string((&Statistics{rules}).JSON()); got != want {
		t.Errorf("got %s", got)
	}
}
