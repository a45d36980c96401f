package crew

import (
	"runtime"
	"time"
)

// pause is one wait for another goroutine. Most are over within microseconds, and waking a thread
// takes a hundred times as long. So a pause polls, and lets whatever else is ready run in between.
type pause struct {
	polls int
	began time.Duration
}

const (
	// eagerPolls is the number of polls before the first look at the clock.
	eagerPolls = 64
	// patience is how long a pause polls before it begins to sleep.
	patience = 3 * time.Millisecond
	// nap is how long it then sleeps at a time.
	nap = 50 * time.Microsecond
)

// spin lets a moment pass, and returns about how long the pause has lasted.
func (p *pause) spin() time.Duration {
	switch p.polls++; {
	case p.polls < eagerPolls:
		return 0
	case p.polls == eagerPolls:
		p.began = now()
	case p.polls%eagerPolls == 0:
		runtime.Gosched()
	}
	yieldThread()
	return now() - p.began
}

// wait is spin for a pause that may be long.
func (p *pause) wait() {
	if p.spin() > patience {
		time.Sleep(nap)
	}
}

var processStart = time.Now()

func now() time.Duration { return time.Since(processStart) }
