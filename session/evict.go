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
// answers, or else the spare copies, or else the programs and stored sessions that have been unused longest,
// until they come to the bytes wanted.
func (h *Host) reclaim(of string, wanted int64) (freed bool) {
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
	type candidate struct {
		*session
		used  time.Time
		bytes int64
	}
	var idle []candidate
	for _, s := range all {
		s.mu.Lock()
		if s.evictable() {
			idle = append(idle, candidate{s, s.info.LastUsed, s.info.Memory + sessionBytes})
		}
		s.mu.Unlock()
	}
	slices.SortFunc(idle, func(a, b candidate) int { return a.used.Compare(b.used) })
	for _, s := range idle {
		s.evict(0)
		if wanted -= s.bytes; wanted <= 0 {
			break
		}
	}
	return len(idle) > 0
}

// sweep frees the spare copies that have not been used lately, and the engines of the idle stored sessions.
func (h *Host) sweep() {
	sessions, programs := h.holdings(everyone)
	dropSpares(slices.Concat(sessions, programs), spareLifetime)
	for _, s := range sessions {
		s.evict(h.config.IdleTime)
	}
}
