package session

import (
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

// reenter begins another request, for a caller that is in one.
func (s *session) reenter() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users++
	s.requests++
}

// leave ends a request that Tenant.enter or reenter began.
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

// settle ends a record that nobody is using if it is no longer needed: a local session that has expired,
// or a stored session that has no engine here and whose last use the store knows of.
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

// evictable reports whether the engine is idle and can be loaded or built again. It needs the lock.
func (s *session) evictable() bool { return s.users == 0 && s.resident && (s.program || !s.local) }

// evict drops an engine that has been idle for some time, or for its session's lifetime.
func (s *session) evict(idle time.Duration) {
	s.mu.Lock()
	if s.evictable() && time.Since(s.info.LastUsed) >= min(idle, s.head.Lifetime) {
		s.free()
		s.local = false
	}
	s.mu.Unlock()
	s.settle()
}

// endIf frees a session that nobody is using, if it has ended already or if over returns true. It calls over under the lock.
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

// end cancels the session's requests and makes the host forget it. It deletes nothing from the store.
func (s *session) end() {
	s.kill(ErrNotFound)
	s.owner.uncount(s)
	s.forget()
}

// unrecorded reports whether the session has been used noticeably later than the store knows. It needs the lock.
func (s *session) unrecorded() bool {
	return !s.local && s.head.Life != 0 && (s.requests > 0 || s.info.LastUsed.Sub(s.head.LastUsed) > min(s.head.Lifetime/100, time.Second))
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
