package integration

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
)

// layers lists the packages so that imports point only down.
var layers = strings.Fields(`
	cmd/egglogd
	cmd/internal/terminal
	cmd/internal/remote
	server
	server/internal/gateway
	internal/wire
	proto/egglogd/v1
	internal/session
	internal/store
	internal/tenant
	internal/machine
	engine
	engine/internal/interp
	engine/internal/snapshot
	engine/internal/state
	engine/internal/saturate
	engine/internal/readout
	engine/internal/ingest
	engine/internal/output
	engine/internal/extract
	engine/internal/action
	engine/internal/join
	engine/internal/types
	engine/internal/prim
	engine/internal/db
	engine/internal/value
	engine/egraph
	engine/term
	engine/internal/syntax
	engine/internal/codec
	engine/internal/budget
	engine/internal/fault
	engine/internal/lex`)

func TestImportsPointDown(t *testing.T) {
	const module = "github.com/egglogd/egglogd/"
	list := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./cmd/...")
	list.Dir = testenv.Root(t)
	for line := range strings.Lines(string(must(list.Output()))) {
		imports := strings.Fields(line)
		name, ours := strings.CutPrefix(imports[0], module)
		if !ours {
			continue
		}
		layer := slices.Index(layers, name)
		if layer < 0 {
			t.Errorf("%s has no layer", name)
		}
		for _, path := range imports[1:] {
			imported, ours := strings.CutPrefix(path, module)
			foreign := !ours && (path == "os" || strings.HasPrefix(path, "net") || strings.Contains(path, "."))
			if ours && slices.Index(layers, imported) <= layer || foreign && layer >= slices.Index(layers, "engine") {
				t.Errorf("%s must not import %s", name, imported)
			}
		}
	}
}
