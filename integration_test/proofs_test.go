package integration

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// unsound makes (Num 0) equal to (Num 1), because cancel-div forgets about zero.
const unsound = `(datatype M (Num i64) (Div M M))
(rewrite (Div a a) (Num 1) :name "cancel-div")
(rewrite (Div (Num 0) a) (Num 0) :name "zero-div")
(rewrite (Div a (Num 7)) a :name "unused")
`

// The two guards notice that different numbers have become equal.
const (
	panicGuard    = `(rule ((= (Num a) (Num b)) (< a b)) ((panic "two numbers are equal")) :name "guard")` + "\n"
	conflictGuard = `(function value (M) i64 :no-merge) (rule ((= e (Num n))) ((set (value e) n)) :name "guard")` + "\n"
	divideZeros   = "(Div (Num 0) (Num 0)) (run 5)"
	absurd        = "(= (Num 0) (Num 1))"
)

var withProofs = &pb.Language{Proofs: true}

func (s *server) provingSession(t *testing.T, program string) string {
	t.Helper()
	return must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: program, Language: withProofs})).GetSessionId()
}

func (s *server) explain(t *testing.T, id, query string) *pb.ExplainResponse {
	t.Helper()
	reply, err := s.Explain(t.Context(), &pb.ExplainRequest{SessionId: id, Query: query})
	if err != nil {
		t.Fatal(err)
	}
	return reply
}

func ruleNames(rules []*pb.ProofRule) string {
	var names []string
	for _, rule := range rules {
		names = append(names, rule.GetName())
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

// nodeText writes a term of calls and integers.
func nodeText(nodes []*pb.Node, root uint32) string {
	if nodes[root].GetCall() == "" {
		return fmt.Sprint(nodes[root].GetI64())
	}
	text := "(" + nodes[root].GetCall()
	for _, arg := range nodes[root].GetArgs() {
		text += " " + nodeText(nodes, arg)
	}
	return text + ")"
}

// chainOf gives the terms that a certificate's first goal goes through.
func chainOf(c *pb.Certificate) string {
	goal := c.GetGoals()[0]
	chain := nodeText(c.GetNodes(), c.GetSteps()[goal.GetStep()].GetLeft())
	for _, rewrite := range goal.GetRewrites() {
		chain += " = " + nodeText(c.GetNodes(), rewrite.GetTerm())
	}
	return chain
}

func TestExplainGivesTheChainItsRulesAndACertificate(t *testing.T) {
	s := startServer(t)
	id := s.provingSession(t, unsound+divideZeros)
	before := s.state(t, id)
	reply := s.explain(t, id, absurd)
	if got := chainOf(reply.GetCertificate()); got != "(Num 0) = (Div (Num 0) (Num 0)) = (Num 1)" || ruleNames(reply.GetRules()) != "cancel-div zero-div" {
		t.Errorf("got %s, by %v", got, reply.GetRules())
	}
	if !strings.Contains(reply.GetText(), "<program>:2") || s.state(t, id) != before {
		t.Errorf("got %s", reply.GetText())
	}
	out := must(s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: "(explain " + absurd + ")"})).GetOutputs()[0]
	if out.GetText() != reply.GetText() || !proto.Equal(out.GetExplanation().GetCertificate(), reply.GetCertificate()) {
		t.Errorf("the command gave %v", out)
	}
	bare := must(s.Explain(t.Context(), &pb.ExplainRequest{SessionId: id, Query: absurd, OmitText: true, OmitStructure: true}))
	if !proto.Equal(bare, &pb.ExplainResponse{Rules: reply.GetRules()}) {
		t.Errorf("without text and structure, got %v", bare)
	}
	var overREST struct {
		Text  string
		Rules []struct{ Name, Place string }
	}
	code, body := s.rest(t, "POST", "/v1/sessions/"+id+":explain", `{"query": "`+absurd+`"}`)
	if err := json.Unmarshal([]byte(body), &overREST); err != nil || code != 200 || overREST.Text != reply.GetText() || len(overREST.Rules) != 2 {
		t.Errorf("got %d %s", code, body)
	}
}

func TestExplainSaysWhyItCannot(t *testing.T) {
	s := startServer(t)
	proving, plain := s.provingSession(t, unsound+divideZeros), s.session(t, unsound+divideZeros)
	for _, c := range []struct {
		id, query, reason string
		code              codes.Code
	}{
		{proving, "(= (Num 0) (Num 2))", "CHECK_FAILED", codes.FailedPrecondition},
		{proving, "(= (Num 0)", "SYNTAX_ERROR", codes.InvalidArgument},
		{proving, "(Nun 0)", "TYPE_ERROR", codes.InvalidArgument},
		{proving, " ", "INVALID_COMMAND", codes.InvalidArgument},
		{"absent", absurd, "SESSION_NOT_FOUND", codes.NotFound},
	} {
		_, err := s.Explain(t.Context(), &pb.ExplainRequest{SessionId: c.id, Query: c.query})
		wantError(t, err, c.code, c.reason)
	}
	_, explainErr := s.Explain(t.Context(), &pb.ExplainRequest{SessionId: plain, Query: absurd})
	_, testingErr := s.Run(t.Context(), &pb.RunRequest{SessionId: plain, Program: "(check (Num 0))", Options: &pb.RunOptions{ProofTesting: true}})
	for _, err := range []error{explainErr, testingErr} {
		if d := wire.FailureOf(status.Convert(err)).GetDiagnostic(); status.Code(err) != codes.InvalidArgument || !strings.Contains(d.GetMessage()+d.GetHint(), "language.proofs") {
			t.Errorf("without proofs, got %v with %v", err, d)
		}
	}
}

