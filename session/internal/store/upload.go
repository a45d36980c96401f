package store

import (
	"context"
	"math/rand/v2"
	"time"
)

// ChunkBytes is the most that an Upload or a Record holds in memory.
const ChunkBytes = 512 << 10

// Wait runs each of an Upload's or a Record's waits for the store.
type Wait func(ctx context.Context, blocking func() error) error

// Upload takes the bytes of a snapshot, a delta or an answer. Each full chunk is stored
// at once, in a transaction of its own, so that a large change holds up no other.
// The chunks belong to nothing until a change adopts them.
type Upload struct {
	store *Store
	ctx   context.Context
	wait  Wait
	key   Key
	limit int64

	blob   blob
	staged uint64
	tail   []byte
}

// NewUpload returns an upload for one session, which fails with ErrByteLimit if it alone passes the limit.
func (s *Store) NewUpload(ctx context.Context, key Key, limit Usage, wait Wait) *Upload {
	return &Upload{store: s, ctx: ctx, wait: wait, key: key, limit: limit.Bytes, blob: blob{id: newIdentity()}}
}

// newIdentity is never zero, and always has a successor.
func newIdentity() uint64 { return rand.Uint64()>>1 + 1 }

func (u *Upload) Write(data []byte) (written int, err error) {
	if u.blob.size += int64(len(data)); u.limit > 0 && u.blob.size > u.limit {
		return 0, ErrByteLimit
	}
	for written < len(data) {
		if len(u.tail) == ChunkBytes {
			if err := u.wait(u.ctx, u.stage); err != nil {
				return written, err
			}
		}
		n := min(len(data)-written, ChunkBytes-len(u.tail))
		u.tail, written = append(u.tail, data[written:written+n]...), written+n
	}
	return written, nil
}

func (u *Upload) stage() error {
	err := u.store.backend.update(u.ctx, u.key.Tenant, func(tx tables) error {
		put(tx, uploads, u.key.with(u.blob.id), stamp(time.Now()))
		put(tx, chunks, u.key.with(u.blob.id, u.staged), u.tail)
		return nil
	})
	if err == nil {
		u.staged, u.tail = u.staged+1, u.tail[:0]
	}
	return err
}

// adopt completes the blob within a change's transaction, and stores it under a key.
func (u *Upload) adopt(tx tables, t table, key []byte) (bytes int64, err error) {
	b := u.blob
	if u.staged > 0 {
		// Deletion and expiry remove all the chunks that have come, so it is enough to look for the first.
		if tx.get(chunks, u.key.with(b.id, 0)) == nil {
			return 0, ErrConflict
		}
		tx.remove(uploads, only(u.key.with(b.id)))
	}
	if b.size <= inlineBytes {
		b.id, b.inline = 0, u.tail
	} else {
		put(tx, chunks, u.key.with(b.id, u.staged), u.tail)
	}
	put(tx, t, key, b.encode())
	return b.bytes(), nil
}

// Discard removes the chunks of an upload that no change has adopted. If it cannot, Expire will.
func (u *Upload) Discard() {
	if u.staged > 0 {
		_ = u.wait(u.ctx, func() error {
			return u.store.discard(context.WithoutCancel(u.ctx), u.key, u.blob.id)
		})
	}
}

func (s *Store) discard(ctx context.Context, key Key, id uint64) error {
	return s.backend.update(ctx, key.Tenant, func(tx tables) error {
		if tx.get(uploads, key.with(id)) != nil {
			tx.remove(uploads, only(key.with(id)))
			blob{id: id}.release(tx, key)
		}
		return nil
	})
}
