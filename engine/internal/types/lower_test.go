package types

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

const declarations = `(datatype E (N i64) (F E) (G E E)) (relation r (i64)) (sort Ints (Vec i64)) (sort Texts (Vec String))
	(function low (E) i64 :merge (min old new)) (function sum (E) i64 :merge (+ old new)) (relation ints (Ints)) (let $g (N 0))`

func lowered(t *testing.T, rule string) (program, *Rule) {
	t.Helper()
	p := newProgram(Options{Extended: true}).must(t, declarations).must(t, rule)
	return p, p.Rules[0]
}

// outline prints a rule's atoms, calls and operations. In the query, registers are lettered in order of appearance.
func (p program) outline(r *Rule) string {
	var seen []Reg
	letters := func(regs ...Reg) (text string) {
		for _, reg := range regs {
			if !slices.Contains(seen, reg) {
				seen = append(seen, reg)
			}
			if i := slices.IndexFunc(r.Query.Consts, func(c Const) bool { return c.Reg == reg }); i >= 0 {
				text += "#"
			} else {
				text += string(rune('a' + slices.Index(seen, reg)))
			}
		}
		return text
	}
	var parts []string
	for _, atom := range r.Query.Atoms {
		parts = append(parts, p.Funcs[atom.Table].Name+":"+letters(atom.Args...))
	}
	for _, call := range r.Query.Calls {
		parts = append(parts, call.Prim.Name+":"+letters(call.Args...)+letters(call.Out))
	}
	parts = append(parts, "=>", letters(r.Query.Outputs...))
	for _, op := range r.Actions.Ops {
		kinds := map[OpKind]string{Intern: "intern", Lookup: "lookup", Apply: "apply", Equate: "equate", Set: "set", Union: "union", Delete: "delete"}
		if parts = append(parts, kinds[op.Kind]); op.Uniform {
			parts = append(parts, "once")
		}
	}
	return strings.Join(parts, " ")
}

func TestRulesAreFlattened(t *testing.T) {
	for rule, want := range map[string]string{
		"(rewrite (F (F x)) x)":                  "F:ab F:bc => ca union",
		"(rewrite (G x y) (G y (F x)))":          "G:abc => abc intern equate",
		"(rule ((G (F x) (F x))) ())":            "F:ab G:bbc => ",
		"(rule ((r x) (= x y) (= y 3)) ((r x)))": "r:#b =>  intern once",
		"(rule ((r x) (< (+ x 1) 5)) ((r x)))":   "r:ab +:a#d <:d#f => a intern",
		"(rule ((N n)) ((F $g)))":                "N:ab :#d => d intern",
		"(rule ((= e (N _))) ((set (low e) 1)))": "N:ab => b set",
		"(rule ((= () (r x))) ((delete (r x))))": "r:ab => a delete",
	} {
		if p, r := lowered(t, rule); p.outline(r) != want {
			t.Errorf("%s\nis   %s\nwant %s", rule, p.outline(r), want)
		}
	}
}

func TestARuleKnowsHowItMustBeMatched(t *testing.T) {
	type traits struct{ distinct, naive, never bool }
	for rule, want := range map[string]traits{
		"(rule ((= e (N n))) ((set (low e) n)))": {distinct: true},
		"(rule ((= e (N n))) ((set (sum e) n)))": {},
		"(rule ((= e (N n))) ((r (low e))))":     {distinct: true, naive: true},
		"(rule ((r x) (= x 1) (= x 2)) ())":      {distinct: true, never: true},
	} {
		if _, r := lowered(t, rule); (traits{r.Query.Distinct, r.Naive, r.Query.Never}) != want {
			t.Errorf("%s: got %+v", rule, traits{r.Query.Distinct, r.Naive, r.Query.Never})
		}
	}
}

func TestInferenceDoesNotDependOnTheOrderOfFacts(t *testing.T) {
	p := newProgram(Options{Extended: true}).must(t, declarations)
	facts := []string{"(ints v)", "(= w (vec-append v (vec-empty)))", "(= n (vec-get w 0))", "(= m (+ n n))", "(= s (to-string m))", "(= t (vec-of s))", "(= u t)"}
	rng := rand.New(rand.NewPCG(1, 0))
	for range 100 {
		rng.Shuffle(len(facts), func(i, j int) { facts[i], facts[j] = facts[j], facts[i] })
		src := &fault.Source{Text: strings.Join(facts, " ")}
		_, names, sorts := p.Variables(src, syntax.ParseFacts(src, true, p.db.Budget.Open()))
		got := map[string]string{}
		for i, name := range names {
			got[name] = sorts[i].Name
		}
		if fmt.Sprint(got) != "map[m:i64 n:i64 s:String t:Texts u:Texts v:Ints w:Ints]" {
			t.Fatalf("%s gives %v", src.Text, got)
		}
	}
}

func TestInferenceTakesStepsInProportionToTheCommand(t *testing.T) {
	steps := func(n int) int64 {
		var facts strings.Builder
		for i := range n { // each call can be resolved only after the one that follows it
			fmt.Fprintf(&facts, "(= x%d (+ x%d x%[2]d))", i, i+1)
		}
		return newProgram(Options{}).must(t, fmt.Sprintf("(check %s (= x%d 1))", &facts, n)).db.Budget.Steps()
	}
	if small, large := steps(500), steps(2000); large > 5*small {
		t.Errorf("four times the facts take %d steps instead of %d", large, small)
	}
}
