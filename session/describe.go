package session

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/session/internal/store"
)

// Info describes a session as its last request left it.
type Info struct {
	Settings
	engine.Info
	Created, LastUsed time.Time
	// Expires is when the session ends if it stays idle.
	Expires time.Time
}

// summary is the part of Info that the store keeps. Every request writes it, so it leaves out the tables and rulesets.
type summary struct {
	Dialect engine.Dialect `json:"dialect"`
	Naive   bool           `json:"naive"`
	Strict  bool           `json:"strict"`
	Proofs  bool           `json:"proofs,omitempty"`
	Rows    int64          `json:"rows"`
	Memory  int64          `json:"memory"`
	Pushes  int64          `json:"pushes"`
	Frozen  bool           `json:"frozen,omitempty"`
}

// describeChange gives a change the summary of the session that it leaves.
func describeChange(change *store.Change, config engine.Config, contents engine.Info, frozen bool) {
	kept := summary{config.Dialect, config.Naive, config.Strict, config.Proofs, contents.Rows, contents.Memory, contents.Pushes, frozen}
	change.Summary, _ = json.Marshal(kept) // numbers and flags cannot fail
	change.Frozen = frozen
}

func infoOf(head store.Head) Info {
	var kept summary
	_ = json.Unmarshal(head.Summary, &kept) // a damaged session is listed by its id alone
	return Info{
		Settings: Settings{
			ID: head.ID, Lifetime: head.Lifetime, Frozen: kept.Frozen,
			Engine: engine.Config{Dialect: kept.Dialect, Naive: kept.Naive, Strict: kept.Strict, Proofs: kept.Proofs},
		},
		Info:    engine.Info{Rows: kept.Rows, Memory: kept.Memory, Pushes: kept.Pushes},
		Created: head.Created, LastUsed: head.LastUsed,
	}
}

// describe returns the session as its last request here left it.
func (s *session) describe() Info {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.local {
		return s.info
	}
	info := infoOf(s.head)
	info.Info, info.LastUsed = s.info.Info, latest(info.LastUsed, s.info.LastUsed)
	return info
}

// Get describes a session, and loads it into memory if need be. It waits neither in the tenant's queue
// nor for a request that is running, and it does not count as a use of the session.
func (t *Tenant) Get(ctx context.Context, id string) (Info, error) {
	s := t.visit(id, false)
	defer s.release()
	info, err := s.get(ctx)
	if err != nil {
		return Info{}, err
	}
	infos := []Info{info}
	err = t.setExpiries(ctx, infos)
	return infos[0], err
}

func (s *session) get(ctx context.Context) (Info, error) {
	for {
		if s.isLocal() {
			return s.describe(), nil
		}
		head, err := s.storedHead(ctx)
		if err != nil {
			return Info{}, err
		}
		s.mu.Lock()
		current, contents, used := s.isAt(head), s.info.Info, s.info.LastUsed
		s.mu.Unlock()
		if current {
			info := infoOf(head)
			info.Info, info.LastUsed = contents, latest(info.LastUsed, used)
			return info, nil
		}
		select {
		case s.turn <- struct{}{}:
			return s.describeLatest(ctx)
		case <-time.After(20 * time.Millisecond): // the request that has the turn catches up first
		case <-ctx.Done():
			return Info{}, context.Cause(ctx)
		}
	}
}

// describeLatest brings the session up to date and describes it. The caller has the turn, which this gives up.
func (s *session) describeLatest(ctx context.Context) (_ Info, err error) {
	defer func() { <-s.turn }()
	if !s.isLocal() {
		_, err = s.catchUp(ctx)
	}
	return s.describe(), err
}

// List describes up to n sessions in the order of their ids, starting after the given id, which is empty for the
// first page. It loads no session and may leave out their tables, rulesets and digest. It does not wait in the tenant's queue.
func (t *Tenant) List(ctx context.Context, after string, n int) ([]Info, error) {
	if n < 1 {
		return nil, invalid("a list has room for at least one session")
	}
	var infos []Info
	used := map[uint64]time.Time{}
	sessions, _ := t.host.holdings(t.Name())
	for _, s := range sessions {
		s.mu.Lock()
		if !s.local {
			used[s.head.Life] = s.info.LastUsed
		} else if s.key.ID > after {
			infos = append(infos, s.info)
		}
		s.mu.Unlock()
	}
	heads, err := t.host.store.List(ctx, t.Name(), after, n)
	if err != nil {
		return nil, err
	}
	for _, head := range heads {
		head.LastUsed = latest(head.LastUsed, used[head.Life])
		infos = append(infos, infoOf(head))
	}
	slices.SortStableFunc(infos, func(a, b Info) int { return strings.Compare(a.ID, b.ID) })
	infos = slices.CompactFunc(infos, func(a, b Info) bool { return a.ID == b.ID })
	infos = infos[:min(n, len(infos))]
	return infos, t.setExpiries(ctx, infos)
}

// setExpiries fills in when the sessions expire. It reads the outages from the store only if
// there is a durable session, so that ephemeral ones can be described while the store is down.
func (t *Tenant) setExpiries(ctx context.Context, infos []Info) (err error) {
	var outages store.Outages
	var earliest time.Time
	for _, info := range infos {
		if !info.Ephemeral && !info.LastUsed.IsZero() && (earliest.IsZero() || info.LastUsed.Before(earliest)) {
			earliest = info.LastUsed
		}
	}
	if !earliest.IsZero() {
		outages, err = t.host.store.Outages(ctx, earliest)
	}
	for i := range infos {
		if info := &infos[i]; info.Ephemeral {
			info.Expires = info.LastUsed.Add(info.Lifetime)
		} else {
			info.Expires = outages.Expiry(info.LastUsed, info.Lifetime)
		}
	}
	return err
}
