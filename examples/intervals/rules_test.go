package main

import (
	"os"
	"testing"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/analysis"
)

// The search calls the Go functions, so this tests the arithmetic of intervals too.
func TestTheRulesHoldOfFractions(t *testing.T) {
	x, err := extensions()
	if err != nil {
		t.Fatal(err)
	}
	program := ""
	for _, file := range []string{"bounds.egg", "meanings.egg"} {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		program += string(text)
	}
	result, err := engine.Verify(t.Context(), engine.VerifyRequest{Program: program}, engine.Config{Extensions: x})
	if err != nil || len(result.Rules) != 6 || result.Count(analysis.Tested) != 6 {
		t.Errorf("%v %+v", err, result)
	}
}
