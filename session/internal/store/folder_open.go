package store

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// The files of a store in a folder. Only the first holds sessions.
const (
	fileName = "sessions.db"
	// newName is a file that is being written. It gets fileName only once it is whole and on disk.
	newName = "sessions.db.new"
	// repairedName is a whole file that is about to take a damaged one's place.
	repairedName = "sessions.db.repaired"
	// damagedPrefix, followed by a time, names a file as it was before a repair.
	damagedPrefix = "sessions.db.damaged-"
	reserveName   = "sessions.reserve"
)

// OpenFolder opens the store in a folder, and makes both if need be. It checks
// the file's tree, and repairs it if it has damaged pages. Repairs are logged.
func OpenFolder(dir string, log *slog.Logger) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	f := &folder{dir: dir, log: log}
	s := newStore(f, 0)
	f.damage = &s.damage
	var err error
	if f.unlock, err = lockFolder(dir); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	if err := f.open(); err != nil {
		f.unlock()
		return nil, fmt.Errorf("%s: %w", f.path(fileName), err)
	}
	_ = f.growReserve(reserveBytes) // if there is no room for it, the first write finds that out
	return s, nil
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }

func (f *folder) open() (err error) {
	if err = f.settleRepair(); err != nil {
		return err
	}
	if _, err = os.Lstat(f.path(fileName)); errors.Is(err, fs.ErrNotExist) {
		if err = f.writeNew(func(*bolt.DB) error { return nil }); err == nil {
			err = f.install(fileName)
		}
		syncFolder(filepath.Dir(f.dir))
	} else if err == nil {
		_ = os.Remove(f.path(newName)) // a crash may have left one
		_, err = f.rewrite(false)
	}
	if err == nil {
		f.db, err = openBolt(f.path(fileName), false)
	}
	return err
}

// openBolt creates a file only under newName. Under any other, an empty store would hide the loss of the file.
func openBolt(path string, readOnly bool) (db *bolt.DB, err error) {
	if _, err := os.Stat(path); err != nil && filepath.Base(path) != newName {
		return nil, err
	}
	err = guarded(func() (err error) {
		db, err = bolt.Open(path, 0o600, &bolt.Options{Timeout: time.Second, ReadOnly: readOnly, FreelistType: bolt.FreelistMapType, NoFreelistSync: true})
		return err
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		err = ErrInUse
	}
	return db, err
}

// writeNew writes a whole store under newName, with the rows that fill puts in it. If it fails, it leaves no file.
func (f *folder) writeNew(fill func(*bolt.DB) error) (err error) {
	path := f.path(newName)
	_ = os.Remove(path)
	defer func() {
		if err != nil {
			_ = os.Remove(path)
		}
	}()
	db, err := openBolt(path, false)
	if err != nil {
		return err
	}
	db.NoSync, db.NoFreelistSync = true, false
	if err = db.Update(createBuckets); err == nil {
		err = fill(db)
	}
	return errors.Join(err, db.Sync(), db.Close())
}

// install gives a name to the file that writeNew has written.
func (f *folder) install(name string) error {
	// An administrator may compact the folder of a server that runs as another user.
	if old, err := os.Stat(f.path(fileName)); err == nil {
		if err := inherit(f.path(newName), old); err != nil {
			return errors.Join(err, os.Remove(f.path(newName)))
		}
	}
	return f.rename(newName, name)
}

func (f *folder) rename(from, to string) error {
	defer syncFolder(f.dir)
	return os.Rename(f.path(from), f.path(to))
}

// syncFolder makes a new entry outlast a power cut, where the system lets it.
func syncFolder(dir string) {
	if f, err := os.Open(dir); err == nil {
		_ = f.Sync()
		_ = f.Close()
	}
}

// The layout's version is kept in a bucket of its own.
const layoutBucket, versionKey = "layout", "version"

func createBuckets(tx *bolt.Tx) error {
	for _, t := range allTables {
		if _, err := tx.CreateBucket([]byte(t)); err != nil {
			return err
		}
	}
	layout, err := tx.CreateBucket([]byte(layoutBucket))
	if err != nil {
		return err
	}
	return layout.Put([]byte(versionKey), []byte(strconv.Itoa(firstLayout)))
}

func (b *buckets) raiseLayout() {
	b.put(layoutBucket, []byte(versionKey), []byte(strconv.Itoa(latestLayout)))
}

// copyLayout gives a new file the version of one that checkLayout has accepted.
func copyLayout(from, to *bolt.DB) error {
	var version []byte
	err := transactBolt(from, false, func(tx tables) error {
		version = tx.get(layoutBucket, []byte(versionKey))
		return nil
	})
	if err != nil {
		return err
	}
	return transactBolt(to, true, func(tx tables) error {
		tx.put(layoutBucket, []byte(versionKey), version)
		return nil
	})
}

func checkLayout(tx *bolt.Tx) error {
	layout := tx.Bucket([]byte(layoutBucket))
	if layout == nil {
		return errors.New("it has no table of sessions")
	}
	if found := string(layout.Get([]byte(versionKey))); found != strconv.Itoa(firstLayout) && found != strconv.Itoa(latestLayout) {
		return fmt.Errorf("%w: its layout has version %.20s, and this release knows %d", ErrTooNew, found, latestLayout)
	}
	return nil
}
