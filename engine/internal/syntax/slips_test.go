package syntax

import (
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

func TestWhatIsWrittenOnPurposeIsNoSlip(t *testing.T) {
	for _, text := range []string{
		`(r "// 'a' “b”, #")`, "(r x) ; // 'a'", "(// a b)", "(% a b)", "(r 'a 'b)", "(r x' y')", "(r x)\n// on the next line", "(r #t -1)",
	} {
		failure := &fault.Error{Kind: fault.Type, At: (&fault.Source{Text: text}).At(0)}
		if HintAtSlip(failure); failure.Hint != "" {
			t.Errorf("%s got the hint %s", text, failure.Hint)
		}
	}
}

func TestASlipIsNotBlamedForALimit(t *testing.T) {
	failure := &fault.Error{Kind: fault.Memory, At: (&fault.Source{Text: "(r 'a')"}).At(0)}
	if HintAtSlip(failure); failure.Hint != "" {
		t.Errorf("got the hint %s", failure.Hint)
	}
}
