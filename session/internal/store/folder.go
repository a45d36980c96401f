package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"
)

// folder is the backend on a bbolt file, which has one writer at a time.
type folder struct {
	dir    string
	log    *slog.Logger
	unlock func()
	// damage is the store's count of the damage that it has met.
	damage *atomic.Int64

	// writing is held by a write or a repair, and guards the three fields after it.
	writing    sync.Mutex
	lastRepair time.Time
	// reserved is the size of the reserve, and freeWhenFull the free bytes in the file when a write last found no room.
	reserved, freeWhenFull int64
	// full says that a write has found the disk full, and that no room has been made since.
	full atomic.Bool
	// replacing is held for reading by every transaction, and for writing while a repair replaces db.
	replacing sync.RWMutex
	db        *bolt.DB
	// reads counts the transactions that have only read.
	reads atomic.Int64
}

const (
	// maxWrittenFreePages bounds what deleted sessions add to the cost of a commit. bbolt writes its whole list of free
	// pages with every commit, unless it is told not to. It must then walk the tree to find them after a failed commit or
	// a restart. So we let it write the list while that takes no more than 8 KiB.
	maxWrittenFreePages = 1000
	// repairPause keeps a repair that fails, or does not help, from being tried with every request.
	repairPause = time.Minute
)

// errBadPage is the damage that a repair can remove.
var errBadPage = fmt.Errorf("%w: a page of the file cannot be read", ErrDamaged)

// guarded turns into an error the panic or the fault with which bbolt meets a damaged page.
func guarded(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %.200v", errBadPage, cause)
		}
	}()
	return f()
}

func (f *folder) close() error {
	f.writing.Lock()
	defer f.writing.Unlock()
	defer f.unlock()
	return f.db.Close()
}

// barrier is never needed, because a commit is on disk before it is visible.
func (*folder) barrier(context.Context) (source, error) { return source{}, nil }

// view and update run their function again if it has met a damaged page, once that is repaired.
func (f *folder) view(_ context.Context, _ string, read func(tables) error) error {
	db, err := f.transact(false, read)
	if errors.Is(err, errBadPage) {
		f.writing.Lock()
		defer f.writing.Unlock()
		if db != f.db || f.repair() {
			_, err = f.transact(false, read)
		}
	}
	return err
}

func (f *folder) update(_ context.Context, u intent, write func(tables) error) error {
	f.writing.Lock()
	defer f.writing.Unlock()
	if !u.frees && f.isFull() {
		return ErrFull
	}
	try := func() error {
		_, err := f.transact(true, func(tx tables) error {
			if u.ahead != nil {
				u.ahead(tx)
			}
			return write(tx)
		})
		return err
	}
	err := try()
	if errors.Is(err, errBadPage) && f.repair() {
		err = try()
	}
	if isOutOfSpace(err) {
		if f.noteFull(); u.frees && f.releaseReserve() {
			err = try()
		}
	}
	if isOutOfSpace(err) {
		return fmt.Errorf("%w: %s", ErrFull, f.dir)
	}
	return err
}

// transact runs one transaction, and returns the file that it ran on.
func (f *folder) transact(writable bool, use func(tables) error) (*bolt.DB, error) {
	f.replacing.RLock()
	defer f.replacing.RUnlock()
	if writable {
		stats := f.db.Stats()
		f.db.NoFreelistSync = stats.FreePageN+stats.PendingPageN > maxWrittenFreePages || f.full.Load()
	}
	defer f.shedPages(writable)
	return f.db, transactBolt(f.db, writable, use)
}

// transactBolt does not use bbolt's Update. After a panic, that walks the whole
// tree on another goroutine, where a damaged page would end the process.
func transactBolt(db *bolt.DB, writable bool, use func(tables) error) error {
	return guarded(func() error {
		tx, err := db.Begin(writable)
		if err == nil {
			defer func() { _ = tx.Rollback() }() // it fails only if the transaction has ended
			b := &buckets{tx: tx}
			if refusal := use(b); refusal != nil && b.err == nil {
				return refusal
			}
			if err = b.err; err == nil && writable {
				err = tx.Commit()
			}
		}
		if err != nil {
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		return nil
	})
}

// buckets is a transaction on bbolt.
type buckets struct {
	tx  *bolt.Tx
	err error
}

func (*buckets) source() source { return source{} }

// cloned copies bytes out of the file. A damaged page can claim any length for them.
func cloned(data []byte) []byte {
	if len(data) > maxRowBytes {
		panic("a row is longer than any that is written") // guarded reports it with bbolt's own panics
	}
	return bytes.Clone(data)
}

func (b *buckets) get(t table, key []byte) []byte {
	return cloned(b.tx.Bucket([]byte(t)).Get(key))
}

// walk visits a span's rows until it is told to stop. They are valid only until the bucket changes.
func (b *buckets) walk(t table, keys span, visit func(row) bool) {
	c := b.tx.Bucket([]byte(t)).Cursor()
	key, value := c.Seek(keys.from)
	for key != nil && bytes.Compare(key, keys.to) < 0 && visit(row{key, value}) {
		key, value = c.Next()
	}
}

func (b *buckets) scan(t table, keys span, n int) (rows []row) {
	b.walk(t, keys, func(r row) bool {
		rows = append(rows, row{cloned(r.key), cloned(r.value)})
		return len(rows) < n
	})
	return rows
}

func (b *buckets) put(t table, key, value []byte) {
	b.err = errors.Join(b.err, b.tx.Bucket([]byte(t)).Put(key, value))
}

// trim leaves nothing, since bbolt only has to free pages and has no timeout. A repair thus never meets the rows of a deleted session.
func (b *buckets) trim(t table, keys span) bool {
	b.remove(t, keys)
	return true
}

func (b *buckets) remove(t table, keys span) {
	var found [][]byte
	b.walk(t, keys, func(r row) bool {
		found = append(found, cloned(r.key))
		uncache(b.tx, r.value)
		return true
	})
	for _, key := range found {
		b.err = errors.Join(b.err, b.tx.Bucket([]byte(t)).Delete(key))
	}
}
