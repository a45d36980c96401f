package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"time"
)

// uploadLifetime is how long an upload may go without a new chunk.
const uploadLifetime = 10 * time.Minute

// Expire deletes some of the sessions that have been idle for their lifetime, not counting
// outages, and the uploads that a crash has left behind. It should be called now and then.
func (s *Store) Expire(ctx context.Context, now time.Time) error {
	var due, pending []row
	now = now.Add(-s.grace)
	err := s.view(ctx, noTenant, func(tx tables) error {
		due = tx.scan(agenda, span{stamp(time.UnixMilli(0)), stamp(now)}, 4*pageRows)
		pending = tx.scan(uploads, span{[]byte{0}, []byte{0xff}}, 4*pageRows)
		return nil
	})
	// Neither a damaged session nor a tenant whose lock is held may keep the others from expiring.
	busy := map[string]bool{}
	try := func(key Key, step func() error) {
		if err != nil || busy[key.Tenant] {
			return
		}
		err = step()
		if busy[key.Tenant] = errors.Is(err, ErrBusy); busy[key.Tenant] || errors.Is(err, ErrDamaged) {
			err = nil
		}
	}
	for _, r := range due {
		key := keyOf(r.key[min(8, len(r.key)):])
		try(key, func() error { return s.review(ctx, key, r.key, now) })
	}
	for _, r := range pending {
		if key := keyOf(r.key); len(r.key) > 8 && bytes.Compare(r.value, stamp(now.Add(-uploadLifetime))) < 0 {
			try(key, func() error { return s.discard(ctx, key, binary.BigEndian.Uint64(r.key[len(r.key)-8:]), true) })
		}
	}
	return err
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
