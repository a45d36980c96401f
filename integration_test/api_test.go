package integration

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func apiCall(name string, args ...uint32) *pb.Node {
	return &pb.Node{Kind: &pb.Node_Call{Call: name}, Args: args}
}

func apiInt(n int64) *pb.Node { return &pb.Node{Kind: &pb.Node_I64{I64: n}} }

func apiString(s string) *pb.Node { return &pb.Node{Kind: &pb.Node_Str{Str: s}} }

func apiSorted(node *pb.Node, sort string) *pb.Node {
	node.Sort = sort
	return node
}

// apiText prints a structured term of calls, integers and strings.
func apiText(nodes []*pb.Node, root uint32) string {
	switch kind := nodes[root].GetKind().(type) {
	case *pb.Node_I64:
		return fmt.Sprint(kind.I64)
	case *pb.Node_Str:
		return strconv.Quote(kind.Str)
	}
	text := "(" + nodes[root].GetCall()
	for _, arg := range nodes[root].GetArgs() {
		text += " " + apiText(nodes[:root], arg)
	}
	return text + ")"
}

// apiState is a session's whole e-graph.
func apiState(t *testing.T, s *server, id string) string {
	t.Helper()
	return s.print(t, id, "(print-size)") + apiExport(t, s, &pb.ExportRequest{SessionId: id})
}

func apiExport(t *testing.T, s *server, request *pb.ExportRequest) string {
	t.Helper()
	var file strings.Builder
	for _, part := range must(drain(s.Export(t.Context(), request))) {
		file.Write(part.GetData())
	}
	return file.String()
}

func apiUsage(t *testing.T, s *server) *pb.Usage {
	return must(s.GetUsage(t.Context(), &pb.GetUsageRequest{})).GetUsage()
}

// apiChain is a DAG of n nodes over algebra's constructors, about n deep and exponential as a tree.
func apiChain(n uint32) []*pb.Node {
	nodes := []*pb.Node{apiInt(7), apiCall("Num", 0), apiCall("Div", 1, 1)}
	for i := uint32(3); i < n; i++ {
		nodes = append(nodes, apiCall("Mul", i-1, i-2))
	}
	return nodes
}

const apiTables = algebra + `
(sort Terms (Vec Math)) (sort Ints (Vec i64)) (constructor Sum (Terms) Math)
(relation edge (i64 i64)) (function size (Math) i64 :no-merge)`

func TestSessionsAreListedInPages(t *testing.T) {
	s := startServer(t)
	var want, got []string
	for i := range 105 {
		want = append(want, must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: fmt.Sprint("s", i)})).GetSessionId())
	}
	slices.Sort(want)
	if page := must(s.ListSessions(t.Context(), &pb.ListSessionsRequest{})); len(page.GetSessions()) != 100 || page.GetNextPageToken() == "" {
		t.Errorf("the default page has %d sessions", len(page.GetSessions()))
	}
	pages := 0
	for request := (&pb.ListSessionsRequest{PageSize: 35}); pages == 0 || request.GetPageToken() != ""; pages++ {
		page := must(s.ListSessions(t.Context(), request))
		for _, session := range page.GetSessions() {
			got = append(got, session.GetSessionId())
		}
		// A token outlives the session at which its page ended.
		must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: got[len(got)-1]}))
		request.PageToken = page.GetNextPageToken()
	}
	if !slices.Equal(got, want) || pages != 3 || apiUsage(t, s).GetSessions() != 102 {
		t.Errorf("%d pages gave %v", pages, got)
	}
	_, err := s.ListSessions(t.Context(), &pb.ListSessionsRequest{PageSize: -1})
	wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
}

