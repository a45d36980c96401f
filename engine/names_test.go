package engine

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// builtinNames returns the name of every primitive, sort, command and action, and of the literals that are words.
func builtinNames() []string {
	names := append(syntax.Keywords(true), strings.Fields(`set-cost unstable-fresh! saturate repeat seq run-with back-off true false inf NaN
		Vec Set Map MultiSet Pair UnstableFn Maybe explain primitive keep-best not-exists count sum minimum maximum`)...)
	for _, def := range prim.All(true) {
		names = append(names, def.Name)
	}
	for _, sort := range value.Builtin() {
		names = append(names, sort.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Even early releases reserved these, so no program has used them for a table or a sort.
var (
	firstSorts    = strings.Fields("Unit i64 f64 String")
	firstCommands = strings.Fields(`birewrite check datatype delete extract fail function include input let output panic pop
		print-size push relation rewrite rule ruleset run run-schedule set sort union`)
	literalWords = strings.Fields("true false inf NaN")
)

func TestAProgramsOwnDeclarationWinsOverEveryBuiltinName(t *testing.T) {
	// The containers give every container primitive an instance to compete with.
	const prelude = `(datatype T (A) (B) (W T)) (relation seen (T))
		(sort Ts (Vec T)) (sort Ss (Set T)) (sort Ms (Map T T)) (sort Bs (MultiSet T)) (sort Ps (Pair T T)) (sort Fs (UnstableFn (T) T))`
	for role, c := range map[string]struct {
		declare, use string // with NAME for the name; each use leaves (seen (B))
		except       []string
	}{
		"relation": {
			"(relation NAME (T i64)) (rule ((NAME x 1)) ((NAME x 2))) (rule ((NAME x 2)) ((seen x)))", "(NAME (B) 1) (run 2)",
			slices.Concat(firstSorts, firstCommands),
		},
		"constructor": {"(datatype U (NAME T)) (rule ((NAME x)) ((seen x)))", "(let $u (NAME (B))) (run 1)", firstSorts},
		"function":    {"(function NAME (T) T :no-merge) (set (NAME (A)) (B))", "(seen (NAME (A)))", firstSorts},
		"sort":        {"(datatype NAME (C T)) (relation r (NAME)) (rule ((r (C x))) ((seen x)))", "(r (C (B))) (run 1)", firstSorts},
		"primitive": {
			"(primitive NAME (T i64) T (W _0)) (rule ((W x)) ((seen x)))", "(seen (NAME (B) 1)) (run 1)",
			slices.Concat(firstSorts, []string{"unstable-fn", "unstable-fresh!"}),
		},
		"global":   {"(let NAME (B))", "(seen NAME)", nil},
		"ruleset":  {"(ruleset NAME) (rule () ((seen (B))) :ruleset NAME)", "(run NAME 1) (run-schedule NAME)", nil},
		"variable": {"(rule ((W NAME)) ((seen NAME)))", "(W (B)) (run 1)", literalWords},
		"local":    {"(rule () ((let NAME (B)) (seen NAME)))", "(run 1)", nil},
	} {
		for _, name := range builtinNames() {
			if slices.Contains(c.except, name) {
				continue
			}
			t.Run(role+"/"+name, func(t *testing.T) {
				declare, use := strings.ReplaceAll(c.declare, "NAME", name), strings.ReplaceAll(c.use, "NAME", name)+" (check (seen (B)))"
				e := New(Config{})
				mustRun(t, e, prelude+"(push)"+declare+use+"(pop) (fail (check (seen (B))))")
				if _, err := e.Run(t.Context(), Request{Program: declare + `(panic "roll back")`}); err == nil {
					t.Fatal("the panic was missed")
				}
				mustRun(t, e, declare)
				var saved bytes.Buffer
				if err := e.Save(t.Context(), &saved); err != nil {
					t.Fatal(err)
				}
				loaded, err := Load(t.Context(), &saved, Config{})
				if err != nil {
					t.Fatal(err)
				}
				fork, err := e.Fork(t.Context())
				if err != nil {
					t.Fatal(err)
				}
				for _, each := range []*Engine{e, loaded, fork} {
					mustRun(t, each, use)
				}
			})
		}
	}
}

func TestAnOwnSortAndTheBuiltinOneOfItsNameAreExportedApart(t *testing.T) {
	e := New(Config{})
	mustRun(t, e, "(sort E) (constructor Lit (bool) E) (datatype bool (Yes)) (Yes) (Lit false) (Lit true)")
	graph, err := e.Export(t.Context(), ExportRequest{})
	if err != nil {
		t.Fatal(err)
	}
	ids := map[string]bool{}
	for _, class := range graph.Classes {
		ids[class.ID] = true
	}
	if len(graph.Classes) != 5 || len(ids) != 5 {
		t.Errorf("got the classes %+v", graph.Classes)
	}
}
