package main

import (
	"fmt"
	"os"
	"testing"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
)

func TestTheRulesHoldOfGosArithmetic(t *testing.T) {
	meanings, err := os.ReadFile("meanings.egg")
	if err != nil {
		t.Fatal(err)
	}
	e, err := newEngine(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	const planted = "(rewrite (Div t x (Num t n)) (Shr t x k) :when ((= k (exact-log2 n))))"
	for _, width := range []int{32, 64} {
		result, err := e.Verify(t.Context(), engine.VerifyRequest{Program: fmt.Sprintf("(let $int-width %d) %s %s", width, meanings, planted)})
		if err != nil {
			t.Fatal(err)
		} else if len(result.Rules) < 40 {
			t.Fatal(result.Errors)
		}
		for _, v := range result.Rules {
			if sound := v.Verdict == analysis.Proved || v.Verdict == analysis.Tested; v.Name == planted && v.Verdict != analysis.Refuted || v.Name != planted && !sound {
				t.Errorf("%s:%d is %s where an int has %d bits: %s %v", v.File, v.Line, v.Verdict, width, v.Reason, v.Counterexample)
			}
		}
	}
}
