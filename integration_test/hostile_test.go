package integration

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// contents is all that shows of a session made from algebra and counting.
func (s *server) contents(t *testing.T, id string) string {
	t.Helper()
	printed := s.print(t, id, "(print-size) (print-function Div) (extract $e)")
	info := must(s.GetSession(t.Context(), &pb.GetSessionRequest{SessionId: id})).GetSession()
	return fmt.Sprint(printed, info.GetRows(), info.GetPushes(), info.GetRulesets())
}

func TestHostileProgramsLeaveTheSessionAsItWas(t *testing.T) {
	s := startTenants(t, tenantEntry("acme", "memory: 64MiB"), tenantEntry("other"))
	acme, other := s.as(t, "acme"), s.as(t, "other")
	id, bystander := acme.session(t, counting+algebra), other.session(t, algebra)
	before := acme.contents(t, id)
	doubled := `(let $s0 "ab")`
	for i := range 60 {
		doubled += fmt.Sprintf("(let $s%d (+ $s%d $s%d))", i+1, i, i)
	}
	const exhausted = codes.ResourceExhausted
	for _, c := range []struct {
		name, program string
		code          codes.Code
		reason        string
	}{
		// Where saturation stops at the memory limit, it is the check that fails.
		{"a cross product", "(relation c (i64 i64 i64)) (rule ((r x) (r y) (r z)) ((c x y z))) (run 1) (check (c 1 2 3))", codes.FailedPrecondition, "CHECK_FAILED"},
		{"a string that a rule doubles", `(relation s (String)) (s "ab") (rule ((s x)) ((s (+ x x))))` + saturate + `(check (s ""))`, codes.FailedPrecondition, "CHECK_FAILED"},
		{"a doubling string", doubled, exhausted, "MEMORY_EXHAUSTED"},
		{"a huge power", "(let $q (pow (bigrat (bigint 3) (bigint 2)) (bigrat (bigint 1000000000000) (bigint 1))))", exhausted, "TOO_LARGE"},
		{"a number that a merge squares", "(function b () BigInt :merge (* old new)) (set (b) (bigint 3)) (rule ((= x (b))) ((set (b) x)))" + saturate, exhausted, "TOO_LARGE"},
		{"a huge range", "(sort V (Vec i64)) (let $v (vec-range 1000000000))", exhausted, "MEMORY_EXHAUSTED"},
		{"the largest range", "(sort V (Vec i64)) (let $v (vec-range 9223372036854775807))", exhausted, "TOO_LARGE"},
		{"an include cycle", `(include "a.egg")`, codes.InvalidArgument, "FILE_ERROR"},
		{"a file of gigabytes", doubling(32) + `(output "out" $t32)`, exhausted, "MEMORY_EXHAUSTED"},
		{"a million pushes", strings.Repeat("(push)", 1_000_000), exhausted, "MEMORY_EXHAUSTED"},
		{"a million pushes at once", `(push 1000000) (panic "enough")`, codes.FailedPrecondition, "PANIC"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := acme.Run(t.Context(), &pb.RunRequest{
				SessionId: id, Program: "(Num 99)" + c.program, Files: map[string]string{"a.egg": `(include "b.egg")`, "b.egg": `(include "./a.egg")`},
			})
			wantError(t, err, c.code, c.reason)
			if after := acme.contents(t, id); after != before {
				t.Errorf("the session was\n%s\nand is\n%s", before, after)
			}
			eventually(t, "the memory is back", func() bool { return acme.usage(t).GetMemoryBytes() < 16<<20 })
			other.print(t, bystander, "(run 5) (extract $e)")
		})
	}
}

func TestAMillionPushesFitALargerTenant(t *testing.T) {
	s := startServer(t, "--memory=1GiB")
	id := s.session(t, counting+algebra)
	before := s.contents(t, id)
	s.print(t, id, strings.Repeat("(push)", 1_000_000)+"(Num 99)")
	if s.print(t, id, "(pop 1000000)"); s.contents(t, id) != before {
		t.Errorf("the session was\n%s\nand is\n%s", before, s.contents(t, id))
	}
}

