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
	return r.head()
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
func (s *Store) Head(ctx context.Context, key Key) (h Head, err error) {
	err = s.backend.view(ctx, func(tx tables) (err error) {
		h, err = getHead(tx, key)
		return err
	})
	return h, err
}

// List describes up to n of a tenant's sessions whose ids follow the given one. A damaged head has only its key.
func (s *Store) List(ctx context.Context, tenant, after string, n int) (list []Head, err error) {
	keys := under([]byte(tenant + "\x00"))
	keys.from = successor(Key{tenant, after}.with())
	err = s.backend.view(ctx, func(tx tables) error {
		for _, r := range tx.scan(heads, keys, n) {
			h, _ := r.head()
			list = append(list, h)
		}
		return nil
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

// Since returns a session's head, and the first of the records that bring a copy at some life and version up to it.
// They start with the snapshot if deltas cannot do that, as for the zero life.
func (s *Store) Since(ctx context.Context, key Key, life, version uint64) (h Head, list []Record, err error) {
	err = s.backend.view(ctx, func(tx tables) (err error) {
		if h, err = getHead(tx, key); err != nil {
			return err
		}
		next := version + 1
		if life != h.Life || version < h.Base || version > h.Version {
			next = h.Base
		}
		wanted := int(min(h.Version+1-next, pageRows))
		if wanted == 0 {
			return nil
		}
		for _, r := range tx.scan(records, span{key.with(next), key.with(next + uint64(wanted))}, wanted) {
			b, err := r.blob(records)
			if err != nil {
				return err
			}
			list, next = append(list, Record{next, next == h.Base, s, h, b}), next+1
		}
		if len(list) < wanted {
			return fmt.Errorf("%w: one of its records is missing", ErrDamaged)
		}
		return nil
	})
	return h, list, err
}

// Open returns the record's bytes. Reading fails with ErrConflict if a fold or a deletion has removed them.
func (r Record) Open(ctx context.Context, wait Wait) io.Reader {
	return r.blob.reader(func(n uint64) (data []byte, err error) {
		err = wait(ctx, func() error {
			return r.store.backend.view(ctx, func(tx tables) (err error) {
				if data, err = fetch(tx, chunks, r.head.with(r.blob.id, n)).open(chunks); err != nil {
					if h, err := current(tx, r.head); errors.Is(err, ErrNotFound) || err == nil && h.Base != r.head.Base {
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

// Answer returns what a request was answered, or nil if that is not kept.
func (s *Store) Answer(ctx context.Context, of Head, requestID string) (answer []byte, err error) {
	err = s.backend.view(ctx, func(tx tables) error {
		r := fetch(tx, answers, of.request(requestID))
		if r.value == nil {
			return nil
		}
		if _, err := current(tx, of); err != nil {
			return err
		}
		b, err := r.blob(answers)
		if err != nil {
			return err
		}
		answer = make([]byte, b.size)
		_, err = io.ReadFull(b.reader(func(n uint64) ([]byte, error) { return fetch(tx, chunks, of.with(b.id, n)).open(chunks) }), answer)
		return err
	})
	return answer, err
}
