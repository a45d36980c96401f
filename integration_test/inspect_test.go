package integration

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// handle returns the handle of an expression's class.
func (s *server) handle(t *testing.T, id, expression string) *pb.Node {
	t.Helper()
	reply := must(s.Evaluate(t.Context(), &pb.EvaluateRequest{SessionId: id, Terms: []string{expression}}))
	node := reply.GetFragment().GetNodes()[reply.GetValues()[0]]
	if node.GetHandle() == "" {
		t.Fatalf("%s is %v", expression, node)
	}
	return node
}

func TestASessionIsReadAlikeOverGRPCAndREST(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	id := s.session(t, algebra+"(function size (Math) i64 :merge new) (set (size $e) 5) (run 2)")
	before, e := s.state(t, id), s.handle(t, id, "$e")
	evaluate := &pb.EvaluateRequest{SessionId: id, Terms: []string{"(Num 7)"}, Nodes: []*pb.Node{e, {Kind: &pb.Node_Call{Call: "size"}, Args: []uint32{0}}}, Roots: []uint32{1}}
	page := &pb.ListRowsRequest{SessionId: id, Tables: []string{"Num"}, Offset: 1, Limit: 1, Cheapest: true}
	explore := &pb.ExploreRequest{SessionId: id, Cheapest: true, OmitTerms: true, MaxClasses: 1, MaxEnodes: 1, MaxParents: 1}
	for _, c := range []struct {
		route          string
		request, reply proto.Message
		want           []string
	}{
		{"GET schema", nil, must(s.GetSchema(ctx, &pb.GetSchemaRequest{SessionId: id})), []string{
			`{"name":"size","kind":"TABLE_KIND_FUNCTION","inputs":["Math"],"output":"i64","rows":"1"`, `"globals":[{"name":"$e","sort":"Math"}]`,
		}},
		{"POST evaluate", evaluate, must(s.Evaluate(ctx, evaluate)), []string{`"values":[0,1]`, `{"missing":true,"args":[],"sort":"Math"},{"i64":"5"`}},
		{"POST listRows", page, must(s.ListRows(ctx, page)), []string{`"text":"(Num 1)"`, `"recent":true,"cost":"2","best":true`, `"total":"2"`}},
		{"POST explore", explore, must(s.Explore(ctx, explore)), []string{
			e.GetHandle(), `"globals":["$e"],"cost":"5"`, `"open":true,"enodes":[0],"totalEnodes":"2","parents":[1],"totalParents":"1"`, `"table":"size"`,
		}},
	} {
		method, verb, _ := strings.Cut(c.route, " ")
		body := ""
		if c.request != nil {
			body = string(must(protojson.Marshal(c.request)))
		}
		code, text := s.rest(t, method, "/v1/sessions/"+id+":"+verb, body)
		got := c.reply.ProtoReflect().New().Interface()
		if err := protojson.Unmarshal([]byte(text), got); err != nil || code != http.StatusOK || !proto.Equal(got, c.reply) {
			t.Errorf("%s gives %d %s, but over gRPC %v", c.route, code, text, c.reply)
		}
		for _, want := range c.want {
			if !strings.Contains(text, want) {
				t.Errorf("%s lacks %s: %s", c.route, want, text)
			}
		}
	}
	query := &pb.QueryRequest{SessionId: id, Query: "(= x $it) (= n (size x))", Classes: map[string]string{"$it": e.GetHandle()}, Handles: true, OmitText: true}
	values := must(drain(s.Query(ctx, query)))[0].GetBindings()[0].GetValues()
	if values[0].GetHandle() != e.GetHandle() || values[1].GetHandle() != "" || values[1].GetText() != "" {
		t.Errorf("got %v", values)
	}
	if s.state(t, id) != before {
		t.Error("the session has changed")
	}
}

