package integration

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

const (
	wordMeanings = "(datatype E (C i64) (Mul E E) (Div E E)) (meaning E i64) (meaning (C n) n) (meaning (Mul a b) (bvmul 64 a b)) (meaning (Div a b) (bvudiv 64 a b))\n"
	soundRule    = `(rewrite (Mul x y) (Mul y x) :name "commute")`
	unsoundRule  = `(rewrite (Mul x x) x :name "square")`
)

func TestVerifyPrintsWhatIsWrongAndCountsEachVerdict(t *testing.T) {
	dir := folder(t, "sound.egg", wordMeanings+soundRule, "wrong.egg", wordMeanings+unsoundRule, "partial.egg", wordMeanings+"(rewrite (Div x x) (C 1))",
		"bare.egg", "(datatype E (Neg E)) (rewrite (Neg x) x)", "slip.egg", "(sort E) (meaning E Int)")
	const partial = "partial.egg:2:1: partial: it unites a term that is undefined with one that is defined\n  (rewrite (Div x x) (C 1))\n  ^\n" +
		"  with x = 0\n  (Div x x) is undefined\n  (C 1) is 1\n  two such rules can prove that 0 = 1; add a guard that makes the term defined\n" +
		"0 proved, 0 tested, 0 uncovered, 1 partial, 0 refuted\n"
	for args, want := range map[string]outcome{
		"sound.egg": {"0 proved, 1 tested, 0 uncovered, 0 partial, 0 refuted\n" +
			"A tested rule may still be unsound. With the solver Z3 on the PATH, verify also tries to prove it.\n", "", 0},
		"partial.egg":                   {partial, "", 0},
		"--fail-on partial partial.egg": {partial, "", 1},
		"--json wrong.egg": {`{"name":"square","verdict":"refuted","counterexample":{"values":[{"name":"x","value":"-1"}],"terms":[{"name":"(Mul x x)","value":"1"}]},` +
			`"reason":"it unites terms that differ","cases":5,"file":"wrong.egg","line":2,"column":1}` + "\n", "", 1},
		"bare.egg": {"0 proved, 0 tested, 1 uncovered, 0 partial, 0 refuted\n" +
			"The program has no meanings. Begin with (meaning SORT BASE), and (meaning (CONSTRUCTOR VARIABLE…) EXPR) for each constructor.\n", "", 0},
		"absent.egg":                 {"", "egglogd: open absent.egg: no such file or directory\n", 1},
		"--fail-on proved sound.egg": {"", "egglogd: --fail-on takes refuted, partial, uncovered or tested, and not \"proved\"\n", 2},
	} {
		if got := egglogd(t, dir, "", strings.Fields("verify --solver none "+args)...); got != want {
			t.Errorf("verify %s gave %+v, want %+v", args, got, want)
		}
	}
	if got := egglogd(t, dir, "", "verify", "--json", "slip.egg"); got.stdout != "" || !strings.HasPrefix(got.stderr, "slip.egg:1:21: error: unknown sort Int") || got.exit != 1 {
		t.Errorf("got %+v", got)
	}
	testenv.Program(t, "z3")
	got := egglogd(t, dir, "", "verify", "--all", "--solver-time", "1m", "--smt-dir", "queries", "sound.egg")
	query, err := os.ReadFile(filepath.Join(dir, "queries", "001-commute.smt2"))
	want := "sound.egg:2:1: proved: commute: the solver has shown that there is no counterexample\n1 proved, 0 tested, 0 uncovered, 0 partial, 0 refuted\n"
	if got != (outcome{want, "", 0}) || err != nil || !strings.Contains(string(query), "(check-sat)") {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAServerOnlySearchesAndDoesSoWithinTheTenantsBudget(t *testing.T) {
	server := startTenants(t, tenantEntry("acme", "memory: 16MiB"), tenantEntry("hurried", "request_time: 200ms"))
	s := server.as(t, "acme")
	body := `{"program": "(import \"lib\") (rewrite (Mul x x) x)", "files": {"lib": "` + strings.TrimSpace(wordMeanings) + `"}}`
	if code, got := s.rest(t, "POST", "/v1/verify", body); code != 200 || !strings.Contains(got, `"counterexample":{"values":[{"name":"x","value":"-1"}]`) {
		t.Errorf("got %d %s", code, got)
	}
	id := s.session(t, wordMeanings+soundRule)
	before := s.state(t, id)
	reply := must(s.Verify(t.Context(), &pb.VerifyRequest{SessionId: id, Name: "next.egg", Program: unsoundRule}))
	if rules := reply.GetRules(); len(rules) != 2 || rules[0].GetVerdict() != "tested" || rules[0].GetLine() != 2 || rules[1].GetVerdict() != "refuted" ||
		rules[1].GetFile() != "next.egg" || reply.GetMeanings() != 4 || s.state(t, id) != before {
		t.Errorf("got %v", reply)
	}
	if reply = must(s.Verify(t.Context(), &pb.VerifyRequest{SessionId: id, Program: "(meaning E bool)"})); len(reply.GetErrors()) != 1 || len(reply.GetRules()) > 0 {
		t.Errorf("got %v", reply)
	}
	_, err := s.Verify(t.Context(), &pb.VerifyRequest{SessionId: id, Program: strings.Repeat("(rewrite (Mul x _) x)", 40_000)})
	wantError(t, err, codes.ResourceExhausted, "MEMORY_EXHAUSTED")
	eventually(t, "the memory is given back", func() bool { return s.usage(t).GetMemoryBytes() < 1<<20 })

	_, err = server.as(t, "hurried").Verify(t.Context(), &pb.VerifyRequest{Program: wordMeanings + strings.Repeat("(rewrite (Mul x y) (Mul y x) :when ((C _)))", 3000)})
	wantError(t, err, codes.ResourceExhausted, "REQUEST_TIME")
}
