package store

import (
	"context"
	"math/rand/v2"
	"time"
)

// ChunkBytes is the most that an Upload or a Record holds in memory.
const ChunkBytes = 512 << 10

// Wait is called around each access of an Upload or a Record to the store, so that the caller can give up its processor meanwhile.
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
	// epoch is that of the staged chunks.
	epoch int64
}

// NewUpload returns an upload for one session, which fails with ErrByteLimit if it alone passes the limit.
func (s *Store) NewUpload(ctx context.Context, key Key, limit Usage, wait Wait) *Upload {
	return &Upload{store: s, ctx: ctx, wait: wait, key: key, limit: limit.Bytes, blob: blob{id: newIdentity()}}
}

// newIdentity returns a random number that is not zero, and to which one can be added without overflow.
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

// stage sends a chunk without a lock, so a server that vanishes in the middle of one holds nobody up.
// The first chunk commits under the lock, or else a sweep could see it without its upload and take it for an orphan.
func (u *Upload) stage() error {
	putChunk := func(tx tables) { put(tx, chunks, u.key.with(u.blob.id, u.staged), u.tail) }
	err := u.store.update(u.ctx, intent{tenant: u.key.Tenant, unlocked: u.staged > 0, ahead: putChunk}, func(tx tables) error {
		if u.staged > 0 && u.epoch != tx.source().epoch {
			return errNewEpoch
		}
		u.epoch = tx.source().epoch
		put(tx, uploads, u.key.with(u.blob.id), stamp(time.Now()))
		return nil
	})
	if err == nil {
		u.staged, u.tail = u.staged+1, u.tail[:0]
	}
	return err
}

// putTail writes the last chunk, unless the blob is small enough to need none.
func (u *Upload) putTail(tx tables) {
	if u.blob.size > inlineBytes {
		put(tx, chunks, u.key.with(u.blob.id, u.staged), u.tail)
	}
}

// adopt completes the blob and stores it under a key. It follows putTail in the same transaction.
func (u *Upload) adopt(tx tables, t table, key []byte) (bytes int64, err error) {
	b := u.blob
	if u.staged > 0 {
		if u.epoch != tx.source().epoch {
			return 0, errNewEpoch // a failover may have lost some of the chunks
		}
		// Deletion and expiry remove a blob's chunks in order, so it is enough to look for the first.
		if tx.get(chunks, u.key.with(b.id, 0)) == nil {
			return 0, ErrConflict
		}
		tx.remove(uploads, only(u.key.with(b.id)))
	}
	if b.size <= inlineBytes {
		b.id, b.inline = 0, u.tail
	}
	put(tx, t, key, b.encode())
	return b.bytes(), nil
}

// Discard removes the chunks of an upload that no change has adopted. Expire removes those that it leaves.
func (u *Upload) Discard() {
	if u.staged > 0 {
		_ = u.wait(u.ctx, func() error {
			_, err := u.store.sweep(context.WithoutCancel(u.ctx), u.key, u.blob.id, false)
			return err
		})
	}
}
