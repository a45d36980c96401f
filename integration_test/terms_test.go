package integration

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func callNode(name string, args ...uint32) *pb.Node {
	return &pb.Node{Kind: &pb.Node_Call{Call: name}, Args: args}
}

func intNode(n int64) *pb.Node { return &pb.Node{Kind: &pb.Node_I64{I64: n}} }

func stringNode(s string) *pb.Node { return &pb.Node{Kind: &pb.Node_Str{Str: s}} }

func withSort(node *pb.Node, sort string) *pb.Node {
	node.Sort = sort
	return node
}

// termText prints a structured term of calls, integers and strings.
func termText(nodes []*pb.Node, root uint32) string {
	switch kind := nodes[root].GetKind().(type) {
	case *pb.Node_I64:
		return fmt.Sprint(kind.I64)
	case *pb.Node_Str:
		return strconv.Quote(kind.Str)
	}
	text := "(" + nodes[root].GetCall()
	for _, arg := range nodes[root].GetArgs() {
		text += " " + termText(nodes[:root], arg)
	}
	return text + ")"
}

// chainDAG is a DAG of n nodes over algebra's constructors, about n deep and exponential as a tree.
func chainDAG(n uint32) []*pb.Node {
	nodes := []*pb.Node{intNode(7), callNode("Num", 0), callNode("Div", 1, 1)}
	for i := uint32(3); i < n; i++ {
		nodes = append(nodes, callNode("Mul", i-1, i-2))
	}
	return nodes
}

func TestInsertAddsTermsRowsAndNames(t *testing.T) {
	s := startServer(t)
	id := s.session(t, mixedTables)
	must(s.Insert(t.Context(), &pb.InsertRequest{
		SessionId: id,
		Nodes: []*pb.Node{
			intNode(1), callNode("Num", 0), callNode("$e"), callNode("vec-of", 1, 2), withSort(callNode("Sum", 3), "Math"),
			callNode("+", 0, 0), withSort(callNode("vec-of"), "Ints"), stringNode("b"), callNode("vec-of"), callNode("Sum", 8),
		},
		Rows: []*pb.InsertRow{
			{Table: "edge", Args: []uint32{0, 5}}, {Table: "size", Args: []uint32{4}, Value: new(uint32(5))}, {Table: "Var", Args: []uint32{7}, Value: new(uint32(9))},
		},
		Globals: []*pb.Global{{Name: "$sum", Node: 4}, {Name: "$none", Node: 6}},
	}))
	got := s.print(t, id, `(check (edge 1 2) (= (size $sum) 2) (= (Var "b") (Sum (vec-empty)))) (run 9) (extract $sum) (extract (vec-push $none 3))`)
	if got != "(Sum (vec-of (Num 1) (Var \"a\")))\n(vec-of 3)\n" {
		t.Errorf("got %s", got)
	}
}

func TestAnExtractedTermCanBeSentBack(t *testing.T) {
	s := startServer(t)
	id := s.session(t, `(datatype T (A) (B i64)) (sort V (Vec T)) (sort S (Set i64)) (sort M (Map String V)) (sort Bag (MultiSet T)) (sort F (UnstableFn (i64) T))
		(constructor All (V S M Bag F BigInt BigRat f64 bool Unit) T) (relation edge (i64 i64)) (edge 1 2)`)
	for _, text := range []string{
		`(All (vec-of (A)) (set-of 1 2) (map-insert (map-empty) "k" (vec-empty)) (multiset-of (A) (A)) (unstable-fn "B") (bigint 5) (bigrat (bigint 1) (bigint 3)) 1.5 true ())`,
		`(All (vec-empty) (set-empty) (map-empty) (multiset-of) (unstable-fn "B") (bigint -5) (bigrat (bigint 0) (bigint 3)) NaN false ())`,
		`(edge 1 2)`,
	} {
		first := must(s.Optimize(t.Context(), &pb.OptimizeRequest{SessionId: id, Terms: []string{text}}))
		again, err := s.Optimize(t.Context(), &pb.OptimizeRequest{SessionId: id, Nodes: first.GetNodes(), Roots: []uint32{first.GetResults()[0].GetRoot()}})
		if err != nil || !proto.Equal(again.GetResults()[0], first.GetResults()[0]) {
			t.Errorf("%v came back as %v, %v", first.GetResults(), again.GetResults(), err)
		}
	}
}

