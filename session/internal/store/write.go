package store

import (
	"bytes"
	"context"
	"errors"
	"time"
)

// Create stores a new session, at version 1.
func (s *Store) Create(ctx context.Context, key Key, lifetime time.Duration, c Change) (Head, error) {
	now := time.Now()
	var h Head
	first := Head{
		Key: key, Life: newIdentity(), Version: 1, Base: 1,
		Created: now, LastUsed: now, Lifetime: lifetime, Due: now.Add(lifetime), Creation: c.RequestID, Summary: c.Summary,
	}
	create := func(tx tables) (err error) {
		h = first
		if h.Epoch = tx.source().epoch; tx.get(heads, key.with()) != nil {
			return ErrExists
		} else if tx.get(uploads, key.with(0)) != nil {
			return errLeftovers
		}
		if h.SnapshotBytes, err = c.Data.adopt(tx, records, key.with(1)); err != nil {
			return err
		}
		if err := h.remember(tx, c); err != nil {
			return err
		}
		if put(tx, agenda, h.appointment(), nil); c.Frozen {
			tx.raiseLayout()
		}
		return h.save(tx, Usage{1, h.Bytes()}, c.Limit)
	}
	for {
		err := s.update(ctx, intent{tenant: key.Tenant, ahead: c.putTails}, create)
		if err == nil {
			s.durability.note(h)
		}
		if !errors.Is(err, errLeftovers) {
			return h, err
		}
		for gone := false; !gone; {
			if gone, err = s.sweep(ctx, key, 0, false); err != nil {
				return h, err
			}
		}
	}
}

func (c Change) putTails(tx tables) {
	if c.Data.putTail(tx); c.RequestID != "" {
		c.Answer.putTail(tx)
	}
}

// amend changes the head of a session that still exists.
func (s *Store) amend(ctx context.Context, seen Head, limit Usage, u intent, change func(tables, *Head) error) (h Head, err error) {
	u.tenant = seen.Tenant
	err = s.update(ctx, u, func(tx tables) (err error) {
		if h, err = current(tx, seen); err != nil {
			return err
		}
		before := h.Bytes()
		if err := change(tx, &h); err != nil {
			return err
		}
		return h.save(tx, Usage{Bytes: h.Bytes() - before}, limit)
	})
	if err == nil {
		s.durability.note(h)
	}
	return h, err
}

// Append adds a delta to a session that is still at the version that the caller has seen.
func (s *Store) Append(ctx context.Context, seen Head, c Change) (Head, error) {
	return s.amend(ctx, seen, c.Limit, intent{ahead: c.putTails}, func(tx tables, h *Head) error {
		if h.Epoch != seen.Epoch {
			return errNewEpoch
		}
		if h.Version != seen.Version {
			return ErrConflict
		}
		bytes, err := c.Data.adopt(tx, records, h.with(h.Version+1))
		if err != nil {
			return err
		}
		h.Version, h.DeltaBytes, h.Summary = h.Version+1, h.DeltaBytes+bytes, c.Summary
		h.use(time.Now())
		return h.remember(tx, c)
	})
}

// Fold replaces the records up to the version that the caller has seen by a snapshot of that version.
func (s *Store) Fold(ctx context.Context, seen Head, snapshot *Upload, limit Usage) (Head, error) {
	return s.amend(ctx, seen, limit, intent{ahead: snapshot.putTail}, func(tx tables, h *Head) error {
		if h.Epoch != seen.Epoch {
			return errNewEpoch
		}
		if seen.Version <= h.Base || seen.Version > h.Version {
			return ErrConflict
		}
		h.Base, h.DeltaBytes = seen.Version, 0
		// The snapshot takes the row of that version's delta. Any later deltas have come while it was written.
		err := each(tx, records, span{h.with(h.Base), h.with(h.Version + 1)}, func(r row) error {
			b, err := r.blob(records)
			if bytes.Equal(r.key, h.with(h.Base)) {
				b.release(tx, h.Key)
			} else {
				h.DeltaBytes += b.bytes()
			}
			return err
		})
		if err != nil {
			return err
		}
		releaseLeftovers(tx, h.Key, h)
		h.SnapshotBytes, err = snapshot.adopt(tx, records, h.with(h.Base))
		return err
	})
}

