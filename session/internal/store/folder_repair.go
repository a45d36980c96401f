package store

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"
)

// Both compaction and repair copy every row that can be read to a new file, which then takes the old one's place.
// A crash at any moment leaves one of the two files whole, under the store's name or else under repairedName.

// Compaction is the outcome of CompactFolder.
type Compaction struct {
	Before, After int64
	// Kept names the old file if it had damaged pages, and is otherwise empty.
	Kept string
}

// CompactFolder rewrites the store in a folder that no server is using, without its free and its damaged pages.
func CompactFolder(dir string) (result Compaction, err error) {
	f := &folder{dir: dir, log: slog.New(slog.DiscardHandler), damage: new(atomic.Int64)}
	if f.unlock, err = lockFolder(dir); err != nil {
		return result, fmt.Errorf("%s: %w", dir, err)
	}
	defer f.unlock()
	if err := f.settleRepair(); err != nil {
		return result, err
	}
	before, err := os.Stat(f.path(fileName))
	if err != nil {
		return result, err
	}
	if result.Kept, err = f.rewrite(true); err != nil {
		return result, fmt.Errorf("%s: %w", f.path(fileName), err)
	}
	after, err := os.Stat(f.path(fileName))
	if err == nil {
		result.Before, result.After = before.Size(), after.Size()
	}
	return result, err
}

// unusable is the error for a file from which we cannot tell what it should hold.
func unusable(cause any) error {
	return fmt.Errorf("this is not a whole store (%v); restore it from a backup, or move it away to start with no sessions", cause)
}

// rewrite replaces the closed file if it has damaged pages, or in any case if it is told to compact.
// It returns the name under which it has kept a damaged file.
func (f *folder) rewrite(compact bool) (kept string, err error) {
	info, err := os.Stat(f.path(fileName))
	if err != nil {
		return "", err
	} else if info.Size() == 0 {
		return "", unusable("the file is empty")
	}
	db, err := openBolt(f.path(fileName), true)
	if errors.Is(err, ErrInUse) || errors.Is(err, fs.ErrPermission) {
		return "", err
	} else if err != nil {
		return "", unusable(err)
	}
	damaged, err := f.readRows(db, nil)
	if err == nil && (len(damaged) > 0 || compact) {
		damaged, err = f.copyRows(db)
		compact = true
	}
	if err = errors.Join(err, db.Close()); err != nil || !compact {
		return "", err
	}
	return f.replace(damaged)
}

// repair replaces the open file after a transaction has met a damaged page, and reports whether it has.
// The caller holds the writing lock. Reads go on while the rows are copied.
func (f *folder) repair() bool {
	if time.Since(f.lastRepair) < repairPause {
		return false
	}
	damaged, err := f.copyRows(f.db)
	if err == nil {
		f.replacing.Lock()
		defer f.replacing.Unlock()
		if err = f.db.Close(); err == nil {
			_, err = f.replace(damaged)
		}
		// If no file opens, the closed one stays and makes the store unavailable.
		if db, failure := openBolt(f.path(fileName), false); failure == nil {
			f.db = db
		} else {
			err = errors.Join(err, failure)
		}
	}
	if err != nil || len(damaged) == 0 {
		f.lastRepair = time.Now()
	}
	if err != nil {
		f.log.Error("store not repaired", "error", err.Error())
	}
	return err == nil
}

// replace installs the new file. If the old one had damaged pages it is kept, since it may hold more than we could read.
// That takes only renames, because some volumes have no hard links and a copy may not fit.
func (f *folder) replace(damaged []table) (kept string, err error) {
	if len(damaged) == 0 {
		return "", f.install(fileName)
	}
	name := damagedPrefix + time.Now().UTC().Format("20060102T150405.000")
	if err = f.install(repairedName); err == nil {
		err = f.rename(fileName, name)
	}
	if err = errors.Join(err, f.settleRepair()); err != nil {
		return "", err
	}
	f.damage.Add(int64(len(damaged)))
	f.log.Error("store repaired", "pages", len(damaged), "kept", f.path(name))
	return f.path(name), nil
}

