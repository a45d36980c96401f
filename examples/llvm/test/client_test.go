//go:build llvm

package test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// CMAKE_PREFIX_PATH says where the client is installed.
func TestTheClientsReadmeBuildsAndPrintsWhatItSays(t *testing.T) {
	serve(t)
	readme := string(must(os.ReadFile("../../../client/cpp/README.md")))
	block := func(language string) string {
		_, rest, _ := strings.Cut(readme, "```"+language+"\n")
		text, _, _ := strings.Cut(rest, "```")
		return text
	}
	project := filepath.Dir(write(t, "CMakeLists.txt", block("cmake")))
	must(0, os.WriteFile(project+"/example.cpp", []byte(block("cpp")), 0o600))
	run(t, "", "cmake", "-S", project, "-B", project+"/build", "-DCMAKE_CXX_FLAGS=-fno-exceptions")
	run(t, "", "cmake", "--build", project+"/build")
	if got := run(t, "", project+"/build/example", os.Getenv("EGGLOGD_SERVER")); got != block("text") {
		t.Errorf("it printed\n%s", got)
	}
}
