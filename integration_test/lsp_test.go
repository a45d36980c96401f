package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
)

func TestNeovimUsesTheLanguageServer(t *testing.T) {
	watchCommands()
	dir := folder(t,
		"main.egg", "(include \"lib/math.egg\")\n(include \"lib/rules.egg\")\n(let $größe (Add (Var \"é😀\") (Nun 0)))\n(run 1)\n",
		"lib/math.egg", "(extract \"😀\") (datatype Math (Var String) (Add Math Math))\n; A constant.\n(constructor Num (i64) Math)\n",
		"lib/rules.egg", "(extract \"𝑥 ≠ é\") (rewrite (Add a (Num 0)) a)\n")
	script := string(must(os.ReadFile("testdata/neovim.lua")))
	home := folder(t, "script.lua", script)
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "nvim"), "--headless", "--clean", "-n", "-S", filepath.Join(home, "script.lua"), "-c", "cquit!")
	cmd.Dir, cmd.Env = dir, []string{"EGGLOGD=" + binary, "HOME=" + home, "LANG=C.UTF-8"}
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "all is well") {
		t.Fatalf("%v\n%s", err, out)
	}
	// Neovim has renamed Num in all three files, and saved them.
	if got := egglogd(t, dir, "", "run", "main.egg", folder(t, "end.egg", `(check (= $größe (Var "é😀")) (Zahl 0))`)+"/end.egg"); got.exit != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestTheLanguageServerEndsWithItsInput(t *testing.T) {
	for _, c := range []struct {
		stdin, args string
		exit        int
	}{{"", "--stdio", 0}, {"Content-Length: 100\r\n\r\n{", "", 1}, {"(run 1)\n\n", "", 1}, {"", "a.egg", 2}} {
		if got := egglogd(t, t.TempDir(), c.stdin, strings.Fields("lsp "+c.args)...); got.exit != c.exit || got.stdout != "" || (got.stderr == "") != (c.exit == 0) {
			t.Errorf("%+v gave %+v", c, got)
		}
	}
}
