package integration

import (
	"regexp"
	"strings"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// exploding has a harmless rule, one that squares the e-graph, and two that never fire.
const exploding = `(datatype M (Num i64) (Add M M) (Neg M)) (ruleset later)
(rule ((= e (Num n)) (< n 40)) ((Num (+ n 1))) :name "count")
(rule ((= a (Num 40)) (= x (Num i)) (= y (Num j))) ((Add x y)) :name "square")
(rewrite (Neg (Neg a)) a :name "negate")
(rewrite (Num 0) (Num 0) :ruleset later :name "idle")
`

func TestARunAndOptimizeReportTheirOwnFigures(t *testing.T) {
	s := startServer(t)
	id, limits := s.session(t, exploding), &pb.Limits{Rows: 500}
	optimize := func(request *pb.OptimizeRequest) *pb.Stats {
		request.Terms, request.Limits, request.JoinStats = []string{"(Num 0)"}, limits, true
		return must(s.Optimize(t.Context(), request)).GetStats()
	}
	run := &pb.RunRequest{SessionId: id, Program: "(Num 0) (run 100)", Limits: limits, Options: &pb.RunOptions{JoinStats: true}, RequestId: "once"}
	for i, stats := range []*pb.Stats{
		optimize(&pb.OptimizeRequest{SessionId: id}), optimize(&pb.OptimizeRequest{SessionId: id}), optimize(&pb.OptimizeRequest{Program: exploding}),
		must(s.Run(t.Context(), run)).GetStats(), must(s.Run(t.Context(), run)).GetStats(),
	} {
		rules, iterations := stats.GetRules(), stats.GetByIteration()
		if len(rules) != 4 || len(iterations) != 41 || len(stats.GetGrowth()) != 2 || !stats.GetChanged() || stats.GetSaturated() {
			t.Fatalf("call %d: got %v", i, stats)
		}
		if square := rules[0]; square.GetName() != "square" || square.GetRows() < 450 || !square.GetStopped() || len(square.GetJoin()) != 3 || stats.GetGrowth()[0].GetName() != "square" {
			t.Errorf("call %d: got %v", i, square)
		}
		if rules[1].GetMatches() != 40 || rules[2].GetEmptyTable() != "Neg" || iterations[39].GetClasses() != 41 || !iterations[40].GetStopped() {
			t.Errorf("call %d: got %v", i, stats)
		}
	}
}

func TestFiguresOverREST(t *testing.T) {
	s := startServer(t)
	path := "/v1/sessions/" + s.session(t, algebra)
	for _, c := range []struct{ path, body, want string }{
		{path + ":optimize", `{"terms": ["$e"], "rule_stats": true}`, `"changed":true,"saturated":true,"rules":[{"name":"(rewrite `},
		{path + ":run", `{"program": "(run 1)", "options": {"rule_stats": true}}`, `"changed":true,"saturated":false,"rules":[{"name":"(rewrite (Div (Mul a b) c)`},
		{path + ":run", `{"program": "(run 10)"}`, `"saturated":true,"rules":[]`},
		{"/v1/optimize", `{"program": "(datatype M (A) (B)) (ruleset r) (rewrite (A) (B) :ruleset r)", "terms": ["(A)"]}`, `give a schedule such as (saturate (run r))`},
	} {
		if code, reply := s.rest(t, "POST", c.path, c.body); code != 200 || !strings.Contains(reply, c.want) {
			t.Errorf("%s gave %d %s", c.body, code, reply)
		}
	}
}

func TestTheCommandLineShowsFiguresAlikeBothWays(t *testing.T) {
	dir := folder(t, "a.egg", exploding+"(Num 0) (run 100)", "fails.egg", exploding+"(Num 0) (run 100) (check (Num 41))",
		"forged.egg", "(relation r (i64)) (r 1) (rule ((r n)) ((r (+ n 1))) :name \"a\\nb\x1b\") (run 100)")
	address, seconds := startServer(t).GRPC, regexp.MustCompile(`(?m)^ +\d+\.\d{3}`)
	for args, want := range map[string]string{
		"--row-limit=500 a.egg": "a.egg: saturation stopped after 40 iterations: row limit\n  the rules that grew most:\n" +
			"    a.egg:3 square: 459 rows from 512 matches, and it was running at the stop\n    a.egg:2 count: 40 rows from 40 matches\n",
		"--row-limit=500 fails.egg":               "square: 459 rows from 512 matches",
		"--row-limit=5 forged.egg":                "forged.egg:1 a␊b␛: 4 rows",
		"--rule-stats a.egg":                      "       1681       1681          0  a.egg:3 square\n",
		"--rule-stats fails.egg":                  "fails.egg:4 negate: Neg has no rows\n",
		"--rule-stats --row-limit=500 a.egg":      "        40         41         41\n        41        500          -  stopped and undone\n",
		"--rule-stats --iteration-limit=39 a.egg": "        36         37         37\n        38         39         39\n        39         40         40\n",
		"--rule-stats --iteration-limit=1 a.egg":  "idle: not searched; the ruleset later did not run",
		"--report-level=with-plan a.egg":          "for 1681 matches\n  (= x (Num i))\n    (= y (Num j))\n",
		"--report-level=stage-info a.egg":         "       1681    (= y (Num j))\n",
	} {
		embedded, remote := egglogd(t, dir, "", strings.Fields("run "+args)...), egglogd(t, dir, "", strings.Fields("run --server "+address+" "+args)...)
		embedded.stderr, remote.stderr = seconds.ReplaceAllString(embedded.stderr, ""), seconds.ReplaceAllString(remote.stderr, "")
		if embedded != remote || !strings.Contains(embedded.stderr, want) {
			t.Errorf("%s gave\n%s\nand on a server\n%s", args, embedded.stderr, remote.stderr)
		}
	}
}
