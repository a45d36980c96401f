package integration

import (
	"cmp"
	"encoding/json"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/internal/testenv"
)

// layers lists the packages so that imports point only down.
var layers = strings.Fields(`
	cmd/egglogd
	cmd/egglog
	cmd/internal/private
	cmd/internal/otlp
	cmd/internal/replay
	cmd/internal/lsp
	cmd/internal/suite
	cmd/internal/verdicts
	cmd/internal/findings
	cmd/internal/run
	cmd/internal/cli
	cmd/internal/libc
	cmd/internal/jsonlines
	cmd/internal/terminal
	cmd/internal/disk
	cmd/internal/remote
	client
	server
	server/console
	examples
	server/internal/rest
	server/internal/sessions
	server/internal/queries
	server/internal/optimize
	server/internal/payload
	server/internal/guard
	server/internal/metrics
	server/internal/access
	server/internal/statuses
	server/internal/batch
	server/internal/gateway
	server/internal/tenantfile
	internal/capture
	internal/wire
	proto/egglogd/v1
	session
	session/internal/cache
	session/internal/store
	session/internal/tenant
	internal/tracing
	internal/apikey
	internal/machine
	z3
	engine
	engine/lexicon
	engine/internal/interp
	engine/internal/survey
	engine/internal/lint
	engine/internal/soundness
	engine/internal/soundness/search
	engine/internal/soundness/smt
	engine/internal/soundness/formula
	engine/internal/deadline
	engine/internal/snapshot
	engine/internal/state
	engine/internal/saturate
	engine/internal/relate
	engine/internal/readout
	engine/internal/browse
	engine/internal/ingest
	engine/internal/proof/present
	engine/internal/output
	engine/internal/proof/derive
	engine/internal/proof/verify
	engine/internal/proof
	engine/internal/extract
	engine/internal/extract/dag
	engine/internal/action
	engine/internal/rulecode
	engine/internal/strata
	engine/internal/join
	engine/internal/subquery
	engine/internal/join/exec
	engine/internal/join/view
	engine/internal/join/plan
	engine/internal/compile
	engine/internal/lower
	engine/internal/check
	engine/internal/resolve
	engine/internal/types
	engine/internal/symtab
	engine/internal/extension
	engine/internal/prim
	engine/internal/subst
	engine/internal/db
	engine/internal/index
	engine/internal/rowset
	engine/internal/unionfind
	engine/internal/history
	engine/internal/value
	engine/egraph
	engine/certificate
	engine/inspect
	engine/analysis
	engine/term
	engine/internal/format
	engine/internal/syntax
	engine/internal/codec
	engine/internal/budget
	engine/internal/crew
	engine/internal/prefetch
	engine/internal/fault
	engine/internal/lex`)

const module = "github.com/egglogd/egglogd/"

// listed is what go list says of a package.
type listed struct {
	ImportPath                         string
	Imports, TestImports, XTestImports []string
	TestGoFiles, XTestGoFiles          []string
}

// ourPackages returns the packages of both our modules, under their folders.
func ourPackages(t *testing.T) map[string]listed {
	t.Helper()
	packages := map[string]listed{}
	for _, dir := range []string{".", "deploy"} {
		list := exec.CommandContext(t.Context(), "go", "list", "-e", "-json=ImportPath,Imports,TestImports,XTestImports,TestGoFiles,XTestGoFiles", "./...")
		list.Dir = filepath.Join(testenv.Root(t), dir)
		for decoder := json.NewDecoder(strings.NewReader(string(must(list.Output())))); decoder.More(); {
			var p listed
			must(0, decoder.Decode(&p))
			packages[strings.TrimPrefix(p.ImportPath, module)] = p
		}
	}
	return packages
}

func isUnder(name, folder string) bool {
	return folder == "." || strings.HasPrefix(name+"/", folder+"/")
}

// productPackages returns the packages that the commands and the client are built from.
func productPackages(t *testing.T) map[string]listed {
	t.Helper()
	all, product := ourPackages(t), map[string]listed{}
	for next := []string{"cmd/egglogd", "cmd/egglog", "client"}; len(next) > 0; next = next[1:] {
		product[next[0]] = all[next[0]]
		for _, imported := range all[next[0]].Imports {
			if name, ours := strings.CutPrefix(imported, module); ours && !slices.Contains(next, name) && product[name].ImportPath == "" {
				next = append(next, name)
			}
		}
	}
	return product
}

