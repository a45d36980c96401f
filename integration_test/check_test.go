package integration

import (
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestCheckPrintsEveryFindingAndRunsNothing(t *testing.T) {
	dir := folder(t,
		"wrong.egg", "(include \"lib.egg\")\n(r \"a\")\n(extract $nope)",
		"lib.egg", "(relation r (i64)) (r 1)\n(rule ((r x)) ((r x)))",
		"right.egg", `(output "out.txt" 0xFF) (panic "it ran")`)
	const warning = "lib.egg:2:1: warning: this rule changes nothing: what it states holds of every match already [no-change]\n  (rule ((r x)) ((r x)))\n  ^\n"
	for args, want := range map[string]outcome{
		"right.egg":                 {"", "", 0},
		"lib.egg":                   {warning, "", 0},
		"--fail-on-warning lib.egg": {warning, "", 1},
		"absent.egg lib.egg":        {warning, "egglogd: open absent.egg: no such file or directory\n", 1},
		"":                          {"", "egglogd: name the files to check, or a folder of them\nSee egglogd check --help.\n", 2},
		"--dialect 3 --json right.egg": {`{"file":"right.egg","line":1,"column":19,"endLine":1,"endColumn":23,"severity":"error","code":"unknown-name",` +
			`"message":"unknown variable 0xFF","hint":"for the number, write 255, or use --dialect auto"}` + "\n", "", 1},
		".": {"wrong.egg:2:4: error: r takes an i64 as its first argument, but \"a\" is a String [type]\n  (r \"a\")\n     ^\n" +
			"wrong.egg:3:10: error: unknown variable $nope [unknown-name]\n  (extract $nope)\n           ^\n" + warning, "", 1},
	} {
		if got := egglogd(t, dir, "", strings.Fields("check "+args)...); got != want {
			t.Errorf("check %s gave %+v, want %+v", args, got, want)
		}
	}
}

func TestAServerChecksWithinTheTenantsMemory(t *testing.T) {
	s := startTenants(t, tenantEntry("acme", "memory: 16MiB")).as(t, "acme")
	const want = `{"findings":[{"file":"lib","line":2,"column":4,"endLine":2,"endColumn":8,"severity":"error","code":"unknown-name",` +
		`"message":"unknown variable 0xFF","hint":"for the number, write 255, or use --dialect auto"}]}`
	body := `{"program": "(include \"lib\")", "files": {"lib": "(relation r (i64))\n(r 0xFF)"}, "language": {"dialect": "DIALECT_3"}}`
	if code, got := s.rest(t, "POST", "/v1/check", body); code != 200 || got != want {
		t.Errorf("got %d %s", code, got)
	}
	id := s.session(t, "(relation r (i64))")
	before := s.state(t, id)
	found := must(s.Check(t.Context(), &pb.CheckRequest{SessionId: id, Name: "next.egg", Program: `(r 1) (sort S) (r "a") (include "absent")`})).GetFindings()
	if len(found) != 2 || found[0].GetFile() != "next.egg" || found[0].GetCode() != "type" || found[1].GetCode() != "file" || s.state(t, id) != before {
		t.Errorf("got %v", found)
	}
	_, err := s.Check(t.Context(), &pb.CheckRequest{SessionId: id, Language: &pb.Language{}})
	wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
	for _, session := range []string{"", id} {
		_, err = s.Check(t.Context(), &pb.CheckRequest{SessionId: session, Program: strings.Repeat("(push)", 300_000)})
		wantError(t, err, codes.ResourceExhausted, "MEMORY_EXHAUSTED")
	}
	eventually(t, "the memory is given back", func() bool { return s.usage(t).GetMemoryBytes() < 1<<20 })
}
