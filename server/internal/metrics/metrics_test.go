package metrics

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine"
)

func TestATenantsSeriesStartAtZeroAndCountOnlyTheRunsThatSucceed(t *testing.T) {
	m, scrape := New(), httptest.NewRecorder()
	m.named("acme").Ran(engine.TimeLimit, engine.Stats{}, nil)
	m.named("acme").Ran(engine.Completed, engine.Stats{}, errors.New("it failed"))
	m.Handler().ServeHTTP(scrape, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil))
	for _, want := range []string{`stops_total{reason="time_limit",tenant="acme"} 1`, `stops_total{reason="completed",tenant="acme"} 0`, `cache_hits_total{tenant="acme"} 0`} {
		if !strings.Contains(scrape.Body.String(), "egglogd_"+want+"\n") {
			t.Errorf("there is no %s", want)
		}
	}
}