func TestAForkIsIndependent(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "a", Program: algebra + "(push) (Num 9)", Language: &pb.Language{Strict: true}}))
	before := apiState(t, s, "a")
	must(s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "a", NewSessionId: "b", Ephemeral: true, Lifetime: durationpb.New(time.Minute)}))
	info := must(s.GetSession(ctx, &pb.GetSessionRequest{SessionId: "b"})).GetSession()
	if !info.GetLanguage().GetStrict() || !info.GetEphemeral() || info.GetPushes() != 1 || info.GetLifetime().GetSeconds() != 60 || apiState(t, s, "b") != before {
		t.Errorf("the fork is %v", info)
	}
	s.print(t, "b", `(pop) (fail (check (Num 9))) (relation mine ()) (run 9) (check (= $e (Var "a")))`)
	if after := apiState(t, s, "a"); after != before {
		t.Errorf("the source became %s", after)
	}
	s.print(t, "a", "(relation mine (i64)) (Num 8)")
	for _, taken := range []string{"a", "b"} {
		_, err := s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "a", NewSessionId: taken})
		wantError(t, err, codes.AlreadyExists, "SESSION_EXISTS")
	}
	must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: "a"}))
	s.print(t, "b", "(fail (check (Num 8))) (mine)")
	_, err := s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "a"})
	wantError(t, err, codes.NotFound, "SESSION_NOT_FOUND")
}

func TestEveryChangeCanBeRetried(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	create := &pb.CreateSessionRequest{RequestId: "create", Program: endless}
	id := must(s.CreateSession(ctx, create)).GetSessionId()
	insert := &pb.InsertRequest{SessionId: id, RequestId: "insert", Nodes: []*pb.Node{apiInt(5)}, Rows: []*pb.InsertRow{{Table: "ticks", Value: new(uint32)}}}
	inserted := must(s.Insert(ctx, insert))
	fork := &pb.ForkSessionRequest{SessionId: id, RequestId: "fork"}
	forked := must(s.ForkSession(ctx, fork)).GetSessionId()

	// A failure is not remembered.
	run := &pb.RunRequest{SessionId: id, RequestId: "run", Program: "(run 1) (check (= (ticks) 7)) (extract (ticks))"}
	_, err := s.Run(ctx, run)
	wantError(t, err, codes.FailedPrecondition, "CHECK_FAILED")
	s.print(t, id, "(run 1)")
	ran := must(s.Run(ctx, run))
	s.print(t, id, "(run 1)")

	if must(s.CreateSession(ctx, create)).GetSessionId() != id || must(s.ForkSession(ctx, fork)).GetSessionId() != forked ||
		!proto.Equal(must(s.Insert(ctx, insert)), inserted) || !proto.Equal(must(s.Run(ctx, run)), ran) {
		t.Error("a retry got another answer")
	}
	if got := s.print(t, id, "(extract (ticks))") + s.print(t, forked, "(extract (ticks))"); got != "8\n5\n" || apiUsage(t, s).GetSessions() != 2 {
		t.Errorf("the retries left %q and %v", got, apiUsage(t, s))
	}
	for _, requestID := range []string{"insert", strings.Repeat("x", 129)} {
		_, err = s.Run(ctx, &pb.RunRequest{SessionId: id, RequestId: requestID})
		wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
	}
}

