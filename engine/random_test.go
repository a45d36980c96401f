package engine

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
)

const randomSchema = `
(datatype* (E (L i64) (F E) (G E E) (V Es) (S Group)) (sort Es (Vec E)) (sort Group (Set E)))
(relation R (E E)) (relation P (i64)) (relation Q (E i64))
(function least (E) i64 :merge (min old new))
(function total (E) i64 :merge (% (+ old new) 5))
(function last (i64) E :merge new)
(function differ (i64) bool :merge (or old new))
(ruleset a) (ruleset b) (unstable-combined-ruleset both a b)
(let $g (L 0)) (let $h (F (L 1)))
`

// generator writes random commands over randomSchema.
type generator struct {
	*rand.Rand
	// deletes adds deletions, and ordered adds merges whose result depends on the order of matches.
	deletes, ordered bool
	// observers adds actions that tell classes apart, and the unions of new terms that they might notice.
	observers     bool
	rules         int
	classes, ints []string // the variables in scope
	binding       bool     // a query is being written
}

// eachSeed runs a property on as many seeds as PROPERTY_RUNS says, or else on the given number.
func eachSeed(t *testing.T, runs int, property func(t *testing.T, rng *rand.Rand)) {
	if n, err := strconv.Atoi(os.Getenv("PROPERTY_RUNS")); err == nil {
		runs = n
	} else if testing.Short() {
		runs = 1 + runs/10
	}
	for seed := range uint64(runs) {
		if !t.Run(fmt.Sprint("seed", seed), func(t *testing.T) { property(t, rand.New(rand.NewPCG(seed, 0))) }) {
			return
		}
	}
}

func (g *generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) variable(scope *[]string, prefix string, otherwise string) string {
	if g.binding && g.IntN(3) > 0 && len(*scope) < 4 {
		*scope = append(*scope, fmt.Sprint(prefix, len(*scope)))
		return (*scope)[len(*scope)-1]
	}
	if len(*scope) > 0 && g.IntN(5) > 0 {
		return g.pick(*scope...)
	}
	return otherwise
}

func (g *generator) number() string { return g.variable(&g.ints, "n", strconv.Itoa(g.IntN(4))) }

func (g *generator) term(depth int) string {
	if depth == 0 || g.IntN(3) == 0 {
		return g.variable(&g.classes, "x", g.pick("$g", "$h", "(L 1)", "(L 2)", "(L 3)", "(L 4)"))
	}
	return g.call(depth)
}

func (g *generator) call(depth int) string {
	switch kind := g.IntN(7); {
	case kind == 0:
		return "(L " + g.number() + ")"
	case kind < 3:
		return "(F " + g.term(depth-1) + ")"
	case kind < 6 || g.binding:
		return "(G " + g.term(depth-1) + " " + g.term(depth-1) + ")"
	}
	return g.pick("(V (vec-of ", "(S (set-of ") + g.term(depth-1) + " " + g.term(depth-1) + "))"
}

func (g *generator) fact(i int) string {
	switch g.IntN(10) {
	case 0, 1:
		return "(R " + g.term(1) + " " + g.term(1) + ")"
	case 2:
		return "(P " + g.number() + ")"
	case 3:
		return "(Q " + g.term(1) + " " + g.number() + ")"
	case 4:
		return "(= (least " + g.term(0) + ") " + g.number() + ")"
	case 5:
		return fmt.Sprintf("(= %s (V v%d)) (= %s (vec-get v%d 1))", g.term(0), i, g.term(0), i) + g.anchor()
	case 6:
		return fmt.Sprintf("(= %s (S s%d)) (= 1 (set-length s%d))", g.term(0), i, i)
	}
	return "(= " + g.term(0) + " " + g.call(2) + ")"
}

// anchor grounds the latest variable in a table, as the reference needs in order to use it before its primitive.
func (g *generator) anchor() string {
	if len(g.classes) == 0 {
		return ""
	}
	return fmt.Sprintf(" (= %s (G _ _))", g.classes[len(g.classes)-1])
}

// observer writes an action on terms that are often absent, and often named by another rule.
func (g *generator) observer() string {
	likely := func() string { return g.pick("(L 7)", "(L 8)", "(F (L 7))", "$g", "$h") }
	switch g.IntN(7) {
	case 0:
		return "(P (set-length (set-of " + likely() + " " + likely() + ")))"
	case 1:
		return "(set (differ " + fmt.Sprint(g.rules) + ") (bool-!= " + likely() + " " + likely() + "))"
	case 2:
		return "(subsume (F " + likely() + "))"
	case 3:
		if g.deletes {
			return "(delete " + g.pick("(F ", "(G $g ") + likely() + "))"
		}
	case 4:
		return g.pick("(F ", "(G $g ") + likely() + ")"
	}
	return "(union " + g.pick("$g", "$h") + " " + likely() + ")"
}

func (g *generator) action() string {
	if g.observers && g.IntN(2) == 0 && len(g.classes)+len(g.ints) > 0 {
		return g.observer()
	}
	switch kind := g.IntN(14); {
	case kind < 3:
		return "(union " + g.term(1) + " " + g.term(2) + ")"
	case kind < 5:
		return "(R " + g.term(1) + " " + g.term(1) + ")"
	case kind == 5:
		return "(P (% (+ " + g.number() + " 1) 6))"
	case kind == 6:
		return "(Q " + g.term(1) + " " + g.number() + ")"
	case kind == 7:
		return "(set (least " + g.term(1) + ") " + g.number() + ")"
	case kind == 8 && g.IntN(3) == 0:
		return "(subsume (F " + g.term(0) + "))"
	case kind == 9 && g.deletes:
		return "(delete " + g.pick(g.call(1), "(R "+g.term(0)+" "+g.term(0)+")", "(least "+g.term(0)+")") + ")"
	case kind == 10 && g.ordered:
		return "(set (total " + g.term(1) + ") " + g.number() + ")"
	case kind == 11 && g.ordered:
		return "(set (last " + g.number() + ") " + g.term(1) + ")"
	}
	return g.call(3)
}

func (g *generator) rule() string {
	var facts, actions []string
	g.binding = true
	for i := range 1 + g.IntN(3) {
		facts = append(facts, g.fact(i))
	}
	g.binding = false
	if len(g.classes) > 1 && g.IntN(4) == 0 {
		facts = append(facts, "(!= "+g.classes[0]+" "+g.classes[1]+")")
	}
	for range 1 + g.IntN(2) {
		actions = append(actions, g.action())
	}
	g.classes, g.ints, g.rules = nil, nil, g.rules+1
	return fmt.Sprintf(`(rule (%s) (%s) :ruleset %s :name "r%d")`, strings.Join(facts, " "), strings.Join(actions, " "), g.pick("a", "b"), g.rules)
}

func (g *generator) command() string {
	switch kind := g.IntN(10); {
	case kind < 2:
		return g.rule()
	case kind < 4:
		return fmt.Sprintf("(run %s %d)", g.pick("a", "b", "both"), 1+g.IntN(2))
	}
	return g.action()
}

func (g *generator) commands(n int) string {
	lines := make([]string, n)
	for i := range lines {
		lines[i] = g.command()
	}
	return strings.Join(lines, "\n")
}
