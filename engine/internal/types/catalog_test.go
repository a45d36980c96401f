package types

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/fault/faulttest"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// program checks commands against a catalog, without running any.
type program struct {
	*Catalog
	db *db.DB
}

func newProgram(options Options) program {
	d := db.New(new(budget.Budget))
	p := program{NewCatalog(d, options), d}
	p.OnWarning = func(fault.Pos, string) {}
	return p
}

func (p program) source(src *fault.Source) {
	for part := range syntax.Parse(src, p.Extended, p.db.Budget) {
		p.commands(src, part.Commands)
	}
}

func (p program) commands(src *fault.Source, commands []syntax.Command) {
	for _, command := range commands {
		switch c := command.(type) {
		case *syntax.Sort:
			p.DeclareSort(src, c)
		case *syntax.Table:
			p.DeclareTable(src, c)
		case *syntax.Ruleset:
			p.DeclareRuleset(src, c)
		case *syntax.Rule:
			p.DeclareRule(src, c)
		case *syntax.Action:
			p.Action(src, c)
		case *syntax.Check:
			p.Facts(src, c.Facts, false)
		case *syntax.Deferred:
			p.commands(src, c.Expand(src, p.Lookup(c.Form().Head()) != nil, p.db.Budget.Open()).Commands)
		default:
			panic("these tests do not run " + c.Form().Brief())
		}
	}
}

// try checks one command, and takes back its declarations if it fails.
func (p program) try(text string) *fault.Error {
	src, m, depth := fault.Source{Text: text}, p.Mark(), p.db.Depth()
	p.db.Open()
	failure := fault.Catch(func() { p.source(&src) })
	if failure != nil {
		p.Rollback(m)
		p.db.Rollback(depth)
		return failure
	}
	if p.db.Commit(depth); !strings.HasPrefix(text, "(let") {
		p.Declared(src, syntax.Auto, m)
	}
	return nil
}

func (p program) must(t *testing.T, text string) program {
	t.Helper()
	if failure := p.try(text); failure != nil {
		t.Fatalf("%s: %v", text, failure)
	}
	return p
}

func TestErrorsAndWarnings(t *testing.T) {
	for _, file := range []string{"testdata/errors.egg", "testdata/advice.egg", "testdata/names.egg"} {
		faulttest.Run(t, file, func(src *fault.Source, extended bool, warn func(fault.Pos, string)) {
			p := newProgram(Options{Extended: extended})
			p.OnWarning = warn
			p.source(src)
		})
	}
}

var sharedNames = []string{"a", "b", "bool", "min"}

// meanings describes what each of sharedNames stands for.
func (p program) meanings() string {
	var text strings.Builder
	for _, name := range sharedNames {
		d := p.lookup(name)
		fmt.Fprint(&text, name, " ", d.sort != nil, " ", d.ruleset != nil)
		for _, f := range []*Func{d.fn, d.global} {
			if f != nil {
				fmt.Fprint(&text, " ", describeFunc(f), " ", f.Table, " ", f.Slot, " ", f.Output.ID)
			}
		}
		text.WriteByte('\n')
	}
	return text.String()
}

func (p program) declareAtRandom(rng *rand.Rand, n int) {
	forms := []string{"(sort %)", "(ruleset %)", "(let % 1)", "(relation % (bool))", "(relation % ())", "(function % (i64) bool :no-merge)"}
	for range n {
		_ = p.try(strings.ReplaceAll(forms[rng.IntN(len(forms))], "%", sharedNames[rng.IntN(len(sharedNames))])) // many clash
	}
}

func TestNamesKeepTheirMeaningsThroughRollbackForkAndSave(t *testing.T) {
	for seed := range uint64(200) {
		rng, p := rand.New(rand.NewPCG(seed, 0)), newProgram(Options{Extended: true})
		p.declareAtRandom(rng, 8)
		want, m := p.meanings(), p.Mark()

		forkDB := p.db.Fork(new(budget.Budget))
		fork := program{p.Fork(forkDB), forkDB}
		fork.OnWarning = p.OnWarning
		p.db.Open()
		p.declareAtRandom(rng, 8)
		p.Rollback(m)
		p.db.Rollback(0)

		var saved bytes.Buffer
		w := codec.NewWriter(&saved, func() {})
		p.Save(w, EmptyMark(), p.Mark(), false)
		w.Close()
		loaded := newProgram(p.Options)
		loaded.Load(codec.NewReader(&saved, new(budget.Budget).Open()), false, func(src *fault.Source, _ syntax.Dialect) { loaded.source(src) })

		for how, q := range map[string]program{"rollback": p, "fork": fork, "load": loaded} {
			if got := q.meanings(); got != want {
				t.Fatalf("seed %d: after a %s\n%swant\n%s", seed, how, got, want)
			}
		}
		if p.Mark() != m {
			t.Fatalf("seed %d: the rollback left %+v, want %+v", seed, p.Mark(), m)
		}
	}
}

func TestACombinedRulesetHoldsEachRuleOnce(t *testing.T) {
	p := newProgram(Options{}).must(t, `(unstable-combined-ruleset all b a all b) (ruleset a) (ruleset b)
		(rule () () :ruleset a :name "1") (rule () () :ruleset b :name "2") (rule () () :ruleset b :name "3") (rule () () :name "4")`)
	got := ""
	for _, r := range p.Members(p.Ruleset("all", fault.Pos{}), fault.Pos{}) {
		got += r.Name
	}
	if got != "231" {
		t.Errorf("it runs the rules %s", got)
	}
}

func TestAMergeExpressionChoosesTheTablesPolicy(t *testing.T) {
	for option, want := range map[string]db.Policy{":no-merge": db.Refuse, ":merge old": db.KeepOld, ":merge new": db.KeepNew, ":merge (+ old new)": db.Compute} {
		p := newProgram(Options{}).must(t, "(function f () i64 "+option+")")
		if got := p.db.Tables[p.Lookup("f").Table].Policy; got != want {
			t.Errorf("%s has the policy %d, want %d", option, got, want)
		}
	}
}
