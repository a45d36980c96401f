package session

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/egglogd/egglogd/session/internal/store"
)

// every runs a task at intervals until the host is closed.
func (h *Host) every(interval time.Duration, task func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-h.open.Done():
			return
		case <-ticker.C:
			task()
		}
	}
}

// checkStore tells the store that it has a host. That touches no session, and its outcome alone says whether the store works.
// If it does, and expire is waiting, checkStore hands it the time up to which all outages are on record.
func (h *Host) checkStore(attended chan<- time.Time) {
	now, err := time.Now(), h.store.CheckRoom()
	if err == nil {
		err = h.store.Attend(h.open, now)
	}
	if h.open.Err() == nil {
		h.noteOutcome(err)
	}
	if err == nil {
		select {
		case attended <- now:
		default:
		}
	}
}

// noteOutcome records, logs and reports whether the store works.
func (h *Host) noteOutcome(err error) {
	h.mu.Lock()
	before := h.storeFailure
	h.storeFailure = err
	h.mu.Unlock()
	if err != nil && before == nil {
		h.config.Log.Error("store failed", "error", err.Error())
	} else if err == nil && before != nil {
		h.config.Log.Info("store recovered")
	}
	if h.config.OnStatus != nil {
		h.config.OnStatus(h.Status())
	}
}

// expire deletes the sessions that have been idle for their lifetime at each time that it is handed, until the host is closed.
func (h *Host) expire(attended <-chan time.Time) {
	for {
		select {
		case <-h.open.Done():
			return
		case now := <-attended:
			unrecorded, err := h.recordUse(h.open, false)
			if err = errors.Join(err, h.store.Expire(h.open, now, unrecorded...)); err != nil && h.open.Err() == nil {
				h.config.Log.Warn("not expired", "error", err.Error())
			}
		}
	}
}

// recordUse tells the store when sessions were last used by requests that stored nothing. Unless it is urgent,
// it does so for a session once a minute or once in a quarter of its lifetime, so that reading costs few writes.
// It returns the sessions for which it could not, and the first failure.
func (h *Host) recordUse(ctx context.Context, urgent bool) (unrecorded []store.Key, failure error) {
	sessions, _ := h.holdings(everyone)
	busy := map[string]bool{} // the tenants whose lock is held, which get their turn next time
	for _, s := range sessions {
		s.mu.Lock()
		head, at := s.head, s.info.LastUsed
		due := s.unrecorded() && (urgent || time.Since(head.LastUsed) >= min(head.Lifetime/4, time.Minute))
		if s.requests > 0 {
			at = time.Now()
		}
		s.mu.Unlock()
		if !due {
			continue
		}
		err := store.ErrBusy
		if !busy[s.key.Tenant] {
			err = h.store.Touch(ctx, head, at)
		}
		if err != nil && !errors.Is(err, ErrNotFound) && !isDamage(err) {
			if busy[s.key.Tenant] = errors.Is(err, store.ErrBusy); !busy[s.key.Tenant] {
				failure = cmp.Or(failure, err)
			}
			unrecorded = append(unrecorded, s.key)
			continue
		}
		s.mu.Lock()
		s.head.LastUsed = latest(s.head.LastUsed, at)
		s.mu.Unlock()
	}
	return unrecorded, failure
}
