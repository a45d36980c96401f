package integration

import (
	"strings"
	"testing"
)

func TestTheCommandTestSaysByItsStatusWhetherAllFilesPass(t *testing.T) {
	dir := folder(t, "good/a.egg", `(relation r (i64)) (input r "r.csv") (check (r 7))`, "good/more/b.egg", "(define x 1)",
		"facts/r.csv", "7\n", "bad.egg", "(check (= 1 2))", "none/notes.txt", "")
	for _, c := range []struct {
		args           string
		exit           int
		stdout, stderr string
	}{
		{"-F facts good", 0, "ok  \tgood/more/b.egg", ""},
		{"-F facts -v good", 0, "warning: define is an old form", ""},
		{"-F facts --dialect 3 good", 1, "FAIL\tgood/more/b.egg", ""},
		{"--parallel 1 bad.egg good/more", 1, "ok  \tgood/more/b.egg", ""},
		{"none", 1, "", "there is no .egg file in none"},
		{"", 2, "", "name the files to test"},
		{"--parallel 0 good", 2, "", "--parallel must be at least 1"},
	} {
		got := egglogd(t, dir, "", strings.Fields("test "+c.args)...)
		if got.exit != c.exit || !strings.Contains(got.stdout, c.stdout) || !strings.Contains(got.stderr, c.stderr) || c.stderr == "" && got.stderr != "" {
			t.Errorf("test %s gave %+v", c.args, got)
		}
	}
}
