package lower_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/compile/compiletest"
	"github.com/egglogd/egglogd/engine/internal/types"
)

func lowered(t *testing.T, rule string) (compiletest.Program, *types.Rule) {
	t.Helper()
	p := compiletest.New(types.Options{Extended: true}).Must(t, compiletest.Declarations).Must(t, rule)
	return p, p.Rules[0]
}

// outline prints a rule's atoms, calls and operations. In the query, registers are lettered in order of appearance.
func outline(p compiletest.Program, r *types.Rule) string {
	var seen []types.Reg
	letters := func(regs ...types.Reg) (text string) {
		for _, reg := range regs {
			if !slices.Contains(seen, reg) {
				seen = append(seen, reg)
			}
			if i := slices.IndexFunc(r.Query.Consts, func(c types.Const) bool { return c.Reg == reg }); i >= 0 {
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
		kinds := map[types.OpKind]string{types.Intern: "intern", types.Lookup: "lookup", types.Apply: "apply", types.Equate: "equate", types.Set: "set", types.Union: "union", types.Delete: "delete"}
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
		if p, r := lowered(t, rule); outline(p, r) != want {
			t.Errorf("%s\nis   %s\nwant %s", rule, outline(p, r), want)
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
