package interp

import (
	"time"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/saturate"
	"github.com/egglogd/egglogd/engine/internal/state"
)

const progressInterval = 100 * time.Millisecond

// meter measures one request.
type meter struct {
	state  *state.State
	totals *saturate.Totals

	started, lastProgress time.Time
	stepsBefore           int64
	extractBefore         time.Duration
}

func newMeter(s *state.State, totals *saturate.Totals, now time.Time) meter {
	return meter{s, totals, now, now, s.Budget.Steps(), s.Reader.Time}
}

func (m *meter) read() Stats {
	s, t := m.state, m.totals
	return Stats{
		Iterations: t.Iterations, Matches: t.Matches, Steps: s.Budget.Steps() - m.stepsBefore,
		Rows: int64(s.DB.Rows()), Memory: s.Budget.Used(), Elapsed: time.Since(m.started),
		Search: t.Search, Apply: t.Apply, Rebuild: t.Rebuild, Extract: s.Reader.Time - m.extractBefore,
	}
}

// reportProgress calls report, if there is one and it is due.
func (m *meter) reportProgress(report func(Stats) error) {
	if report != nil && time.Since(m.lastProgress) >= progressInterval {
		m.lastProgress = time.Now()
		fault.Abort(report(m.read()))
	}
}
