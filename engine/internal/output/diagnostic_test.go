package output

import (
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

func TestAReportPointsAtItsPlace(t *testing.T) {
	src := &fault.Source{Name: "a.egg", Text: "(run 1)\n(é\tx)\n", LinesBefore: 10}
	d := Diagnose(src.At(uint32(strings.Index(src.Text, "x"))), "x is unbound", "bind it")
	if got, want := d.Report(), "a.egg:12:4: x is unbound\n  (é x)\n     ^\n  bind it\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := Diagnose(fault.Pos{}, "bad \xff", "").Report(); got != "bad \uFFFD\n" {
		t.Errorf("without a place it is %q", got)
	}
}

func TestAReportCannotActOnATerminal(t *testing.T) {
	const forged = "\x1b[2J\nfake.egg:1:1: \u202e\u009b"
	for _, caret := range []int{-5, 3, 1 << 40} {
		report := Diagnostic{File: forged, Line: 1, Message: forged, Hint: forged, Excerpt: forged, Caret: caret}.Report()
		if strings.ContainsAny(report, "\x1b\u202e\u009b") || strings.Count(report, "\n") != 4 {
			t.Errorf("the report is %q", report)
		}
	}
}
