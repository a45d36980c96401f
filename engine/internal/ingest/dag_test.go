package ingest_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

const schema = `(datatype Math (Num i64) (Var String)) (function size (Math) i64 :merge (+ old new)) (relation seen (Math))
	(let $one (Num 1)) (sort Ints (Vec i64)) (sort Words (Vec String)) (relation words (Words))`

var seven = term.DAG{{Kind: term.Int, Int: 7}, {Text: "Num", Args: []term.ID{0}}, {Text: "$one"}}

func sevenAnd(nodes ...term.Node) term.DAG { return slices.Concat(seven, nodes) }

type request struct {
	dag     term.DAG
	rows    []ingest.Row
	globals []ingest.Global
}

func (r request) insert(f *interptest.Fixture) {
	depth := f.DB.Open()
	ingest.NewInserter(f.DB, f.Catalog, f.Machine, r.dag, f.Budget.Open()).Insert(r.rows, r.globals)
	f.DB.Settle()
	f.DB.Commit(depth)
}

func TestRowsSetFunctionsAndJoinClasses(t *testing.T) {
	f := interptest.New(t, schema)
	request{seven, []ingest.Row{
		{Table: "size", Args: []term.ID{1}, HasValue: true}, {Table: "size", Args: []term.ID{2}, HasValue: true},
		{Table: "seen", Args: []term.ID{1}}, {Table: "Num", Args: []term.ID{0}, HasValue: true, Value: 2},
	}, []ingest.Global{{Name: "$n", Node: 0}}}.insert(f)
	f.Run("(check (seen $one) (= (size (Num 7)) 14) (= $n 7))")
}

func TestAUserOrAStatedSortChoosesAnOverload(t *testing.T) {
	f := interptest.New(t, schema)
	request{
		term.DAG{{Text: "vec-empty"}, {Text: "vec-empty", Sort: "Ints"}},
		[]ingest.Row{{Table: "words", Args: []term.ID{0}}}, []ingest.Global{{Name: "$ints", Node: 1}},
	}.insert(f)
	if f.Rows("words") != 1 || f.Func("$ints").Output.Name != "Ints" {
		t.Errorf("$ints is a %s", f.Func("$ints").Output.Name)
	}
}

func TestAMistakeIsNamedByItsIndex(t *testing.T) {
	for want, r := range map[string]request{
		"node 0: it refers to node 0":                               {dag: term.DAG{{Text: "Num", Args: []term.ID{0}}}},
		"node 3: Var takes String as argument 1, but node 0 is i64": {dag: sevenAnd(term.Node{Text: "Var", Args: []term.ID{0}})},
		"node 0: unknown function Nun":                              {dag: term.DAG{{Text: "Nun"}}},
		"node 3: (size <Math>) has no value":                        {dag: sevenAnd(term.Node{Text: "size", Args: []term.ID{1}})},
		"node 0: byte 0xFF is not UTF-8":                            {dag: term.DAG{{Kind: term.String, Text: "\xff"}}},
		"node 0: its sort is i64, not f64":                          {dag: term.DAG{{Kind: term.Int, Sort: "f64"}}},
		"node 0: it is neither a call nor a literal":                {dag: term.DAG{{Kind: term.Missing}}},
		"row 0: a function's row needs a value":                     {dag: seven, rows: []ingest.Row{{Table: "size", Args: []term.ID{1}}}},
		"row 0: it refers to node 9":                                {dag: seven, rows: []ingest.Row{{Table: "seen", Args: []term.ID{9}}}},
		`global 0: "a b" is not a name`:                             {dag: seven, globals: []ingest.Global{{Name: "a b", Node: 1}}},
		"global 0: $one is already declared":                        {dag: seven, globals: []ingest.Global{{Name: "$one", Node: 1}}},
	} {
		if failure := fault.Catch(func() { r.insert(interptest.New(t, schema)) }); failure == nil || !strings.HasPrefix(failure.Message, want) {
			t.Errorf("got %v, want %s", failure, want)
		}
	}
}

func TestRootsAreGivenInTheOrderAsked(t *testing.T) {
	f := interptest.New(t, schema)
	f.DB.Open()
	var sorts []string
	var values []value.Value
	dag := sevenAnd(term.Node{Text: "/", Args: []term.ID{0, 0}}, term.Node{Text: "Num", Args: []term.ID{3}})
	inserter := ingest.NewInserter(f.DB, f.Catalog, f.Machine, dag, f.Budget.Open())
	inserter.Insert(nil, nil)
	inserter.Roots([]term.ID{4, 0, 2}, func(_ int, sort *value.Sort, v value.Value) {
		sorts, values = append(sorts, sort.Name), append(values, v)
	})
	if !slices.Equal(sorts, []string{"Math", "i64", "Math"}) || values[0] != values[2] || f.DB.Values.Int(values[1]) != 7 {
		t.Errorf("got %v of %v", values, sorts)
	}
}
