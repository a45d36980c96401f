package strata_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
)

// views has rules that overwrite or delete, so that it matters to act on a match again when it comes back.
const views = `(relation node (i64)) (relation edge (i64 i64)) (relation ask (i64)) (function weight (i64) i64 :merge new)
	(function score (i64) i64 :merge new) (function state (i64) String :merge new) (function answer (i64) i64 :merge new)
	(rule ((= w (weight x)) (= n (count (edge x _)))) ((set (score x) (+ (* 10 w) n))) %[1]s)
	(rule ((node x) (not-exists (edge x _))) ((set (state x) "idle")) %[1]s)
	(rule ((node x) (not-exists (not-exists (edge x _)))) ((set (state x) "busy")) %[1]s)
	(rule ((ask x) (= n (sum y (edge x y)))) ((set (answer x) n) (delete (ask x))) %[1]s)
	(datatype E (N i64)) (relation value (E)) (relation use (E i64)) (function uses (E) i64 :merge new)
	(rule ((value e) (= n (count (use e _)))) ((set (uses e) n)) %[1]s)`

func TestRulesThatOverwriteOrDeleteEndWhereNaiveOnesDo(t *testing.T) {
	const show = `(run 1) (print-function score) (print-function state) (print-function answer) (print-function ask)
		(check (not-exists (value e) (not-exists (= (uses e) (count (use e _))))))`
	changes := []string{
		"(node X)", "(delete (node X))", "(edge X Y)", "(delete (edge X Y))", "(set (weight X) Y)", "(ask X)",
		"(value (N A))", "(value (N A)) (use (N A) X)", "(union (N A) (N B))",
	}
	for seed := range uint64(30) {
		rng, history := rand.New(rand.NewPCG(seed, 0)), ""
		seminaive, naive := interptest.New(t, fmt.Sprintf(views, "")), interptest.New(t, fmt.Sprintf(views, ":naive"))
		for range 25 {
			program := ""
			below := func(n int) string { return fmt.Sprint(rng.IntN(n)) }
			for range 1 + rng.IntN(4) {
				program += strings.NewReplacer("X", below(2), "Y", below(2), "A", below(9), "B", below(9)).Replace(changes[rng.IntN(len(changes))])
			}
			history += program + "(run 1)\n"
			got, want := slices.Sorted(strings.Lines(seminaive.Run(program+show))), slices.Sorted(strings.Lines(naive.Run(program+show)))
			if !slices.Equal(got, want) {
				t.Fatalf("got %q, want %q, after\n%s", got, want, history)
			}
		}
	}
}