func TestATermAMillionDeepBuiltByRules(t *testing.T) {
	s := startServer(t, "--memory=1GiB")
	id := s.session(t, counting+algebra)
	before := s.contents(t, id)
	reply := must(s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: `(push) (datatype N (Z) (S N)) (function top (i64) N :no-merge) (set (top 0) (Z))
		(ruleset grow) (rule ((= n (top i)) (< i 1000)) ((set (top (+ i 1)) ` + successors(1000, "n") + `)) :ruleset grow)
		(run grow 1000) (extract (top 1000)) (pop)`}))
	if out := reply.GetOutputs()[0]; out.GetText() != successors(1_000_000, "(Z)")+"\n" || len(out.GetExtraction().GetNodes()) != 1_000_001 {
		t.Errorf("got %.80s", out.GetText())
	}
	if after := s.contents(t, id); after != before {
		t.Errorf("the session was\n%s\nand is\n%s", before, after)
	}
}

func TestAResultThatPrintsAsGigabytesComesAsStructure(t *testing.T) {
	acme, ctx := startTenants(t, tenantEntry("acme", "memory: 64MiB")).as(t, "acme"), t.Context()
	id, root := acme.session(t, doubling(32)), []string{"$t32"}
	for _, out := range must(acme.Run(ctx, &pb.RunRequest{SessionId: id, Program: "(extract $t32) (extract $t32 2) (print-function Node)"})).GetOutputs() {
		if !out.GetTextOmitted() || out.GetStructure() == nil {
			t.Errorf("Run gave %.200v", out)
		}
	}
	watched := must(drain(acme.RunStream(ctx, &pb.RunStreamRequest{SessionId: id, Program: "(run 1)", Watch: root})))
	for _, event := range watched {
		if better := event.GetImprovement(); better != nil && !better.GetOutput().GetTextOmitted() {
			t.Errorf("RunStream gave %.200v", event)
		}
	}
	if got := must(drain(acme.Extract(ctx, &pb.ExtractRequest{SessionId: id, Terms: root})))[0]; !got.GetResult().GetTextOmitted() || len(got.GetNodes()) != 33 {
		t.Errorf("Extract gave %.200v", got)
	}
	if got := must(acme.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: root})); !got.GetResults()[0].GetTextOmitted() || len(got.GetNodes()) != 33 {
		t.Errorf("Optimize gave %.200v", got)
	}
	if got := must(drain(acme.Query(ctx, &pb.QueryRequest{SessionId: id, Query: "(= x $t32)"})))[0]; !got.GetBindings()[0].GetValues()[0].GetTextOmitted() {
		t.Errorf("Query gave %.200v", got)
	}
}

// stalledPost sends a REST call and reads the first byte of the answer, and no more.
func (s *server) stalledPost(t *testing.T, path, body string) net.Conn {
	t.Helper()
	conn := connect(t, s.HTTP, fmt.Sprintf("POST %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s",
		path, s.HTTP, s.key, len(body), body))
	must(io.ReadFull(conn, make([]byte, 1)))
	return conn
}

func TestAClientThatStopsReadingLosesItsRequest(t *testing.T) {
	s := startServer(t, "--memory=256MiB", "--processors=1", "--reader-timeout=500ms", "--config", tenantsFile(t, tenantEntry("acme", "concurrent_requests: 1")))
	acme := s.as(t, "acme")
	id := acme.session(t, counting+algebra)
	before := acme.contents(t, id)
	// Each stalls a call that has the session, and the tenant's only place for a request.
	for name, stall := range map[string]func(ctx context.Context, t *testing.T, deaf *server){
		"RunStream": func(ctx context.Context, _ *testing.T, deaf *server) {
			must(must(deaf.RunStream(ctx, &pb.RunStreamRequest{SessionId: id, Program: torrent})).Recv())
		},
		"Query": func(ctx context.Context, _ *testing.T, deaf *server) {
			must(must(deaf.Query(ctx, &pb.QueryRequest{SessionId: id, Query: "(r x) (r y)"})).Recv())
		},
		"Interact": func(ctx context.Context, _ *testing.T, deaf *server) {
			stream := must(deaf.Interact(ctx))
			_ = stream.Send(&pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: id, Program: torrent}}}) // Recv has the cause of a failure
			must(stream.Recv())
		},
		"REST": func(_ context.Context, t *testing.T, deaf *server) {
			deaf.stalledPost(t, "/v1/sessions/"+id+":runStream", fmt.Sprintf(`{"program": %q}`, torrent))
		},
	} {
		t.Run(name, func(t *testing.T) {
			stall(t.Context(), t, s.as(t, "acme", grpc.WithStaticStreamWindowSize(64<<10)))
			ctx, cancel := context.WithTimeout(t.Context(), patience/4)
			defer cancel()
			if _, err := acme.Run(ctx, &pb.RunRequest{SessionId: id}); err != nil {
				t.Fatal("the next request got ", err)
			}
			if after := acme.contents(t, id); after != before {
				t.Errorf("the session was\n%s\nand is\n%s", before, after)
			}
		})
	}
	eventually(t, "the memory is back", func() bool { return acme.usage(t).GetMemoryBytes() < 4<<20 })
}

