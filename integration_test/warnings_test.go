package integration

import (
	"strings"
	"testing"
)

func TestQueryAndExplainCarryTheirWarnings(t *testing.T) {
	s := startServer(t)
	if code, got := s.rest(t, "POST", "/v1/sessions", `{"sessionId": "s", "language": {"proofs": true}, "program": "(datatype E (N f64)) (let $e (N 0.0))"}`); code != 200 {
		t.Fatal(got)
	}
	for _, call := range []string{"query", "explain"} {
		for query, want := range map[string]string{"(= $ee (N 0.0))": "did you mean the global $e?", "(N -0.0)": "both 0.0 and -0.0"} {
			if code, got := s.rest(t, "POST", "/v1/sessions/s:"+call, `{"query": "`+query+`"}`); code != 200 || strings.Count(got, want) != 1 {
				t.Errorf("%s of %s gave %d %s", call, query, code, got)
			}
		}
	}
}