func TestAHandleOutlastsARestartAndAForkButNotAChange(t *testing.T) {
	store, ctx := "--data-dir="+t.TempDir(), t.Context()
	s := startServer(t, store)
	id := s.session(t, algebra)
	s.print(t, id, "(run 5)")
	nodes := []*pb.Node{s.handle(t, id, "$e")}
	s.shutDown(t)

	s = startServer(t, store)
	fork := must(s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: id})).GetSessionId()
	best := must(drain(s.Extract(ctx, &pb.ExtractRequest{SessionId: fork, Nodes: nodes, Roots: []uint32{0}})))[0].GetResult()
	optimized := must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Nodes: nodes, Roots: []uint32{0}})).GetResults()[0]
	wantPrinted(t, best.GetText()+optimized.GetText()+"\n", `(Var "a")(Var "a")`)

	must(s.Insert(ctx, &pb.InsertRequest{SessionId: id, Nodes: nodes, Globals: []*pb.Global{{Name: "$kept"}}}))
	wantPrinted(t, s.print(t, id, "(extract $kept)"), `(Var "a")`)
	_, err := s.Explore(ctx, &pb.ExploreRequest{SessionId: id, Nodes: nodes, Roots: []uint32{0}})
	wantError(t, err, codes.FailedPrecondition, "STALE_HANDLE")
}

func TestWrongRequestsToReadASessionAreRefused(t *testing.T) {
	s := startServer(t)
	id := s.session(t, algebra)
	for request, want := range map[string]string{
		`evaluate {}`: "give terms", `evaluate {"terms": ["(Nom 1)"]}`: "TYPE_ERROR", `evaluate {"terms": ["("]}`: "SYNTAX_ERROR",
		`evaluate {"nodes": [{"handle": "17"}], "roots": [0]}`:                          "is not a handle",
		`evaluate {"nodes": [{"i64": 1}, {"handle": "17", "args": [0]}], "roots": [0]}`: "has arguments",
		`listRows {"tables": ["Nom"]}`:                                                  "unknown table Nom", `listRows {"offset": -1}`: "BAD_REQUEST",
		`explore {"maxClasses": -1}`: "BAD_REQUEST", `explore {"nodes": [{"i64": 1}]}`: "give terms", `explore {"roots": [0]}`: "BAD_REQUEST",
		`query {"query": "(Num n)", "classes": {"$x": ""}}`: "is not a handle",
	} {
		verb, body, _ := strings.Cut(request, " ")
		if code, reply := s.rest(t, http.MethodPost, "/v1/sessions/"+id+":"+verb, body); code != http.StatusBadRequest || !strings.Contains(reply, want) {
			t.Errorf("%s gives %d %s", request, code, reply)
		}
	}
}

func TestAFragmentCountsAgainstTheTenantsMemory(t *testing.T) {
	s, ctx := startTenants(t, tenantEntry("acme", "memory: 24MiB")).as(t, "acme"), t.Context()
	id := s.session(t, `(datatype E (N i64 i64)) (relation r (i64)) (r 0) (rule ((r n) (< n 249)) ((r (+ n 1)))) (run 250)
		(rule ((r a) (r b)) ((N a b))) (run 1)`)
	for _, limit := range []int64{30_000, 1 << 40} { // the message has no room, and then the engine has none
		_, err := s.ListRows(ctx, &pb.ListRowsRequest{SessionId: id, Limit: limit})
		wantError(t, err, codes.ResourceExhausted, "MEMORY_EXHAUSTED")
	}
	page := must(s.ListRows(ctx, &pb.ListRowsRequest{SessionId: id, Tables: []string{"N"}, Offset: 62_000, Cheapest: true}))
	if got := fmt.Sprint(len(page.GetFragment().GetRows()), page.GetTotal()); got != "500 62500" {
		t.Errorf("got %s", got)
	}
	must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: id}))
	eventually(t, "the memory is free", func() bool { return s.usage(t).GetMemoryBytes() == 0 })
}