func TestOptimizeExplainsEachResultOnlyWithProofs(t *testing.T) {
	s := startServer(t)
	terms := []string{"(Div (Num 3) (Num 3))", "(Num 4)", "(Div (Div (Num 5) (Num 7)) (Num 7))"}
	// The same program is cached once with proofs and once without.
	for _, request := range []*pb.OptimizeRequest{
		{Program: unsound}, {Program: unsound, Language: withProofs}, {Program: unsound}, {Program: unsound, Language: withProofs, Variants: 2},
		{SessionId: s.provingSession(t, unsound)},
	} {
		request.Terms = terms
		for i, result := range must(s.Optimize(t.Context(), request)).GetResults() {
			for _, variant := range result.GetVariants() {
				if chain := chainOf(variant.GetExplanation().GetCertificate()); !strings.HasPrefix(chain, terms[i]) || !strings.HasSuffix(chain, variant.GetText()) {
					t.Errorf("%s has the variant %s through %s", terms[i], variant.GetText(), chain)
				}
			}
			e := result.GetExplanation()
			if request.GetLanguage() == nil && request.GetSessionId() == "" {
				if e != nil {
					t.Errorf("without proofs, got %v", e)
				}
			} else if chain := chainOf(e.GetCertificate()); !strings.HasPrefix(chain, terms[i]) || !strings.HasSuffix(chain, result.GetText()) ||
				ruleNames(e.GetRules()) != []string{"cancel-div", "", "unused"}[i] {
				t.Errorf("%s became %s through %s, by %v", terms[i], result.GetText(), chain, e.GetRules())
			}
		}
	}
}

func TestAPanicOrAConflictComesWithItsExplanation(t *testing.T) {
	s := startServer(t)
	for reason, guard := range map[string]string{"PANIC": panicGuard, "MERGE_CONFLICT": conflictGuard} {
		_, err := s.Run(t.Context(), &pb.RunRequest{SessionId: s.provingSession(t, unsound+guard), Program: divideZeros})
		wantError(t, err, codes.FailedPrecondition, reason)
		if e := wire.FailureOf(status.Convert(err)).GetExplanation(); !strings.Contains(e.GetText(), "cancel-div") || !strings.Contains(ruleNames(e.GetRules()), "cancel-div") {
			t.Errorf("%s came with %v", reason, e)
		}
		code, body := s.rest(t, "POST", "/v1/optimize", fmt.Sprintf(`{"program": %q, "language": {"proofs": true}, "terms": ["(Div (Num 0) (Num 0))"]}`, unsound+guard))
		if code != 400 || !strings.Contains(body, "egglogd.v1.Explanation") || !strings.Contains(body, `"name":"cancel-div"`) {
			t.Errorf("%s over REST gave %d %s", reason, code, body)
		}
		_, err = s.Run(t.Context(), &pb.RunRequest{SessionId: s.session(t, unsound+guard), Program: divideZeros})
		if failure := wire.FailureOf(status.Convert(err)); failure.GetExplanation() != nil || !strings.Contains(failure.GetDiagnostic().GetHint(), "proofs") {
			t.Errorf("without proofs, %s came as %v", reason, failure)
		}
	}
}

func TestALongExplanationIsShortenedToFitAStatus(t *testing.T) {
	s, program := startServer(t), "(datatype M (Num i64)) (Num 0)\n"
	for i := range 60 {
		program += fmt.Sprintf("(rewrite (Num %d) (Num %d) :name \"%s %d\")\n", i, i+1, strings.Repeat("é", 20), i)
	}
	id := s.provingSession(t, program+`(rule ((= (Num 0) (Num 60))) ((panic "far apart")))`)
	strict := pb.NewSaturationServiceClient(s.dial(t, grpc.WithMaxHeaderListSize(6<<10)))
	_, err := strict.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: "(run 100)"})
	wantError(t, err, codes.FailedPrecondition, "PANIC")
	short := wire.FailureOf(status.Convert(err)).GetExplanation()
	if size := proto.Size(status.Convert(err).Proto()); size*4/3 > 6<<10 || !short.GetTruncated() || !strings.Contains(short.GetText(), "\n…\n") || len(short.GetRules()) == 0 {
		t.Errorf("a status of %d bytes has %v", size, short)
	}
	stream := must(s.Interact(t.Context()))
	must(0, stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: id, Program: "(run 100)"}}}))
	var failure *pb.Failure
	for failure == nil {
		failure = must(stream.Recv()).GetFailure()
	}
	if whole := failure.GetExplanation(); len(whole.GetRules()) < 60 || len(whole.GetCertificate().GetSteps()) < 60 {
		t.Errorf("Interact gave %v", whole)
	}
}