func TestImportsPointDown(t *testing.T) {
	for name, p := range productPackages(t) {
		layer := slices.Index(layers, name)
		if layer < 0 {
			t.Errorf("%s has no layer", name)
		}
		for _, imported := range p.Imports {
			if imported, ours := strings.CutPrefix(imported, module); ours && slices.Index(layers, imported) <= layer {
				t.Errorf("%s must not import %s", name, imported)
			}
		}
	}
}

// The engine can be embedded anywhere: it needs no files, no network and no other module.
func TestTheEngineImportsOnlyItsOwnTreeAndTheStandardLibrary(t *testing.T) {
	for name, p := range productPackages(t) {
		for _, imported := range p.Imports {
			outside := imported == "os" || strings.HasPrefix(imported, "net") || strings.Contains(imported, ".")
			if isUnder(name, "engine") && outside && !isUnder(imported, module+"engine") {
				t.Errorf("%s must not import %s", name, imported)
			}
		}
	}
}

// The checker is worth having only while it shares no logic with what it checks. It reads the text of commands itself.
func TestTheProofCheckerImportsNeitherTheDatabaseNorWhatFillsIt(t *testing.T) {
	allowed := strings.Fields("budget fault prim proof syntax types value")
	checker := ourPackages(t)["engine/internal/proof/verify"]
	if len(checker.Imports) == 0 {
		t.Fatal("the checker is not where it was")
	}
	for _, imported := range checker.Imports {
		if strings.HasPrefix(imported, module) && !slices.Contains(allowed, strings.TrimPrefix(imported, module+"engine/internal/")) {
			t.Errorf("the checker must not import %s", imported)
		}
	}
}

func TestSessionsAndTheEngineOnlyCommandNeedNoRPCAndNoMetrics(t *testing.T) {
	for _, name := range []string{"session", "cmd/egglog"} {
		list := exec.CommandContext(t.Context(), "go", "list", "-deps", module+name)
		for _, imported := range strings.Fields(string(must(list.Output()))) {
			if isUnder(imported, "google.golang.org") || isUnder(imported, "github.com/prometheus") || isUnder(imported, "go.lsp.dev") {
				t.Errorf("%s depends on %s", name, imported)
			}
		}
	}
}

func TestEachInternalPackageLiesUnderTheNearestFolderThatHoldsItsUsers(t *testing.T) {
	packages := ourPackages(t)
	for name := range packages {
		at := strings.LastIndex("/"+name, "/internal/")
		if at < 0 {
			continue
		}
		home, nearest := path.Clean(name[:at]), ""
		for user, p := range packages {
			if user == name || !slices.Contains(slices.Concat(p.Imports, p.TestImports, p.XTestImports), module+name) {
				continue
			}
			// A user in an internal folder counts as the folder above that, and a command as cmd.
			user, _, _ = strings.Cut("/"+user, "/internal/")
			if user = path.Join(".", user); isUnder(user, "cmd") {
				user = "cmd"
			}
			for nearest = cmp.Or(nearest, user); !isUnder(user, nearest); {
				nearest = path.Dir(nearest)
			}
		}
		if nearest != home {
			t.Errorf("%s lies under %q, but the nearest folder that holds its users is %q", name, home, nearest)
		}
	}
}

func TestEachPackageHasTestsBesideIt(t *testing.T) {
	// Exempt are the commands, which this package tests as binaries, generated code, and a package that has only types.
	exempt := []string{"cmd/egglogd", "cmd/egglog", "proto/egglogd/v1", "server/internal/gateway", "engine/certificate"}
	for name, p := range productPackages(t) {
		if len(p.TestGoFiles)+len(p.XTestGoFiles) == 0 && !slices.Contains(exempt, name) {
			t.Errorf("%s has no tests", name)
		}
	}
}

// Any method of a type can touch all its state, so a type that has them everywhere has no boundary.
func TestNoTypeHasMethodsInMoreThanEightFiles(t *testing.T) {
	method := regexp.MustCompile(`(?m)^func \((?:\w+ )?\*?(\w+)`)
	for name := range ourPackages(t) {
		files := map[string][]string{}
		for _, file := range must(filepath.Glob(filepath.Join(testenv.Root(t), name, "*.go"))) {
			for _, m := range method.FindAllStringSubmatch(string(must(os.ReadFile(file))), -1) {
				if !strings.HasSuffix(file, "_test.go") {
					files[m[1]] = slices.Compact(append(files[m[1]], filepath.Base(file)))
				}
			}
		}
		for receiver, list := range files {
			if len(list) > 8 {
				t.Errorf("%s.%s has methods in %v", name, receiver, list)
			}
		}
	}
}
