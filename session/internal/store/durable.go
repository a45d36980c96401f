package store

import (
	"context"
	"errors"
	"fmt"
	"sync"
)

// A transaction can be visible on a PostgreSQL primary although its synchronous standby lacks it: its wait for the
// standby was cancelled, or the primary restarted meanwhile. A failover would lose it. So before the store tells anyone
// what it has read, it makes sure that this is durable. Either it knows so already, or it passes a barrier, which is
// a commit that waits until the standby has everything before it.

// source describes the node that a transaction ran on.
type source struct {
	// epoch changes whenever the database restarts or another node takes over.
	epoch int64
	// replicated says that commits wait for a synchronous standby. Otherwise all that is visible is durable.
	replicated bool
}

var errNewEpoch = fmt.Errorf("%w: the database restarted or failed over during the request", ErrUnavailable)

// durability is what a store knows to be durable.
type durability struct {
	mu sync.Mutex
	// known has the latest durable version of some sessions, at an index given by the session's random life.
	// A session that another has pushed out costs one more barrier.
	known *[1 << 14]version
	// next is the barrier that will start when the running one has ended. All who need one meanwhile share it.
	next    *barrier
	running bool
}

type version struct {
	life, number uint64
	epoch        int64
}

type barrier struct {
	passed chan struct{}
	from   source
	err    error
}

func (d *durability) slot(h Head) *version {
	if d.known == nil {
		d.known = new([1 << 14]version)
	}
	return &d.known[h.Life%uint64(len(d.known))]
}

func (d *durability) has(h Head) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	v := d.slot(h)
	return h.Life != 0 && v.life == h.Life && v.epoch == h.Epoch && v.number >= h.Version
}

func (d *durability) note(h Head) {
	if h.Epoch != 0 && !d.has(h) {
		d.mu.Lock()
		defer d.mu.Unlock()
		*d.slot(h) = version{h.Life, h.Version, h.Epoch}
	}
}

// confirm returns once a session's version is durable. With the zero head, it
// returns once all that an earlier transaction on the source could see is durable.
func (s *Store) confirm(ctx context.Context, from source, h Head) error {
	d := &s.durability
	if !from.replicated || d.has(h) {
		return nil
	}
	d.mu.Lock()
	if d.next == nil {
		d.next = &barrier{passed: make(chan struct{})}
	}
	b := d.next
	if !d.running {
		d.running = true
		go s.passBarriers()
	}
	d.mu.Unlock()
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-b.passed:
	}
	if b.err != nil {
		return b.err
	} else if b.from.epoch != from.epoch {
		return errNewEpoch
	}
	d.note(h)
	return nil
}

// passBarriers runs the barriers one after another, for as long as anyone waits for one.
func (s *Store) passBarriers() {
	for d := &s.durability; ; {
		d.mu.Lock()
		b := d.next
		d.next, d.running = nil, b != nil
		d.mu.Unlock()
		if b == nil {
			return
		}
		b.from, b.err = s.backend.barrier(context.Background())
		close(b.passed)
	}
}

// viewDurable runs a read that returns the head on which its result rests. It returns once that version
// is durable, or else the session's absence. With the zero head, all that the read could see must be.
func (s *Store) viewDurable(ctx context.Context, tenant string, read func(tables) (Head, error)) (h Head, err error) {
	var from source
	err = s.view(ctx, tenant, func(tx tables) (err error) {
		from = tx.source()
		h, err = read(tx)
		return err
	})
	if err == nil {
		return h, s.confirm(ctx, from, h)
	}
	return Head{}, s.confirmRefusal(ctx, from, err)
}

// confirmRefusal returns err. If that says whether a session exists, it first waits until that is durable.
func (s *Store) confirmRefusal(ctx context.Context, from source, err error) error {
	if errors.Is(err, ErrNotFound) || errors.Is(err, ErrExists) {
		if failure := s.confirm(ctx, from, Head{}); failure != nil {
			return failure
		}
	}
	return err
}
