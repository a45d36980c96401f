package wire

import (
	"fmt"
	"testing"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/term"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestAnExplanationSurvivesTheWire(t *testing.T) {
	bindings := []certificate.Binding{{Name: "x", Term: 1}}
	e := &engine.Explanation{Text: "because\n", Truncated: true, Certificate: certificate.Certificate{
		Terms:    term.DAG{{Kind: term.Int, Int: 7, Sort: "i64"}, {Kind: term.Call, Text: "N", Args: []term.ID{0}, Sort: "E"}},
		Rules:    []certificate.Rule{{Name: "r", Named: true, Place: "a.egg:1", Ruleset: "s"}},
		Goals:    []certificate.Goal{{Step: 2, Truncated: true, Rewrites: []certificate.Rewrite{{Term: 1, Path: []int{0, 2}, Step: 1, Reversed: true}}}},
		Bindings: bindings,
	}}
	for i, kind := range stepKinds[1:] {
		e.Steps = append(e.Steps, certificate.Step{
			Kind: kind, Right: 1, Premises: []int{i}, Rule: i%2 - 1, Bindings: bindings, Function: "f", Argument: i, Place: "p", Note: "n", Outdated: true,
		})
	}
	if back, err := DecodeOutput(EncodeStructure(e)); err != nil || fmt.Sprintf("%+v", back) != fmt.Sprintf("%+v", e) {
		t.Errorf("got %+v, %v", back, err)
	}
	if len(stepKinds) != len(pb.StepKind_name) {
		t.Errorf("%d kinds of step are converted, of %d", len(stepKinds), len(pb.StepKind_name))
	}
}
