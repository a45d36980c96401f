package store

import (
	"context"
	"sync"
	"time"
)

// An outage is a time in which no server could reach the store. It does not count as any session's idle time.
// To notice outages, every server writes the time to the store at intervals, which is called a beat.

const (
	// beat is how often the store is told that it has a server. An outage is dated from the last beat before it.
	beat = 10 * time.Second
	// lapse is the longest pause between two calls of Attend that does not count as an outage.
	lapse = 5 * time.Second
)

// noTenant names the lock of what belongs to the whole store.
const noTenant = ""

// openOutage is the key of the latest beat, which is where the next outage would start. It sorts after all the outages.
var openOutage = []byte("open")

// attendance is when this server last reached the store, and last told it so.
type attendance struct {
	mu            sync.Mutex
	reached, told time.Time
}

// Attend notes that a server is serving the store's sessions. It must be called every second, and before Expire.
//
// A server that has just started, failed or stood still cannot know whether another has served meanwhile,
// so it records an outage since the last beat of any. That can make sessions live up to one beat longer, never shorter.
func (s *Store) Attend(ctx context.Context, now time.Time) (err error) {
	a := &s.attendance
	a.mu.Lock()
	defer a.mu.Unlock()
	now = now.Round(0) // the monotonic clock stands still while the machine sleeps
	away := now.Sub(a.reached).Abs() > lapse
	if !away && now.Sub(a.told) < beat {
		err = s.ping(ctx)
	} else if err = s.update(ctx, intent{tenant: noTenant}, func(tx tables) error { return recordBeat(tx, now, away) }); err == nil {
		a.told = now
	}
	if a.reached = now; err != nil {
		a.reached = time.Time{}
	}
	return err
}

func recordBeat(tx tables, now time.Time, away bool) error {
	if last := fetch(tx, outages, openOutage); last.value != nil {
		if ahead := last.start().UnixMilli() - now.UnixMilli(); ahead >= 0 && ahead < beat.Milliseconds() {
			return nil // another server has come first; a time further ahead is that of a wrong clock
		}
		if away {
			put(tx, outages, stamp(now), stamp(last.start()))
		}
	}
	put(tx, outages, openOutage, stamp(now))
	return nil
}

// start returns when a row's outage began. A damaged row counts as the longest outage, so that no session expires early for it.
func (r row) start() time.Time {
	if value, err := r.open(outages); err == nil {
		return timeOf(value)
	}
	return timeOf(nil)
}

type outage struct{ start, end time.Time }

// Outages are times in which no server served the store.
type Outages []outage

// Outages returns those that have ended after some time.
func (s *Store) Outages(ctx context.Context, after time.Time) (list Outages, err error) {
	err = s.view(ctx, noTenant, func(tx tables) error {
		list = outagesAfter(tx, after)
		return nil
	})
	return list, err
}

func outagesAfter(tx tables, after time.Time) (list Outages) {
	_ = each(tx, outages, span{stamp(after), openOutage}, func(r row) error { // only a visit can fail
		list = append(list, outage{r.start(), timeOf(r.key)})
		return nil
	})
	return list
}

// Expiry returns when a session will have been idle for its lifetime, which the outages since its last use prolong.
func (o Outages) Expiry(lastUsed time.Time, lifetime time.Duration) time.Time {
	expiry := lastUsed.Add(lifetime)
	for _, gap := range o {
		expiry = expiry.Add(max(min(gap.end.Sub(gap.start), gap.end.Sub(lastUsed)), 0))
	}
	return expiry
}
