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
	runner *saturate.Runner

	started, lastProgress time.Time
	stepsBefore           int64
	extractBefore         time.Duration
}

func newMeter(s *state.State, runner *saturate.Runner, now time.Time) meter {
	return meter{s, runner, now, now, s.Budget.Steps(), s.Reader.Time}
}

func (m *meter) read() Stats {
	s, t := m.state, &m.runner.Totals
	steps, limited := m.runner.Steps()
	if !limited {
		steps = s.Budget.Steps() - m.stepsBefore
	}
	return Stats{
		Iterations: t.Iterations, Matches: t.Matches, Steps: steps,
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
