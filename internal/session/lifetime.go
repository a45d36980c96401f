package session

import (
	"context"
	"errors"
	"time"
)

// retain reports whether the session is alive, and keeps it in memory until release.
func (s *session) retain() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.alive.Err() != nil {
		return false
	}
	s.users++
	return true
}

func (s *session) leave() {
	s.mu.Lock()
	s.requests--
	s.info.LastUsed = time.Now()
	s.mu.Unlock()
	s.release()
}

func (s *session) release() {
	s.mu.Lock()
	s.users--
	s.mu.Unlock()
	s.settle()
}

// settle ends what nobody is in, if it has expired or holds nothing of worth.
func (s *session) settle() {
	s.endIf(func() bool {
		if !s.local {
			return s.engine == nil && !s.unrecorded()
		}
		left := s.info.Lifetime - time.Since(s.info.LastUsed)
		if s.expiry == nil {
			s.expiry = time.AfterFunc(left, s.settle)
		} else {
			s.expiry.Reset(left)
		}
		return left <= 0
	})
}

// endIf frees a session that nobody is in, if it has ended or over, which runs under the lock, says that it should.
func (s *session) endIf(over func() bool) {
	s.mu.Lock()
	ended := s.users == 0 && (s.alive.Err() != nil || over())
	if ended {
		s.kill(ErrNotFound)
		if s.free(); s.expiry != nil {
			s.expiry.Stop()
		}
	}
	s.mu.Unlock()
	if ended {
		s.end()
	}
}

// end cancels the session's requests. What is stored stays.
func (s *session) end() {
	s.kill(ErrNotFound)
	s.dismiss()
	s.forget()
}

// unrecorded reports whether the store lacks a use of the session that matters to its expiry. It needs the lock.
func (s *session) unrecorded() bool {
	return !s.local && s.head.Life != 0 && (s.requests > 0 || s.info.LastUsed.Sub(s.head.LastUsed) > min(s.head.Lifetime/100, time.Second))
}

// recordUse tells the store of the requests that have stored nothing. Unless it is urgent,
// a session waits for a minute or a quarter of its lifetime, so that reading costs few writes.
func (m *Manager) recordUse(ctx context.Context, urgent bool) error {
	sessions, _ := m.holdings(nil)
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
		if err := m.store.Touch(ctx, head, at); err != nil && !errors.Is(err, ErrNotFound) && !isDamage(err) {
			return err
		}
		s.mu.Lock()
		s.head.LastUsed = latest(s.head.LastUsed, at)
		s.mu.Unlock()
	}
	return nil
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// Expire deletes the stored sessions that have been idle for their lifetime. It must be called every second.
func (m *Manager) Expire(ctx context.Context) error {
	now := time.Now()
	if err := m.store.Attend(ctx, now); err != nil {
		return err
	}
	if err := m.recordUse(ctx, false); err != nil {
		return err
	}
	return m.store.Expire(ctx, now)
}