// Replace gives a session a new snapshot and lifetime as its next version, whichever version it has come to. Its
// answers stay, so that a repeated request is still recognized.
func (s *Store) Replace(ctx context.Context, seen Head, lifetime time.Duration, c Change) (Head, error) {
	now := time.Now()
	return s.amend(ctx, seen, c.Limit, intent{ahead: c.putTails}, func(tx tables, h *Head) (err error) {
		tx.remove(agenda, only(h.appointment()))
		h.Version, h.Base, h.DeltaBytes, h.Summary = h.Version+1, h.Version+1, 0, c.Summary
		h.Created, h.LastUsed, h.Lifetime, h.Due = now, now, lifetime, now.Add(lifetime)
		releaseLeftovers(tx, h.Key, h)
		if put(tx, agenda, h.appointment(), nil); c.Frozen {
			tx.raiseLayout()
		}
		if h.SnapshotBytes, err = c.Data.adopt(tx, records, h.with(h.Base)); err != nil {
			return err
		}
		return h.remember(tx, c)
	})
}

// Touch records that a session was in use at some time. It fails with ErrBusy rather than wait long for the tenant's lock.
func (s *Store) Touch(ctx context.Context, seen Head, at time.Time) error {
	_, err := s.amend(ctx, seen, Usage{}, intent{upkeep: true}, func(_ tables, h *Head) error {
		h.use(at)
		return nil
	})
	return err
}

func (h *Head) use(at time.Time) {
	if at.After(h.LastUsed) {
		h.LastUsed = at
	}
}

func (h *Head) save(tx tables, growth, limit Usage) error {
	if err := account(tx, h.Tenant, growth, limit); err != nil {
		return err
	}
	return putJSON(tx, heads, h.with(), h)
}

// remember keeps a change's answer, and forgets the oldest that no longer fit.
func (h *Head) remember(tx tables, c Change) error {
	if c.RequestID == "" {
		return nil
	}
	if tx.get(answers, h.request(c.RequestID)) != nil {
		return ErrConflict
	}
	bytes, err := c.Answer.adopt(tx, answers, h.request(c.RequestID))
	if err != nil {
		return err
	}
	put(tx, history, h.with(h.Version), []byte(c.RequestID))
	h.Answers, h.AnswerBytes = h.Answers+1, h.AnswerBytes+bytes
	for err == nil && h.Answers > 1 && (h.Answers > MaxAnswers || h.AnswerBytes > MaxAnswerBytes) {
		err = h.forgetOldest(tx)
	}
	return err
}

func (h *Head) forgetOldest(tx tables) error {
	var oldest row
	if rows := tx.scan(history, under(h.with()), 1); len(rows) > 0 {
		oldest = rows[0]
	}
	id, err := oldest.open(history)
	if err != nil {
		return err
	}
	key := h.request(string(id))
	// A damaged answer is forgotten too. Its chunks, if it has any, go when the session does.
	b, _ := fetch(tx, answers, key).blob(answers)
	b.release(tx, h.Key)
	tx.remove(answers, only(key))
	tx.remove(history, only(oldest.key))
	h.Answers, h.AnswerBytes = h.Answers-1, h.AnswerBytes-b.bytes()
	return nil
}

// Delete removes a session, even a damaged one.
func (s *Store) Delete(ctx context.Context, key Key) error {
	return s.update(ctx, intent{tenant: key.Tenant, frees: true}, func(tx tables) error { return erase(tx, key) })
}

func erase(tx tables, key Key) error {
	h, err := getHead(tx, key)
	switch {
	case errors.Is(err, ErrNotFound):
		return err
	case err != nil:
		tx.remove(heads, only(key.with()))
		err = putJSON(tx, totals, []byte(key.Tenant), recount(tx, key.Tenant))
	default:
		tx.remove(agenda, only(h.appointment()))
		err = account(tx, key.Tenant, Usage{-1, -h.Bytes()}, Usage{})
	}
	for _, t := range []table{heads, answers, history, uploads} {
		tx.remove(t, under(key.with()))
	}
	releaseLeftovers(tx, key, nil)
	return err
}
