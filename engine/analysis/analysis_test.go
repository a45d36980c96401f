package analysis

import "testing"

func TestOnlyAnErrorFailsAReport(t *testing.T) {
	r := Report{Findings: []Finding{{Severity: Warning}}}
	if r.Failed() {
		t.Error("a warning fails it")
	}
	if r.Findings = append(r.Findings, Finding{Severity: Error}); !r.Failed() {
		t.Error("an error does not fail it")
	}
}
