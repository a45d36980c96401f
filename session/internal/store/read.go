package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
)

func getHead(tx tables, key Key) (Head, error) {
	r := fetch(tx, heads, key.with())
	if r.value == nil {
		return Head{}, ErrNotFound
	}
	h, err := r.head()
	h.Epoch = tx.source().epoch
	return h, err
}

// current returns a session's head, unless another session has taken its id.
func current(tx tables, seen Head) (Head, error) {
	h, err := getHead(tx, seen.Key)
	if err == nil && h.Life != seen.Life {
		return Head{}, ErrNotFound
	}
	return h, err
}

// Head describes a session.
func (s *Store) Head(ctx context.Context, key Key) (Head, error) {
	return s.viewDurable(ctx, key.Tenant, func(tx tables) (Head, error) { return getHead(tx, key) })
}

// Exists reports whether there is a session, even a damaged one. It does not wait until that is durable.
func (s *Store) Exists(ctx context.Context, key Key) (exists bool, err error) {
	err = s.view(ctx, key.Tenant, func(tx tables) error {
		exists = tx.get(heads, key.with()) != nil
		return nil
	})
	return exists, err
}

// List describes up to n of a tenant's sessions whose ids follow the given one. A damaged head has only its key.
func (s *Store) List(ctx context.Context, tenant, after string, n int) (list []Head, err error) {
	keys := under([]byte(tenant + "\x00"))
	keys.from = successor(Key{tenant, after}.with())
	_, err = s.viewDurable(ctx, tenant, func(tx tables) (Head, error) {
		list = nil
		for _, r := range tx.scan(heads, keys, n) {
			h, _ := r.head()
			h.Epoch = tx.source().epoch
			list = append(list, h)
		}
		return Head{}, nil
	})
	return list, err
}

// Record is a snapshot or a delta.
type Record struct {
	Version  uint64
	Snapshot bool
	store    *Store
	head     Head
	blob     blob
}

// Usage returns what a tenant has stored. It does not wait until that is durable.
func (s *Store) Usage(ctx context.Context, tenant string) (u Usage, err error) {
	err = s.view(ctx, tenant, func(tx tables) error {
		u = usageOf(tx, tenant)
		return nil
	})
	return u, err
}

// Since returns a session's head, and the first of the records that bring a copy up to it from the head that it has.
// They start with the snapshot if deltas cannot do that, as for the zero head.
func (s *Store) Since(ctx context.Context, key Key, have Head) (h Head, list []Record, err error) {
	h, err = s.viewDurable(ctx, key.Tenant, func(tx tables) (Head, error) {
		h, err := getHead(tx, key)
		if list = nil; err != nil {
			return h, err
		}
		next := have.Version + 1
		if have.Life != h.Life || have.Epoch != h.Epoch || have.Version < h.Base || have.Version > h.Version {
			next = h.Base
		}
		wanted := int(min(h.Version+1-next, pageRows))
		if wanted == 0 {
			return h, nil
		}
		for _, r := range tx.scan(records, span{key.with(next), key.with(next + uint64(wanted))}, wanted) {
			b, err := r.blob(records)
			if err != nil {
				return h, err
			}
			list, next = append(list, Record{next, next == h.Base, s, h, b}), next+1
		}
		if len(list) < wanted {
			return h, fmt.Errorf("%w: one of its records is missing", ErrDamaged)
		}
		return h, nil
	})
	return h, list, err
}

// Open returns the record's bytes. Reading fails with ErrConflict if a fold, a deletion or a failover has removed them.
func (r Record) Open(ctx context.Context, wait Wait) io.Reader {
	return r.blob.reader(func(n uint64) (data []byte, err error) {
		err = wait(ctx, func() error {
			return r.store.view(ctx, r.head.Tenant, func(tx tables) (err error) {
				if data, err = fetch(tx, chunks, r.head.with(r.blob.id, n)).open(chunks); err != nil {
					if h, err := current(tx, r.head); errors.Is(err, ErrNotFound) || err == nil && (h.Base != r.head.Base || h.Epoch != r.head.Epoch) {
						return ErrConflict
					}
				}
				return err
			})
		})
		return data, err
	})
}

func (b blob) reader(chunk func(n uint64) ([]byte, error)) io.Reader {
	if b.id == 0 {
		return bytes.NewReader(b.inline)
	}
	return &chunkReader{chunk: chunk, left: b.size}
}

type chunkReader struct {
	chunk func(n uint64) ([]byte, error)
	next  uint64
	left  int64
	data  []byte
}

func (r *chunkReader) Read(into []byte) (n int, err error) {
	if r.left <= 0 {
		return 0, io.EOF
	}
	if len(r.data) == 0 {
		if r.data, err = r.chunk(r.next); err != nil {
			return 0, err
		}
		r.next++
	}
	n = copy(into, r.data)
	r.data, r.left = r.data[n:], r.left-int64(n)
	return n, nil
}

// Answer returns what a request was answered, or nil if that is not kept. It fails with ErrConflict if
// the answer is forgotten while its chunks are read, each in a transaction of its own.
func (s *Store) Answer(ctx context.Context, of Head, requestID string) ([]byte, error) {
	var kept row
	var b blob
	_, err := s.viewDurable(ctx, of.Tenant, func(tx tables) (Head, error) {
		if kept = fetch(tx, answers, of.request(requestID)); kept.value == nil {
			return of, nil
		}
		h, err := current(tx, of)
		if err == nil {
			b, err = kept.blob(answers)
		}
		return h, err
	})
	if err != nil || kept.value == nil {
		return nil, err
	}
	answer := make([]byte, b.size)
	_, err = io.ReadFull(b.reader(func(n uint64) (data []byte, err error) {
		err = s.view(ctx, of.Tenant, func(tx tables) (err error) {
			if data, err = fetch(tx, chunks, of.with(b.id, n)).open(chunks); err != nil && !bytes.Equal(tx.get(answers, kept.key), kept.value) {
				return ErrConflict
			}
			return err
		})
		return data, err
	}), answer)
	if err != nil {
		return nil, err
	}
	return answer, nil
}