// settleRepair puts a repaired file in place if the damaged one has been moved away, and otherwise drops it.
func (f *folder) settleRepair() error {
	_, err := os.Lstat(f.path(fileName))
	if errors.Is(err, fs.ErrNotExist) {
		err = f.rename(repairedName, fileName)
	} else if err == nil {
		_ = os.Remove(f.path(repairedName))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// readRows visits every row that can be read. If visit is nil, it reads no values.
// It returns an entry for each damaged page, which names the page's table if it has one.
func (f *folder) readRows(db *bolt.DB, visit func(table, row) error) (damaged []table, err error) {
	file, err := os.Open(f.path(fileName))
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // it is only read
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	p := &pages{file: file, size: uint64(db.Info().PageSize)}
	err = guarded(func() error {
		return db.View(func(tx *bolt.Tx) error {
			if p.end = uint64(tx.Size()) / p.size; tx.Size() > info.Size() {
				return unusable("the file is cut short")
			}
			// The tree of the tables' names is small, and bbolt may read it once it is known to be sound.
			if _ = p.walk(uint64(tx.Cursor().Bucket().Root()), span{}, 0, nil); p.damaged > 0 {
				return unusable("its list of tables is damaged")
			}
			if err := checkLayout(tx); errors.Is(err, ErrTooNew) {
				return err
			} else if err != nil {
				return unusable(err)
			}
			p.checkFreelist(uint64(tx.ID() % 2))
			damaged = make([]table, p.damaged)
			for _, t := range allTables {
				if err := p.walkTable(tx, t, visit); err != nil {
					return err
				}
				for len(damaged) < p.damaged {
					damaged = append(damaged, t)
				}
			}
			return nil
		})
	})
	if errors.Is(err, errBadPage) {
		err = unusable(err)
	}
	return damaged, err
}

func (p *pages) walkTable(tx *bolt.Tx, t table, visit func(table, row) error) error {
	switch bucket := tx.Bucket([]byte(t)); {
	case bucket == nil:
		p.damaged++
		return nil
	case bucket.Root() != 0 && visit == nil:
		return p.walk(uint64(bucket.Root()), span{}, 0, nil)
	case bucket.Root() != 0:
		return p.walk(uint64(bucket.Root()), span{}, 0, func(r row) error { return visit(t, r) })
	case visit == nil:
		return nil
	default: // a small table lies inside the list of tables
		return bucket.ForEach(func(key, value []byte) error { return visit(t, row{cloned(key), cloned(value)}) })
	}
}

// copyRows writes what can be read of a file to the new one, and returns the damaged pages as readRows does.
func (f *folder) copyRows(from *bolt.DB) (damaged []table, err error) {
	const batchBytes = 16 << 20
	err = f.writeNew(func(to *bolt.DB) error {
		batch, size := map[table][]row{}, 0
		flush := func() error {
			defer clear(batch)
			return to.Update(func(tx *bolt.Tx) error {
				b := &buckets{tx: tx}
				for t, rows := range batch {
					tx.Bucket([]byte(t)).FillPercent = 1 // the rows come in order
					for _, r := range rows {
						b.put(t, r.key, r.value)
					}
				}
				return b.err
			})
		}
		damaged, err = f.readRows(from, func(t table, r row) error {
			if batch[t], size = append(batch[t], r), size+len(r.key)+len(r.value); size < batchBytes {
				return nil
			}
			size = 0
			return flush()
		})
		if err == nil {
			err = errors.Join(flush(), copyLayout(from, to))
		}
		if err == nil && len(damaged) > 0 {
			err = transactBolt(to, true, func(tx tables) error { return reconcile(tx, damaged) })
		}
		return err
	})
	if isOutOfSpace(err) {
		err = fmt.Errorf("the disk has no room for a copy of the sessions; make some, or move the folder to a larger disk: %w", err)
	}
	return damaged, err
}
