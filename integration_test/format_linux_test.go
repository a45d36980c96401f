package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
)

func TestFmtLeavesAFileWholeWhenItCannotWriteAllOfIt(t *testing.T) {
	long := strings.Repeat(untidy+"\n", 1000)
	dir := folder(t, "a.egg", long)
	out, err := exec.CommandContext(t.Context(), testenv.Program(t, "prlimit"), "--fsize=5000", binary, "fmt", "-w", dir).CombinedOutput()
	if err == nil || !strings.Contains(string(out), "file too large") {
		t.Errorf("got %v\n%s", err, out)
	}
	if string(must(os.ReadFile(filepath.Join(dir, "a.egg")))) != long || len(must(os.ReadDir(dir))) != 1 {
		t.Error("the file has changed, or another was left behind")
	}
}
