package lint_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/survey/surveytest"
)

func TestWarnings(t *testing.T) { surveytest.Run(t, "testdata/warnings.egg") }

func TestAContradictionIsFoundExactlyIfNoIntegersPassTheComparisons(t *testing.T) {
	tests := map[string]func(a, b int) bool{
		"<": func(a, b int) bool { return a < b }, "<=": func(a, b int) bool { return a <= b }, ">": func(a, b int) bool { return a > b },
		">=": func(a, b int) bool { return a >= b }, "=": func(a, b int) bool { return a == b }, "!=": func(a, b int) bool { return a != b },
	}
	names, operands := slices.Sorted(maps.Keys(tests)), []string{"a", "b", "c", "-1", "0", "2"}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 1500 {
		facts, possible := "", slices.Repeat([]bool{true}, 12*12*12)
		for range 1 + rng.IntN(5) {
			name, x, y := names[rng.IntN(len(names))], rng.IntN(3), rng.IntN(len(operands))
			facts += fmt.Sprintf(" (%s %s %s)", name, operands[x], operands[y])
			for i := range possible {
				values := []int{i%12 - 5, i/12%12 - 5, i/144 - 5, -1, 0, 2}
				possible[i] = possible[i] && tests[name](values[x], values[y])
			}
		}
		report := surveytest.Check(map[string]string{"main": "(relation r (i64 i64 i64)) (rule ((r a b c)" + facts + ") ((r 9 9 9)))"}, true, false)
		// Several != can exclude a range between them, which need not be noticed.
		if found, impossible := len(report.Findings) > 0, !slices.Contains(possible, true); found && !impossible || impossible && !found && strings.Count(facts, "!=") < 2 {
			t.Fatalf("%s gives %v", facts, report.Findings)
		}
	}
}

func TestAHugeRuleIsNotLookedAtClosely(t *testing.T) {
	for depth, want := range map[int]int{100: 1, 60_000: 0} {
		side := strings.Repeat("(F ", depth) + "x" + strings.Repeat(")", depth)
		program := "(datatype E (F E)) (rewrite " + side + " " + side + ")"
		if got := surveytest.Check(map[string]string{"main": program}, true, true).Findings; len(got) != want {
			t.Errorf("at depth %d there are %d findings", depth, len(got))
		}
	}
}
