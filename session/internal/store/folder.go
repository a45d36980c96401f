package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// fileName is the one file of a store in a folder.
const fileName = "sessions.db"

// OpenFolder opens the store in a folder, and makes both if need be.
func OpenFolder(dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	var b folder
	err := guarded(func() (err error) {
		b.db, err = bolt.Open(filepath.Join(dir, fileName), 0o600, &bolt.Options{Timeout: time.Second, FreelistType: bolt.FreelistMapType})
		return err
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		err = ErrInUse
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	if err := guarded(func() error { return b.db.Update(prepareBuckets) }); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", dir, err), b.close())
	}
	syncFolder(dir)
	syncFolder(filepath.Dir(dir))
	return &Store{backend: b}, nil
}

// syncFolder makes a new entry outlast a power cut, where the system lets it.
func syncFolder(dir string) {
	if f, err := os.Open(dir); err == nil {
		_ = f.Sync()
		_ = f.Close()
	}
}

func prepareBuckets(tx *bolt.Tx) error {
	meta, err := tx.CreateBucketIfNotExists([]byte("layout"))
	if err != nil {
		return err
	}
	key, ours := []byte("version"), strconv.Itoa(layoutVersion)
	if found := meta.Get(key); found != nil && string(found) != ours {
		return fmt.Errorf("%w: its layout has version %.20s, and this release knows %s", ErrTooNew, found, ours)
	}
	for _, t := range allTables {
		if _, err := tx.CreateBucketIfNotExists([]byte(t)); err != nil {
			return err
		}
	}
	return meta.Put(key, []byte(ours))
}

// guarded turns into an error the panic or the fault with which bbolt meets a damaged page.
func guarded(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: a page of the file cannot be read: %v", ErrDamaged, cause)
		}
	}()
	return f()
}

// folder is the backend on bbolt, which has one writer at a time.
type folder struct{ db *bolt.DB }

func (b folder) close() error { return b.db.Close() }

func (b folder) view(_ context.Context, read func(tables) error) error {
	return transactBolt(b.db.View, read)
}

func (b folder) update(_ context.Context, _ string, write func(tables) error) error {
	return transactBolt(b.db.Update, write)
}

func transactBolt(run func(func(*bolt.Tx) error) error, f func(tables) error) error {
	return guarded(func() error {
		var refusal error
		err := run(func(tx *bolt.Tx) error {
			b := &buckets{tx: tx}
			if err := f(b); b.err == nil {
				refusal = err
				return err
			}
			return b.err
		})
		if err != nil && refusal == nil {
			return fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		return err
	})
}

type buckets struct {
	tx  *bolt.Tx
	err error
}

func (b *buckets) get(t table, key []byte) []byte {
	return bytes.Clone(b.tx.Bucket([]byte(t)).Get(key))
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
		rows = append(rows, row{bytes.Clone(r.key), bytes.Clone(r.value)})
		return len(rows) < n
	})
	return rows
}

func (b *buckets) put(t table, key, value []byte) {
	b.err = errors.Join(b.err, b.tx.Bucket([]byte(t)).Put(key, value))
}

func (b *buckets) remove(t table, keys span) {
	var found [][]byte
	b.walk(t, keys, func(r row) bool {
		found = append(found, bytes.Clone(r.key))
		return true
	})
	for _, key := range found {
		b.err = errors.Join(b.err, b.tx.Bucket([]byte(t)).Delete(key))
	}
}