func TestProofsOutlastForksSnapshotsAndARestart(t *testing.T) {
	onEachStorage(t, func(t *testing.T, store storage) {
		s := startServer(t, store.flag)
		id := s.provingSession(t, unsound)
		for _, program := range []string{"(Div (Num 0) (Num 0))", "(push) (union (Num 0) (Num 1))", "(pop)", "(run 5)"} {
			s.print(t, id, program)
		}
		want := s.explain(t, id, absurd)
		fork := must(s.ForkSession(t.Context(), &pb.ForkSessionRequest{SessionId: id})).GetSessionId()
		_, snapshot := s.rest(t, "GET", "/v1/sessions/"+id+":snapshot", "")
		if code, body := s.rest(t, "POST", "/v1/sessions:load?session_id=loaded", snapshot, "Content-Type", "application/octet-stream"); code != 200 {
			t.Fatal(body)
		}
		s.shutDown(t)

		s = startServer(t, store.flag)
		listed := must(s.ListSessions(t.Context(), &pb.ListSessionsRequest{})).GetSessions()
		if len(listed) != 3 || slices.ContainsFunc(listed, func(session *pb.Session) bool { return !session.GetLanguage().GetProofs() }) {
			t.Errorf("got %v", listed)
		}
		for _, id := range []string{id, fork, "loaded"} {
			if got := s.explain(t, id, absurd); !proto.Equal(got, want) || ruleNames(got.GetRules()) != "cancel-div zero-div" {
				t.Errorf("%s gave\n%s\nwant\n%s", id, got.GetText(), want.GetText())
			}
			s.print(t, id, "(Div (Num 2) (Num 7)) (run 1)")
			if got := s.explain(t, id, "(= (Div (Num 2) (Num 7)) (Num 2))"); ruleNames(got.GetRules()) != "unused" {
				t.Errorf("%s no longer records: %s", id, got.GetText())
			}
			if !must(s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: id})).GetSession().GetLanguage().GetProofs() {
				t.Errorf("%s is described without proofs", id)
			}
		}
	})
}

func TestTheCommandLineProvesAlikeBothWays(t *testing.T) {
	dir := folder(t, "explain.egg", unsound+divideZeros+"(explain "+absurd+")", "prove.egg", unsound+divideZeros+"(prove "+absurd+")",
		"check.egg", unsound+divideZeros+"(check "+absurd+") (print-size Num)",
		"panic.egg", unsound+panicGuard+divideZeros, "conflict.egg", unsound+conflictGuard+divideZeros, "later.egg", "(explain "+absurd+")")
	address := startServer(t).GRPC
	for _, c := range []struct {
		args string
		want outcome
	}{
		{"--proofs explain.egg", outcome{stdout: "explain.egg:2"}},
		{"--proofs --share explain.egg", outcome{stdout: "explain.egg:2"}},
		{"--proofs prove.egg", outcome{stdout: "(Rule"}},
		{"--proof-testing check.egg", outcome{stdout: "2\n"}},
		{"--proof-testing explain.egg", outcome{stdout: "cancel-div"}},
		{"--proofs panic.egg", outcome{stderr: "cancel-div", exit: 1}},
		{"--proofs conflict.egg", outcome{stderr: "cancel-div", exit: 1}},
		{"--proofs --json panic.egg", outcome{stdout: `"name":"cancel-div"`, stderr: "cancel-div", exit: 1}},
		{"explain.egg", outcome{stderr: "--proofs", exit: 1}},
		{"panic.egg", outcome{stderr: "--proofs", exit: 1}},
		{"--proofs --save with.snapshot check.egg", outcome{stdout: "2\n"}},
		{"--load with.snapshot later.egg", outcome{stdout: "check.egg:2"}},
		{"--load with.snapshot --proof-testing later.egg", outcome{stdout: "check.egg:2"}},
		{"--save without.snapshot check.egg", outcome{stdout: "2\n"}},
		{"--load without.snapshot --proofs later.egg", outcome{stderr: "a snapshot has its own language", exit: 2}},
		{"--load without.snapshot --proof-testing later.egg", outcome{stderr: "--proofs", exit: 1}},
	} {
		got, remote := egglogd(t, dir, "", strings.Fields("run "+c.args)...), egglogd(t, dir, "", strings.Fields("run --server "+address+" "+c.args)...)
		if got != remote || got.exit != c.want.exit || !strings.Contains(got.stdout, c.want.stdout) || !strings.Contains(got.stderr, c.want.stderr) {
			t.Errorf("%s gave\n%+v\nand on a server\n%+v", c.args, got, remote)
		}
	}
}
