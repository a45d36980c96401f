package integration

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// clientScenarios are what every client must do, in any language.
var clientScenarios = map[string]func(scene){
	"terms of every kind go through the builder":    buildsTerms,
	"a session is made, used, explained and ended":  usesASession,
	"an error has its reason, place and cause":      typesErrors,
	"a batch comes in order, with its failures":     ordersABatch,
	"a broken batch goes on with the items left":    resumesABatch,
	"a failed batch keeps what has arrived":         keepsWhatHasArrived,
	"the key and the affinity are sent":             sendsHeaders,
	"TLS trusts only the given authority":           checksCertificates,
	"one deadline holds for all attempts":           keepsADeadline,
	"messages may pass gRPC's usual limit":          carriesLargeMessages,
	"a request whose reply is lost is applied once": appliesOnce,
	"a refusal is waited out as told":               waitsAsTold,
	"retries end":                                   givesUp,
}

// A scene is one scenario's view of a client, which reaches the real server by way of a wayside.
type scene struct {
	*testing.T
	way   *wayside
	start func(*testing.T, driverConfig) driver
}

func runScenarios(t *testing.T, start func(*testing.T, driverConfig) driver) {
	s := startTenants(t, tenantEntry("acme"))
	for name, scenario := range clientScenarios {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scenario(scene{t, startWayside(t, s), start})
		})
	}
}

// A caller is a client in a scene.
type caller struct {
	*testing.T
	driver
}

// client starts a client, with settings that work in place of those that are left out.
func (s scene) client(c driverConfig) caller {
	c.address, c.key = cmp.Or(c.address, s.way.Addr().String()), cmp.Or(c.key, keyOf("acme"))
	c.timeout, c.attempts = cmp.Or(c.timeout, patience), cmp.Or(c.attempts, 5)
	return caller{s.T, s.start(s.T, c)}
}

func methodOf(request proto.Message) string {
	return strings.TrimSuffix(string(proto.MessageName(request).Name()), "Request")
}

func succeeds[R proto.Message](c caller, request proto.Message, reply R) R {
	c.Helper()
	if failure := c.driver(methodOf(request), request, reply); failure != nil {
		c.Fatalf("%s failed with %v", methodOf(request), failure)
	}
	return reply
}

func (c caller) fails(request proto.Message, code codes.Code, reason string) *pb.Failure {
	c.Helper()
	failure := c.driver(methodOf(request), request, new(pb.Failure))
	if failure.GetCode() != int32(code) || failure.GetReason() != reason || failure.GetMessage() == "" {
		c.Fatalf("%s gave the failure %v, want %v %s", methodOf(request), failure, code, reason)
	}
	return failure
}

func (c caller) create(request *pb.CreateSessionRequest) string {
	c.Helper()
	return succeeds(c, request, new(pb.CreateSessionResponse)).GetSessionId()
}

func (c caller) run(request *pb.RunRequest) string {
	c.Helper()
	return textOf(succeeds(c, request, new(pb.RunResponse)).GetOutputs())
}

func (c caller) optimize(request *pb.OptimizeRequest) *pb.Result {
	c.Helper()
	return succeeds(c, request, new(pb.OptimizeResponse)).GetResults()[0]
}

// batch returns each item's term, or the reason of its failure.
func (c caller) batch(request *pb.BatchOptimizeRequest) (outcomes []string) {
	c.Helper()
	for _, item := range succeeds(c, request, new(pb.BatchOptimizeResponse)).GetItems() {
		if results := item.GetResponse().GetResults(); len(results) > 0 {
			outcomes = append(outcomes, results[0].GetText())
		} else {
			outcomes = append(outcomes, item.GetError().GetReason())
		}
	}
	return outcomes
}

