package deploy

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const (
	version     = "v0.0.0-test"
	tenantsPath = "/etc/egglogd/tenants.yaml"
)

var (
	apiKey = rand.Text()
	outDir string // stands for /out of the image's first stage
)

func TestMain(m *testing.M) {
	var err error
	if outDir, err = os.MkdirTemp("", "egglogd-image"); err != nil {
		log.Fatal(err)
	}
	m.Run()
	if err := os.RemoveAll(outDir); err != nil {
		log.Fatal(err)
	}
}

// instruction returns what the pattern's group matches in the Dockerfile, once for each line.
func instruction(t *testing.T, pattern string) (found []string) {
	t.Helper()
	for _, match := range regexp.MustCompile("(?m)^"+pattern+"$").FindAllStringSubmatch(read(t, "../Dockerfile"), -1) {
		found = append(found, match[1])
	}
	if found == nil {
		t.Fatalf("no line of the Dockerfile matches %s", pattern)
	}
	return found
}

// binary runs the Dockerfile's build command once, and returns its product.
func binary(t *testing.T) string {
	t.Helper()
	path := filepath.Join(outDir, "egglogd")
	if _, err := os.Stat(path); err != nil {
		cmd := exec.Command("sh", "-c", rebind(t, instruction(t, "RUN (.*go build.*)")[0], "/out/", `"$OUT"/`))
		cmd.Dir, cmd.Env = "..", append(os.Environ(), "VERSION="+version, "OUT="+outDir)
		run(t, cmd)
	}
	return path
}

// container is the image's server, run as a process on loopback.
type container struct {
	*exec.Cmd
	addresses map[string]string // by the port inside the image
	state     string
}

// startContainer runs a command line with the image's environment and the example tenants, and waits for its health check.
func startContainer(t *testing.T, args []string, env ...string) container {
	t.Helper()
	c := container{addresses: map[string]string{}, state: t.TempDir()}
	moves := []string{"/var/lib", c.state}
	for port := range strings.FieldsSeq(instruction(t, "EXPOSE (.*)")[0]) {
		c.addresses[port] = freeAddress(t)
		moves = append(moves, "=:"+port, "="+c.addresses[port])
	}
	env = append(env, strings.Fields(rebind(t, strings.Join(instruction(t, "ENV (.*)"), " "), moves...))...)
	tenants := rebind(t, read(t, "tenants.example.yaml"), fmt.Sprintf("%064d", 1), fmt.Sprintf("%x", sha256.Sum256([]byte(apiKey))))
	line := rebind(t, strings.Join(args, "\n"), tenantsPath, write(t, t.TempDir(), "tenants.yaml", tenants))
	c.Cmd = start(t, env, binary(t), strings.Split(line, "\n")...)
	eventually(t, func() error { return c.healthCheck(t) })
	return c
}

func (c container) healthCheck(t *testing.T) error {
	t.Helper()
	var args []string
	check(t, json.Unmarshal([]byte(instruction(t, "HEALTHCHECK .* CMD (.*)")[0]), &args))
	cmd := exec.Command(rebind(t, args[0], instruction(t, "COPY --from=build /out/egglogd (.*)")[0], c.Path), args[1:]...)
	cmd.Env = c.Env
	return cmd.Run()
}

func TestImageHoldsAStaticBinaryAndIsNotRoot(t *testing.T) {
	if out := run(t, exec.Command(binary(t), "version")); out != "egglogd "+version+"\n" {
		t.Errorf("the version is %q", out)
	}
	if out := run(t, exec.Command("go", "version", "-m", binary(t))); !strings.Contains(out, "CGO_ENABLED=0") {
		t.Errorf("the binary may need a C library:\n%s", out)
	}
	instruction(t, `USER ([1-9]\d*):\d+`) // Kubernetes can verify only a number
}

func TestBuildContextHoldsEveryPackage(t *testing.T) {
	const module = "github.com/egglogd/egglogd/"
	lines := strings.Split(read(t, "../.dockerignore"), "\n")
	for name := range strings.FieldsSeq(run(t, exec.Command("go", "-C", "..", "list", "-deps", "./cmd/egglogd"))) {
		path, ours := strings.CutPrefix(name, module)
		if top, _, _ := strings.Cut(path, "/"); ours && !slices.Contains(lines, "!"+top) {
			t.Errorf(".dockerignore leaves out %s", path)
		}
	}
}
