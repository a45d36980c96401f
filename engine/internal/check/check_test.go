package check_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/compile/compiletest"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
)

func TestInferenceDoesNotDependOnTheOrderOfFacts(t *testing.T) {
	p := compiletest.New(types.Options{Extended: true}).Must(t, compiletest.Declarations)
	facts := []string{"(ints v)", "(= w (vec-append v (vec-empty)))", "(= n (vec-get w 0))", "(= m (+ n n))", "(= s (to-string m))", "(= t (vec-of s))", "(= u t)"}
	rng := rand.New(rand.NewPCG(1, 0))
	for range 100 {
		rng.Shuffle(len(facts), func(i, j int) { facts[i], facts[j] = facts[j], facts[i] })
		src := &fault.Source{Text: strings.Join(facts, " ")}
		_, names, sorts := p.Variables(src, syntax.ParseFacts(src, true, p.Budget.Open()))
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
		return compiletest.New(types.Options{}).Must(t, fmt.Sprintf("(check %s (= x%d 1))", &facts, n)).Budget.Steps()
	}
	if small, large := steps(500), steps(2000); large > 5*small {
		t.Errorf("four times the facts take %d steps instead of %d", large, small)
	}
}

func TestEachMismatchOfACommandIsReportedOnce(t *testing.T) {
	p := compiletest.New(types.Options{}).Must(t, compiletest.Declarations)
	var got []string
	for failure := p.Try(`(rule ((N n) (G n (F n)) (r "a")) ((set (low (N 1.5)) (+ (+ 1 true) 2))))`); failure != nil; failure = failure.Next {
		got = append(got, failure.Message)
	}
	want := []string{
		"F takes an E as its first argument, but n is an i64", `r takes an i64 as its first argument, but "a" is a String`,
		"N takes an i64 as its first argument, but 1.5 is an f64", "no form of + takes (i64 bool)",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
