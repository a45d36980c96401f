package main

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestEachMutantHasOneChange(t *testing.T) {
	const rule = `(rewrite (Neg w x) x :when ((= w 1)) :name "1")`
	parsed := parse(rule + " ; (Neg 1)")[0]
	const want = `[{an operator (rewrite (Not w x) x :when ((= w 1)) :name "1")} {a dropped guard (rewrite (Neg w x) x :when () :name "1")} ` +
		`{a constant (rewrite (Neg w x) x :when ((= w 0)) :name "1")} {a constant (rewrite (Neg w x) x :when ((= w 2)) :name "1")}]`
	if got := fmt.Sprint(mutate(parsed, 2, rand.New(rand.NewPCG(1, 0)))); got != want || parsed.String() != rule {
		t.Errorf("got %s", got)
	}
}