func TestAMalformedDAGGetsAClearErrorAndLeavesNoTrace(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	id := s.session(t, mixedTables)
	before, sound := s.state(t, id), []*pb.Node{intNode(99), callNode("Num", 0)}
	refused := func(err error, code codes.Code, reason, message string) {
		t.Helper()
		if wantError(t, err, code, reason); !strings.Contains(err.Error(), message) || s.state(t, id) != before {
			t.Errorf("got %v, want %q and no change", err, message)
		}
	}
	for _, c := range []struct {
		nodes           []*pb.Node
		reason, message string
	}{
		{[]*pb.Node{callNode("Mul", 2, 2)}, "BAD_REQUEST", "node 2 refers to node 2"},
		{[]*pb.Node{callNode("Mul", 1, 3), callNode("Mul", 1, 2)}, "BAD_REQUEST", "node 2 refers to node 3"},
		{[]*pb.Node{callNode("Mul", 1, math.MaxUint32)}, "BAD_REQUEST", "node 2 refers to node 4294967295"},
		{[]*pb.Node{{}}, "BAD_REQUEST", "node 2 is neither"},
		{[]*pb.Node{{Kind: &pb.Node_I64{}, Args: []uint32{0}}}, "BAD_REQUEST", "node 2 is a literal"},
		{[]*pb.Node{{Kind: &pb.Node_Missing{Missing: true}}}, "INVALID_COMMAND", "node 2: it is neither"},
		{[]*pb.Node{callNode("")}, "INVALID_COMMAND", "node 2: its call has no name"},
		{[]*pb.Node{callNode("Nope")}, "TYPE_ERROR", "node 2: unknown function Nope"},
		{[]*pb.Node{callNode("Mul", 1)}, "TYPE_ERROR", "node 2: Mul has 1 arguments, but takes 2"},
		{[]*pb.Node{callNode("Mul", 1, 0)}, "TYPE_ERROR", "node 2: Mul takes Math as argument 2, but node 0 is i64"},
		{[]*pb.Node{callNode("vec-of")}, "TYPE_ERROR", "node 2: "},
		{[]*pb.Node{withSort(intNode(1), "f64")}, "TYPE_ERROR", "node 2: its sort is i64, not f64"},
		{[]*pb.Node{withSort(callNode("Num", 0), "Terms")}, "TYPE_ERROR", "node 2: its sort is Math, not Terms"},
		{[]*pb.Node{withSort(callNode("vec-of", 0), "Nope")}, "TYPE_ERROR", "node 2: its sort is Ints, not Nope"},
	} {
		nodes := slices.Concat(sound, c.nodes)
		_, err := s.Insert(ctx, &pb.InsertRequest{SessionId: id, Nodes: nodes})
		refused(err, codes.InvalidArgument, c.reason, c.message)
		_, err = s.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Nodes: nodes, Roots: []uint32{1}})
		refused(err, codes.InvalidArgument, c.reason, c.message)
		_, err = drain(s.Extract(ctx, &pb.ExtractRequest{SessionId: id, Nodes: nodes, Roots: []uint32{1}}))
		refused(err, codes.InvalidArgument, c.reason, c.message)
	}
	for _, c := range []struct {
		rows            []*pb.InsertRow
		globals         []*pb.Global
		reason, message string
	}{
		{rows: []*pb.InsertRow{{Table: "nope"}}, reason: "INVALID_COMMAND", message: "row 0: unknown table nope"},
		{rows: []*pb.InsertRow{{Table: "edge", Args: []uint32{0, 9}}}, reason: "INVALID_COMMAND", message: "row 0: it refers to node 9"},
		{rows: []*pb.InsertRow{{Table: "size", Args: []uint32{1}}}, reason: "INVALID_COMMAND", message: "row 0: a function's row needs a value"},
		{rows: []*pb.InsertRow{{Table: "size", Args: []uint32{1}, Value: new(uint32(9))}}, reason: "INVALID_COMMAND", message: "row 0: it refers to node 9"},
		{globals: []*pb.Global{{Name: "$x"}, {Name: "$e"}}, reason: "TYPE_ERROR", message: "global 1: $e is already declared"},
		{globals: []*pb.Global{{Name: "$x", Node: 2}}, reason: "INVALID_COMMAND", message: "global 0: it refers to node 2"},
		{globals: []*pb.Global{{Name: "$x y"}}, reason: "SYNTAX_ERROR", message: "is not a name"},
	} {
		_, err := s.Insert(ctx, &pb.InsertRequest{SessionId: id, Nodes: sound, Rows: c.rows, Globals: c.globals})
		refused(err, codes.InvalidArgument, c.reason, c.message)
	}
	_, err := s.Insert(ctx, &pb.InsertRequest{SessionId: id, Nodes: append(sound, intNode(3)), Rows: []*pb.InsertRow{
		{Table: "size", Args: []uint32{1}, Value: new(uint32(0))}, {Table: "size", Args: []uint32{1}, Value: new(uint32(2))},
	}})
	refused(err, codes.FailedPrecondition, "MERGE_CONFLICT", "size")
	s.print(t, id, "(let $x 1)")
}