func TestInsertAddsTermsRowsAndNames(t *testing.T) {
	s := startServer(t)
	id := s.session(t, apiTables)
	must(s.Insert(t.Context(), &pb.InsertRequest{
		SessionId: id,
		Nodes: []*pb.Node{
			apiInt(1), apiCall("Num", 0), apiCall("$e"), apiCall("vec-of", 1, 2), apiSorted(apiCall("Sum", 3), "Math"),
			apiCall("+", 0, 0), apiSorted(apiCall("vec-of"), "Ints"), apiString("b"), apiCall("vec-of"), apiCall("Sum", 8),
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
	id := s.session(t, apiTables)
	before, sound := apiState(t, s, id), []*pb.Node{apiInt(99), apiCall("Num", 0)}
	refused := func(err error, code codes.Code, reason, message string) {
		t.Helper()
		if wantError(t, err, code, reason); !strings.Contains(err.Error(), message) || apiState(t, s, id) != before {
			t.Errorf("got %v, want %q and no change", err, message)
		}
	}
	for _, c := range []struct {
		nodes           []*pb.Node
		reason, message string
	}{
		{[]*pb.Node{apiCall("Mul", 2, 2)}, "BAD_REQUEST", "node 2 refers to node 2"},
		{[]*pb.Node{apiCall("Mul", 1, 3), apiCall("Mul", 1, 2)}, "BAD_REQUEST", "node 2 refers to node 3"},
		{[]*pb.Node{apiCall("Mul", 1, math.MaxUint32)}, "BAD_REQUEST", "node 2 refers to node 4294967295"},
		{[]*pb.Node{{}}, "BAD_REQUEST", "node 2 is neither"},
		{[]*pb.Node{{Kind: &pb.Node_I64{}, Args: []uint32{0}}}, "BAD_REQUEST", "node 2 is a literal"},
		{[]*pb.Node{{Kind: &pb.Node_Missing{Missing: true}}}, "INVALID_COMMAND", "node 2: it is neither"},
		{[]*pb.Node{apiCall("")}, "INVALID_COMMAND", "node 2: its call has no name"},
		{[]*pb.Node{apiCall("Nope")}, "TYPE_ERROR", "node 2: unknown function Nope"},
		{[]*pb.Node{apiCall("Mul", 1)}, "TYPE_ERROR", "node 2: Mul has 1 arguments, but takes 2"},
		{[]*pb.Node{apiCall("Mul", 1, 0)}, "TYPE_ERROR", "node 2: Mul takes Math as argument 2, but node 0 is i64"},
		{[]*pb.Node{apiCall("vec-of")}, "TYPE_ERROR", "node 2: "},
		{[]*pb.Node{apiSorted(apiInt(1), "f64")}, "TYPE_ERROR", "node 2: its sort is i64, not f64"},
		{[]*pb.Node{apiSorted(apiCall("Num", 0), "Terms")}, "TYPE_ERROR", "node 2: its sort is Math, not Terms"},
		{[]*pb.Node{apiSorted(apiCall("vec-of", 0), "Nope")}, "TYPE_ERROR", "node 2: its sort is Ints, not Nope"},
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
	_, err := s.Insert(ctx, &pb.InsertRequest{SessionId: id, Nodes: append(sound, apiInt(3)), Rows: []*pb.InsertRow{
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
		return id, must(s.Insert(t.Context(), &pb.InsertRequest{SessionId: id, Nodes: apiChain(n), Globals: []*pb.Global{{Name: "$top", Node: n - 1}}})).GetStats()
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
	id := s.session(t, apiTables+"(edge 0 1) (rule ((edge _ b) (< b 3000)) ((edge b (+ b 1))))"+saturate+"(subsume (Num 1))")
	before := apiState(t, s, id)
	query := func(facts string, limit int64) (batches int, rows []string) {
		all := must(drain(s.Query(t.Context(), &pb.QueryRequest{SessionId: id, Query: facts, Limit: limit})))
		for _, batch := range all {
			for _, binding := range batch.GetBindings() {
				row := ""
				for i, value := range binding.GetValues() {
					if row += batch.GetVariables()[i] + "=" + value.GetText() + ";"; apiText(batch.GetNodes(), value.GetRoot()) != value.GetText() {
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
	if m := wantError(t, err, codes.InvalidArgument, "TYPE_ERROR").GetMetadata(); m["file"] != "<query>" || m["line"] != "2" || apiState(t, s, id) != before {
		t.Errorf("got %v, or the session has changed", m)
	}
}

// apiInteraction is a client of Interact.
type apiInteraction struct {
	grpc.BidiStreamingClient[pb.InteractRequest, pb.InteractResponse]
	t *testing.T
}

func (in apiInteraction) send(request *pb.InteractRequest) {
	if err := in.Send(request); err != nil {
		in.t.Fatal(err)
	}
}

func (in apiInteraction) run(id, program string) {
	in.send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: id, Program: program}}})
}

func (in apiInteraction) interrupt(abandon bool) {
	in.send(&pb.InteractRequest{Command: &pb.InteractRequest_Interrupt{Interrupt: &pb.Interrupt{Abandon: abandon}}})
}

// expect reads the next replies but for progress: the texts of outputs, stop reasons, and the reasons of failures.
func (in apiInteraction) expect(replies ...string) {
	in.t.Helper()
	for len(replies) > 0 {
		reply := must(in.Recv())
		got := reply.GetEvent().GetOutput().GetText() + reply.GetFailure().GetReason()
		if done := reply.GetEvent().GetDone(); done != nil {
			got = strings.TrimPrefix(done.GetStopReason().String(), "STOP_REASON_")
		}
		if reply.GetEvent().GetProgress() != nil {
			continue
		}
		if got != replies[0] {
			in.t.Fatalf("got %v, want %q", reply, replies[0])
		}
		replies = replies[1:]
	}
}

func TestInteractGoesOnAfterFailuresAndInterrupts(t *testing.T) {
	s := startServer(t)
	id := s.session(t, endless)
	ctx, cancel := context.WithTimeout(t.Context(), 10*patience)
	defer cancel()
	in := apiInteraction{must(s.Interact(ctx)), t}
	in.interrupt(true) // there is nothing to interrupt yet
	in.run("nope", "")
	in.run(id, "(run 2) (extract (ticks))")
	in.send(&pb.InteractRequest{})
	in.run("", "(run 2)\n(check (= 1 2))")
	in.expect("SESSION_NOT_FOUND", "2\n", "COMPLETED", "BAD_REQUEST")
	if failure := must(in.Recv()).GetFailure(); failure.GetCode() != int32(codes.FailedPrecondition) || failure.GetDiagnostic().GetLine() != 2 {
		t.Errorf("got %v", failure)
	}

	in.run("", "(run 1) (extract 0)"+saturate)
	in.run("", "(set (ticks) 100)")
	in.expect("0\n")
	in.interrupt(true)
	in.run("", "(extract (ticks))")
	in.expect("CANCELLED", "CANCELLED", "2\n", "COMPLETED")

	in.run("", "(run 1) (extract 0)"+saturate+"(extract 1)")
	in.expect("0\n")
	in.interrupt(false)
	in.run("", "(check (> (ticks) 2)) (run 1)")
	if err := in.CloseSend(); err != nil {
		t.Fatal(err)
	}
	in.expect("1\n", "INTERRUPTED", "COMPLETED")
	if _, err := in.Recv(); !errors.Is(err, io.EOF) {
		t.Errorf("the stream ended with %v", err)
	}

	// Cancelling the stream undoes its running command.
	before := apiState(t, s, id)
	in = apiInteraction{must(s.Interact(ctx)), t}
	in.run(id, "(run 1) (extract 0)"+saturate)
	in.expect("0\n")
	if cancel(); apiState(t, s, id) != before {
		t.Error("the cancelled run left a trace")
	}
}

func TestExpiryGivesMemoryBackAndSparesBusySessions(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	const lifetime = time.Second
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "brief", Program: algebra + endless, Lifetime: durationpb.New(lifetime)}))
	busy, cancel := context.WithCancel(ctx)
	wait := startRunaway(busy, t, s, "brief")
	time.Sleep(lifetime + lifetime/4)
	cancel()
	_ = wait()
	must(s.Insert(ctx, &pb.InsertRequest{SessionId: "brief", RequestId: "kept", Nodes: apiChain(20_000)}))
	must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: "brief", Terms: []string{"$e"}, Schedule: "(run 1)"}))
	if usage := apiUsage(t, s); usage.GetMemoryBytes() < 500_000 || usage.GetSessions() != 1 || usage.GetIterations() == 0 {
		t.Errorf("the usage is %v", usage)
	}
	eventually(t, "the session and its memory are gone", func() bool {
		usage := apiUsage(t, s)
		return usage.GetSessions() == 0 && usage.GetMemoryBytes() == 0
	})
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "brief", Program: algebra}))
}
