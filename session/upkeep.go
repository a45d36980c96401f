package session

import (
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

// checkStore does the store's upkeep, whose outcome shows whether the store works.
func (h *Host) checkStore() {
	if err := h.expire(h.open); h.open.Err() == nil {
		h.noteOutcome(err)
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

// expire tells the store that it has a host, and deletes the sessions that have been idle for their lifetime.
func (h *Host) expire(ctx context.Context) error {
	if err := h.store.CheckRoom(); err != nil {
		return err
	}
	now := time.Now()
	if err := h.store.Attend(ctx, now); err != nil {
		return err
	}
	if err := h.recordUse(ctx, false); err != nil {
		return err
	}
	return h.store.Expire(ctx, now)
}

// recordUse tells the store when sessions were last used by requests that stored nothing. Unless it is urgent,
// it does so for a session once a minute or once in a quarter of its lifetime, so that reading costs few writes.
func (h *Host) recordUse(ctx context.Context, urgent bool) error {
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
		if !due || busy[s.key.Tenant] {
			continue
		}
		if err := h.store.Touch(ctx, head, at); errors.Is(err, store.ErrBusy) {
			busy[s.key.Tenant] = true
			continue
		} else if err != nil && !errors.Is(err, ErrNotFound) && !isDamage(err) {
			return err
		}
		s.mu.Lock()
		s.head.LastUsed = latest(s.head.LastUsed, at)
		s.mu.Unlock()
	}
	return nil
}