func TestInsertTakesAMillionNodes(t *testing.T) {
	s, n := startServer(t), uint32(1_000_000)
	if raced {
		n /= 10
	}
	insert := func(n uint32) (id string, stats *pb.Stats) {
		id = s.session(t, "(datatype Math (Num i64) (Mul Math Math) (Div Math Math))")
		return id, must(s.Insert(t.Context(), &pb.InsertRequest{SessionId: id, Nodes: chainDAG(n), Globals: []*pb.Global{{Name: "$top", Node: n - 1}}})).GetStats()
	}
	_, small := insert(n / 10)
	id, large := insert(n)
	if large.GetRows() != int64(n) || large.GetSteps() > 13*small.GetSteps() {
		t.Errorf("a tenth gave %v, and the whole %v", small, large)
	}
	got := must(drain(s.Extract(t.Context(), &pb.ExtractRequest{SessionId: id, Terms: []string{"$top"}})))[0]
	if len(got.GetNodes()) != int(n) || !got.GetResult().GetTextOmitted() || got.GetResult().GetRoot() != n-1 {
		t.Errorf("got %d nodes and %v", len(got.GetNodes()), got.GetResult())
	}
}

func TestQueryStreamsDistinctBindings(t *testing.T) {
	s := startServer(t)
	id := s.session(t, mixedTables+"(edge 0 1) (rule ((edge _ b) (< b 3000)) ((edge b (+ b 1))))"+saturate+"(subsume (Num 1))")
	before := s.state(t, id)
	query := func(facts string, limit int64) (batches int, rows []string) {
		all := must(drain(s.Query(t.Context(), &pb.QueryRequest{SessionId: id, Query: facts, Limit: limit})))
		for _, batch := range all {
			for _, binding := range batch.GetBindings() {
				row := ""
				for i, value := range binding.GetValues() {
					if row += batch.GetVariables()[i] + "=" + value.GetText() + ";"; termText(batch.GetNodes(), value.GetRoot()) != value.GetText() {
						t.Errorf("the two forms of %v differ", value)
					}
				}
				rows = append(rows, row)
			}
		}
		slices.Sort(rows)
		return len(all), rows
	}
	if batches, rows := query("(edge a b) (edge b c)", 0); batches < 2 || len(rows) != 2999 || len(slices.Compact(rows)) != 2999 || rows[0] != "a=0;b=1;c=2;" {
		t.Errorf("got %d bindings in %d batches", len(rows), batches)
	}
	if _, rows := query("(edge a b)", 1025); len(rows) != 1025 {
		t.Errorf("the limit let %d bindings through", len(rows))
	}
	for facts, want := range map[string][]string{
		"(= $e (Div x y))": {`x=(Mul (Var "a") (Num 2));y=(Num 2);`}, "(Num n)": {"n=1;", "n=2;"}, "(edge 1 2)": {""}, "(edge a a)": nil, "(Num 77)": nil,
	} {
		if batches, rows := query(facts, 0); batches != 1 || !slices.Equal(rows, want) {
			t.Errorf("%s gave %q", facts, rows)
		}
	}
	_, err := drain(s.Query(t.Context(), &pb.QueryRequest{SessionId: id, Query: "(edge a b)\n(edge a \"x\")"}))
	if m := wantError(t, err, codes.InvalidArgument, "TYPE_ERROR").GetMetadata(); m["file"] != "<query>" || m["line"] != "2" || s.state(t, id) != before {
		t.Errorf("got %v, or the session has changed", m)
	}
}
