package session

import (
	"maps"
	"slices"
	"time"
)

// everyone stands for all the tenants where one may be named. No tenant has this name.
const everyone = ""

// holdings returns the sessions and programs that a tenant, or everyone, has on this host.
func (h *Host) holdings(of string) (sessions, programs []*session) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for name, t := range h.tenants {
		if of == everyone || of == name {
			sessions, programs = slices.AppendSeq(sessions, maps.Values(t.sessions)), slices.AppendSeq(programs, maps.Values(t.programs))
		}
	}
	return sessions, programs
}

func dropSpares(sessions []*session, idle time.Duration) (dropped bool) {
	for _, s := range sessions {
		s.mu.Lock()
		dropped = s.dropSpares(idle) || dropped
		s.mu.Unlock()
	}
	return dropped
}

// reclaim makes room when memory runs short, and reports whether it freed anything. It frees half of the cached
// answers, or else the spare copies, or else the program or stored session that has been unused longest.
func (h *Host) reclaim(of string) (freed bool) {
	for _, t := range h.Tenants() {
		if of == everyone || of == t.Name() {
			freed = t.answers.Shrink() || freed
		}
	}
	if freed {
		return true
	}
	all := slices.Concat(h.holdings(of))
	if dropSpares(all, 0) {
		return true
	}
	var oldest *session
	var since time.Time
	for _, s := range all {
		s.mu.Lock()
		if s.evictable() && (oldest == nil || s.info.LastUsed.Before(since)) {
			oldest, since = s, s.info.LastUsed
		}
		s.mu.Unlock()
	}
	if oldest != nil {
		oldest.evict(0)
	}
	return oldest != nil
}

// sweep frees the spare copies that have not been used lately, and the engines of the idle stored sessions.
func (h *Host) sweep() {
	sessions, programs := h.holdings(everyone)
	dropSpares(slices.Concat(sessions, programs), spareLifetime)
	for _, s := range sessions {
		s.evict(h.config.IdleTime)
	}
}