func (s scene) equal(what string, got, want any) {
	s.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		s.Errorf("%s: got %.300s, want %.300s", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

var (
	smallOptimize = &pb.OptimizeRequest{Program: algebra, Terms: []string{"(Mul (Num 7) (Num 1))"}}
	errReplyLost  = status.Error(codes.Unavailable, "the reply is lost")
)

// refusal is a mishap that looks like the server's own error, with a RetryInfo if wait is positive.
func refusal(code codes.Code, reason string, wait time.Duration) mishap {
	s := must(status.New(code, "not now").WithDetails(&errdetails.ErrorInfo{Domain: "egglogd", Reason: reason}))
	if wait > 0 {
		s = must(s.WithDetails(&errdetails.RetryInfo{RetryDelay: durationpb.New(wait)}))
	}
	return mishap{refuse: s.Err()}
}

func buildsTerms(s scene) {
	got := s.client(driverConfig{}).optimize(&pb.OptimizeRequest{
		Program: `(sort Ints (Vec i64)) (sort Names (Vec String))
			(datatype T (Leaf i64 i64 f64 String bool Unit Ints Names) (Pair T T) (Wrap T)) (rewrite (Wrap x) x)`,
		Nodes: []*pb.Node{
			{Kind: &pb.Node_I64{I64: math.MinInt64}},
			{Kind: &pb.Node_I64{}},
			{Kind: &pb.Node_F64{}},
			{Kind: &pb.Node_Str{Str: `é "0"`}},
			{Kind: &pb.Node_Boolean{}},
			{Kind: &pb.Node_Unit{Unit: true}},
			{Kind: &pb.Node_Call{Call: "vec-empty"}, Sort: "Ints"},
			{Kind: &pb.Node_Call{Call: "vec-empty"}, Sort: "Names"},
			{Kind: &pb.Node_Call{Call: "Leaf"}, Args: []uint32{0, 1, 2, 3, 4, 5, 6, 7}},
			{Kind: &pb.Node_Call{Call: "Leaf"}, Args: []uint32{0, 1, 2, 3, 4, 5, 6, 7}},
			{Kind: &pb.Node_Call{Call: "Wrap"}, Args: []uint32{9}},
			{Kind: &pb.Node_Call{Call: "Pair"}, Args: []uint32{8, 10}},
		},
		Roots: []uint32{11},
	})
	leaf := `(Leaf -9223372036854775808 0 0.0 "é \"0\"" false () (vec-empty) (vec-empty))`
	s.equal("the term", got.GetText(), "(Pair "+leaf+" "+leaf+")")
}

func usesASession(s scene) {
	c := s.client(driverConfig{})
	id := c.create(&pb.CreateSessionRequest{Program: algebra, Language: &pb.Language{Proofs: true}})
	best := c.optimize(&pb.OptimizeRequest{SessionId: id, Terms: []string{"$e"}})
	s.equal("the term and its cost", []any{best.GetText(), best.GetCost()}, []any{`(Var "a")`, 2})
	s.equal("the rules that explain it", len(best.GetExplanation().GetRules()), 3)
	why := &pb.ExplainRequest{SessionId: id, Query: `(= $e (Var "a"))`}
	c.fails(why, codes.FailedPrecondition, "CHECK_FAILED")
	s.equal("the output", c.run(&pb.RunRequest{SessionId: id, Program: "(run 5) (extract $e)"}), "(Var \"a\")\n")
	proof := succeeds(c, why, new(pb.ExplainResponse))
	s.equal("the proof's rules and goals", []int{len(proof.GetRules()), len(proof.GetCertificate().GetGoals())}, []int{3, 1})
	succeeds(c, &pb.DeleteSessionRequest{SessionId: id}, new(pb.DeleteSessionResponse))
	c.fails(&pb.RunRequest{SessionId: id}, codes.NotFound, "SESSION_NOT_FOUND")
}

func typesErrors(s scene) {
	c := s.client(driverConfig{})
	d := c.fails(&pb.CreateSessionRequest{Program: "(datatype M (Number i64))\n  (Numbr 1)"}, codes.InvalidArgument, "TYPE_ERROR").GetDiagnostic()
	s.equal("the place", []any{d.GetFile(), d.GetLine(), d.GetColumn(), d.GetExcerpt()}, []any{"<program>", 2, 4, "  (Numbr 1)"})
	s.equal("the hint "+d.GetHint()+" names Number", strings.Contains(d.GetHint(), "Number"), true)
	s.equal("attempts", len(s.way.seen()), 1)
	why := c.fails(&pb.CreateSessionRequest{
		Program:  `(relation r (i64)) (r 1) (rule ((r 1)) ((r 2)) :name "step") (rule ((r 2)) ((panic "two"))) (run 3)`,
		Language: &pb.Language{Proofs: true},
	}, codes.FailedPrecondition, "PANIC").GetExplanation().GetText()
	s.equal("the explanation "+why+" names step", strings.Contains(why, "step"), true)
}

// numberedBatch returns a batch, of which the third item is wrong, and its outcomes.
func numberedBatch() (request *pb.BatchOptimizeRequest, outcomes []string) {
	request = &pb.BatchOptimizeRequest{Common: &pb.OptimizeRequest{Program: algebra}}
	for i := range 20 {
		request.Items = append(request.Items, &pb.BatchItem{Terms: []string{fmt.Sprintf("(Mul (Num %d) (Num 1))", i)}})
		outcomes = append(outcomes, fmt.Sprintf("(Num %d)", i))
	}
	request.Items[2].Terms[0], outcomes[2] = `(Num "two")`, "TYPE_ERROR"
	return request, outcomes
}

func ordersABatch(s scene) {
	c := s.client(driverConfig{})
	request, want := numberedBatch()
	s.equal("the outcomes", c.batch(request), want)
	s.equal("the outcomes of no items", len(c.batch(&pb.BatchOptimizeRequest{Common: request.GetCommon()})), 0)
	request.Common.Program = "("
	c.fails(request, codes.InvalidArgument, "SYNTAX_ERROR")
}

func resumesABatch(s scene) {
	request, want := numberedBatch()
	s.way.plan(mishap{lose: errReplyLost}, mishap{lose: errReplyLost, oneItem: true}, mishap{lose: errReplyLost, oneItem: true})
	s.equal("the outcomes", s.client(driverConfig{}).batch(request), want)
	var sizes []int
	for _, call := range s.way.seen() {
		sizes = append(sizes, len(decoded[pb.BatchOptimizeRequest](call.request).GetItems()))
	}
	s.equal("the items of each attempt", sizes, []int{20, 20, 19, 18})
}

func keepsWhatHasArrived(s scene) {
	request, want := numberedBatch()
	one := &pb.BatchOptimizeRequest{Common: request.GetCommon(), Items: request.GetItems()[:1]}
	gone := refusal(codes.NotFound, "SESSION_NOT_FOUND", 0)
	// The stream fails for good, or the attempt that was to complete it does.
	for _, mishaps := range [][]mishap{{{lose: gone.refuse, oneItem: true}}, {{lose: errReplyLost, oneItem: true}, gone}} {
		s.way.plan(mishaps...)
		got, kept := s.client(driverConfig{}).batch(request), 0
		for i := range got {
			if got[i] != "SESSION_NOT_FOUND" {
				kept++
				s.equal("the outcome that has arrived", got[i], want[i])
			}
		}
		s.equal("the outcomes, and those that are kept", []int{len(got), kept}, []int{len(want), 1})
	}
	s.way.plan(mishap{lose: errReplyLost, oneItem: true})
	s.equal("the outcomes if all have arrived", s.client(driverConfig{attempts: 1}).batch(one), want[:1])
}

func sendsHeaders(s scene) {
	s.client(driverConfig{affinity: "build 7"}).optimize(smallOptimize)
	s.client(driverConfig{key: "egd_wrong"}).fails(smallOptimize, codes.Unauthenticated, "UNAUTHENTICATED")
	var affinities [][]string
	for _, call := range s.way.seen() {
		affinities = append(affinities, call.headers["egglogd-affinity"])
	}
	s.equal("the affinities", affinities, [][]string{{"build 7"}, nil})
}

func checksCertificates(s scene) {
	certificate, key, _ := selfSigned()
	other, _, _ := selfSigned()
	dir := folder(s.T, "cert.pem", certificate, "key.pem", key, "other.pem", other)
	secure := startServer(s.T, "--memory=256MiB", "--config", tenantsFile(s.T, tenantEntry("acme")),
		"--tls-cert", filepath.Join(dir, "cert.pem"), "--tls-key", filepath.Join(dir, "key.pem"))
	trusting := s.client(driverConfig{address: secure.GRPC, authority: filepath.Join(dir, "cert.pem")})
	s.equal("the term", trusting.optimize(smallOptimize).GetText(), "(Num 7)")
	for _, authority := range []string{filepath.Join(dir, "other.pem"), ""} {
		s.client(driverConfig{address: secure.GRPC, authority: authority, attempts: 1}).fails(smallOptimize, codes.Unavailable, "")
	}
}

func keepsADeadline(s scene) {
	const wait = 2 * time.Second
	s.way.plan(refusal(codes.ResourceExhausted, "QUEUE_FULL", wait))
	s.client(driverConfig{}).optimize(smallOptimize)
	second := s.way.seen()[1]
	if left := second.deadline.Sub(second.at); left <= 0 || left > patience-wait/2 {
		s.Errorf("after a pause of %v, the server was given %v of %v", wait, left, patience)
	}
	s.way.plan(mishap{silent: true}, mishap{silent: true})
	hurried := s.client(driverConfig{timeout: 500 * time.Millisecond})
	hurried.fails(smallOptimize, codes.DeadlineExceeded, "")
	request, _ := numberedBatch()
	hurried.fails(request, codes.DeadlineExceeded, "")
}

func carriesLargeMessages(s scene) {
	name := strings.Repeat("x", 5<<20)
	got := s.client(driverConfig{}).optimize(&pb.OptimizeRequest{Program: algebra, Roots: []uint32{1}, Nodes: []*pb.Node{
		{Kind: &pb.Node_Str{Str: name}}, {Kind: &pb.Node_Call{Call: "Var"}, Args: []uint32{0}},
	}})
	s.equal("the term", got.GetText(), `(Var "`+name+`")`)
}

func appliesOnce(s scene) {
	c := s.client(driverConfig{})
	for _, m := range []mishap{{lose: errReplyLost}, {sever: true}} {
		s.way.plan(m)
		// A second session of this name would be refused.
		id := c.create(&pb.CreateSessionRequest{SessionId: "once", Program: "(function n () i64 :merge (+ old new)) (set (n) 100)"})
		for _, step := range []struct{ requestID, want string }{{"", "101\n"}, {"", "102\n"}, {"mine", "103\n"}, {"mine", "103\n"}} {
			s.way.plan(m)
			s.equal("the count", c.run(&pb.RunRequest{SessionId: id, Program: "(set (n) 1) (extract (n))", RequestId: step.requestID}), step.want)
			s.equal("attempts", len(s.way.seen()), 2)
		}
		s.way.plan(m)
		succeeds(c, &pb.DeleteSessionRequest{SessionId: id}, new(pb.DeleteSessionResponse))
	}
}

func waitsAsTold(s scene) {
	const wait = 700 * time.Millisecond
	s.way.plan(refusal(codes.ResourceExhausted, "QUEUE_FULL", wait), refusal(codes.Aborted, "SESSION_CONFLICT", 0))
	s.client(driverConfig{}).optimize(smallOptimize)
	if calls := s.way.seen(); len(calls) != 3 || calls[1].at.Sub(calls[0].at) < wait {
		s.Errorf("there were %d attempts, the second %v after the first", len(calls), calls[1].at.Sub(calls[0].at))
	}
}

func givesUp(s scene) {
	for _, test := range []struct {
		config   driverConfig
		code     codes.Code
		reason   string
		wait     time.Duration
		attempts int
	}{
		{driverConfig{attempts: 3}, codes.Unavailable, "DRAINING", 0, 3},
		{driverConfig{attempts: 1}, codes.Unavailable, "DRAINING", 0, 1},
		{driverConfig{}, codes.Aborted, "SLOW_READER", 0, 1},
		{driverConfig{timeout: time.Hour}, codes.ResourceExhausted, "ITERATION_RATE", 61 * time.Second, 1},
		{driverConfig{timeout: 30 * time.Second}, codes.ResourceExhausted, "ITERATION_RATE", 40 * time.Second, 1},
	} {
		s.way.plan(slices.Repeat([]mishap{refusal(test.code, test.reason, test.wait)}, 10)...)
		failure := s.client(test.config).fails(smallOptimize, test.code, test.reason)
		s.equal(test.reason+": attempts and delay", []any{len(s.way.seen()), failure.GetRetryDelay().AsDuration()}, []any{test.attempts, test.wait})
	}
}