func TestAClientThatStopsReadingHoldsNoProcessor(t *testing.T) {
	s := startServer(t, "--memory=256MiB", "--processors=1", "--reader-timeout=1h", "--config", tenantsFile(t, tenantEntry("deaf"), tenantEntry("other")))
	deaf, other := s.as(t, "deaf"), s.as(t, "other")
	must(must(deaf.RunStream(t.Context(), &pb.RunStreamRequest{SessionId: deaf.session(t, algebra), Program: torrent})).Recv())
	deaf.stalledPost(t, "/v1/sessions/"+deaf.session(t, algebra)+":runStream", fmt.Sprintf(`{"program": %q}`, torrent))
	for range 50 {
		if _, reply := other.rest(t, "POST", "/v1/optimize", fmt.Sprintf(`{"program": %q, "terms": ["$e"]}`, algebra)); !strings.Contains(reply, "STOP_REASON_COMPLETED") {
			t.Fatal(reply)
		}
	}
	if usage := deaf.usage(t); usage.GetRunningRequests() != 2 {
		t.Errorf("the stalled calls have ended: %v", usage)
	}
}

// chainRule is a rule whose query is a path of so many atoms.
func chainRule(atoms int) string {
	var rule strings.Builder
	rule.WriteString("(relation edge (i64 i64)) (edge 0 0) (rule (")
	for i := range atoms {
		fmt.Fprintf(&rule, "(edge x%d x%d)", i, i+1)
	}
	return rule.String() + ") ((edge -1 -2)))"
}

func TestStatedLimits(t *testing.T) {
	s := startServer(t, "--memory=1GiB")
	refuse := func(t *testing.T, id, program, reason string) {
		t.Helper()
		_, err := s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: program})
		wantError(t, err, codes.ResourceExhausted, reason)
	}
	t.Run("request", func(t *testing.T) {
		id, huge := s.session(t, ""), "(extract 1) ;"+strings.Repeat("x", 128<<20)
		if got := s.print(t, id, huge[:64<<20]); got != "1\n" {
			t.Errorf("got %q", got)
		}
		if code, reply := s.rest(t, "POST", "/v1/sessions/"+id+":run", `{"program": "`+huge[:64<<20]+`"}`); code != http.StatusOK {
			t.Errorf("got %d %s", code, reply)
		}
		refuse(t, id, huge, "TOO_LARGE")
		if code, reply := s.rest(t, "POST", "/v1/sessions", huge, "Expect", "100-continue"); code != http.StatusTooManyRequests || !strings.Contains(reply, "128 MiB") {
			t.Errorf("got %d %s", code, reply)
		}
	})
	t.Run("nesting", func(t *testing.T) {
		id, deep := s.session(t, "(datatype N (Z) (S N))"), successors(100_000, "(Z)")
		if got := s.print(t, id, "(extract "+deep+")"); got != deep+"\n" {
			t.Errorf("got %.80s", got)
		}
		refuse(t, id, successors(200_000, "(Z)"), "TOO_LARGE")
		refuse(t, id, strings.Repeat("(", 10_000_000), "TOO_LARGE")
	})
	t.Run("rule", func(t *testing.T) {
		s.session(t, chainRule(1000)+"(run 1) (check (edge -1 -2))")
		refuse(t, s.session(t, ""), chainRule(200_000), "TOO_LARGE")
	})
	t.Run("output", func(t *testing.T) {
		id := s.session(t, fmt.Sprintf("(relation mark ()) (let $s %q)", strings.Repeat("x", 17<<20)))
		if out := must(s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: "(extract $s)"})).GetOutputs()[0]; !out.GetTextOmitted() || len(out.GetExtraction().GetNodes()[0].GetStr()) != 17<<20 {
			t.Errorf("got %.80v", out)
		}
		refuse(t, id, "(mark)"+strings.Repeat("(extract $s)", 16), "OUTPUT_LIMIT")
		s.print(t, id, "(fail (check (mark)))")
	})
}
