package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// uploadLifetime is how long an upload may go without a new chunk.
	uploadLifetime = 10 * time.Minute
	// roundRows is how many rows of the agenda, and of the uploads, one call of Expire looks at.
	roundRows = 4 * pageRows
	// sweepTime is how long one call goes on sweeping, once everything has had a turn.
	sweepTime = time.Second
	// A session whose upkeep has failed is left alone for a pause, which doubles with each failure.
	firstPause, longestPause = 2 * time.Second, 5 * time.Minute
)

// rounds is what one call of Expire leaves for the next.
type rounds struct {
	mu sync.Mutex
	// resume has the key at which a table is read next, if the last call has not reached its end.
	resume   map[table][]byte
	setbacks map[Key]setback
}

type setback struct {
	pause time.Duration
	until time.Time
}

// Expire deletes some of the sessions that have been idle for their lifetime, not counting outages, unless they are
// spared. It also sweeps away what changes and crashes have left behind. It should be called now and then.
//
// Trouble with one session or tenant keeps no other waiting. Expire goes on, and returns all the failures at its end.
func (s *Store) Expire(ctx context.Context, now time.Time, spared ...Key) error {
	s.rounds.mu.Lock()
	defer s.rounds.mu.Unlock()
	now = now.Add(-s.grace)
	r := round{Store: s, ctx: ctx, busy: map[string]bool{}}
	maps.DeleteFunc(s.rounds.setbacks, func(_ Key, b setback) bool { return time.Since(b.until) > longestPause })
	for _, due := range r.next(agenda, span{stamp(time.UnixMilli(0)), stamp(now)}) {
		if key := keyOf(due.key[min(8, len(due.key)):]); !slices.Contains(spared, key) {
			r.try(key, func() error { return s.review(ctx, key, due.key, now) })
		}
	}
	r.sweepUploads(now.Add(-uploadLifetime))
	return errors.Join(r.failures...)
}

// round is one call of Expire.
type round struct {
	*Store
	ctx context.Context
	// busy has the tenants whose lock is held, which get their turn next time.
	busy     map[string]bool
	failures []error
	// over says that the whole store has failed.
	over bool
}

// next returns a span's next rows. It starts again only after the last, so that rows which stay hide no others.
func (r *round) next(t table, keys span) (rows []row) {
	if from := r.rounds.resume[t]; from != nil {
		keys.from = from
	}
	delete(r.rounds.resume, t)
	err := r.view(r.ctx, noTenant, func(tx tables) error {
		rows = tx.scan(t, keys, roundRows)
		return nil
	})
	if err != nil {
		r.failures = append(r.failures, err)
		return nil
	}
	if len(rows) == roundRows {
		r.rounds.resume[t] = successor(rows[roundRows-1].key)
	}
	return rows
}

// try runs a step of a session's upkeep, unless it has to wait, and reports whether the step has succeeded.
func (r *round) try(key Key, step func() error) bool {
	before := r.rounds.setbacks[key]
	if r.over || r.busy[key.Tenant] || time.Now().Before(before.until) {
		return false
	}
	err := step()
	switch {
	case err == nil:
		delete(r.rounds.setbacks, key)
		return true
	case errors.Is(err, ErrBusy):
		r.busy[key.Tenant] = true
	case !errors.Is(err, ErrDamaged):
		r.failures = append(r.failures, fmt.Errorf("tenant %s: %w", key.Tenant, err))
		r.over = r.ctx.Err() != nil || r.ping(r.ctx) != nil
	}
	if !r.over {
		pause := min(max(2*before.pause, firstPause), longestPause)
		r.rounds.setbacks[key] = setback{pause, time.Now().Add(pause)}
	}
	return false
}

// sweepUploads sweeps the leftovers, and the uploads that have had no chunk since some time. They take turns.
func (r *round) sweepUploads(idleSince time.Time) {
	garbage := slices.DeleteFunc(r.next(uploads, span{[]byte{0}, []byte{0xff}}), func(u row) bool {
		return uploadID(u.key) != 0 && bytes.Compare(u.value, stamp(idleSince)) >= 0
	})
	for start := time.Now(); len(garbage) > 0 && time.Since(start) < sweepTime; {
		garbage = slices.DeleteFunc(garbage, func(u row) (gone bool) {
			key := keyOf(u.key)
			swept := r.try(key, func() (err error) {
				gone, err = r.sweep(r.ctx, key, uploadID(u.key), true)
				return err
			})
			return gone || !swept
		})
	}
}

// review handles a session's appointment, which is its row in the agenda. It deletes the session if that has expired, and
// makes a later appointment if it has been used or there has been an outage. So requests never have to write the agenda.
func (s *Store) review(ctx context.Context, key Key, appointment []byte, now time.Time) error {
	return s.update(ctx, intent{tenant: key.Tenant, frees: true, upkeep: true}, func(tx tables) error {
		tx.remove(agenda, only(appointment))
		if h, err := getHead(tx, key); s.NoteDamage(err) == nil && bytes.Equal(h.appointment(), appointment) {
			if h.Due = outagesAfter(tx, h.LastUsed).Expiry(h.LastUsed, h.Lifetime); h.Due.Before(now) {
				return erase(tx, key)
			}
			put(tx, agenda, h.appointment(), nil)
			return h.save(tx, Usage{}, Usage{})
		}
		return nil
	})
}
