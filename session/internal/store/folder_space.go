package store

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strings"
	"syscall"
)

// bbolt never writes over a page that is in use, so even a deletion needs room. The store therefore keeps a reserve,
// a file that only takes space. When the disk is full, it refuses the writes that add data, and gives the reserve
// up for those that remove some. It takes writes again once the disk or the file's free pages have room to spare.
const (
	reserveBytes = 8 << 20
	// spareBytes is the room beyond the reserve with which the disk no longer counts as full.
	spareBytes = 2 << 20
)

// isOutOfSpace goes by the error's text, which is all that bbolt keeps of a failure to grow its file.
func isOutOfSpace(err error) bool {
	causes := []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT}
	if runtime.GOOS == "windows" {
		const handleDiskFull, diskFull = 39, 112
		causes = append(causes, handleDiskFull, diskFull)
	}
	// Joined errors have a line each.
	return err != nil && slices.ContainsFunc(causes, func(cause syscall.Errno) bool { return strings.Contains(err.Error()+"\n", cause.Error()+"\n") })
}

// growReserve brings the reserve up to a size, and then cuts it back to at most reserveBytes.
// If there is not that much room, it keeps what it has got, which deletions can still claim.
func (f *folder) growReserve(size int64) error {
	file, err := os.OpenFile(f.path(reserveName), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	has, err := file.Seek(0, io.SeekEnd)
	if err == nil && has < size && allocate(file, has, size) {
		has = size
	}
	if err == nil && has < size {
		// The bytes are random so that a file system that compresses cannot save their room.
		var more int64
		more, err = io.CopyN(file, rand.NewChaCha8([32]byte{}), size-has)
		// Some file systems find out only now that they have no room.
		has, err = has+more, errors.Join(err, file.Sync())
	}
	f.reserved = min(has, reserveBytes)
	return errors.Join(err, file.Close(), os.Truncate(f.path(reserveName), f.reserved))
}

// releaseReserve reports whether there was a reserve to give up.
func (f *folder) releaseReserve() bool {
	f.reserved = 0
	return os.Remove(f.path(reserveName)) == nil
}

// noteFull follows a write that has found no room. The caller holds the writing lock.
func (f *folder) noteFull() {
	if !f.full.Swap(true) {
		f.freeWhenFull = f.space().Free
	}
}

// isFull reports whether writes that add data must be refused. The caller holds the writing lock.
func (f *folder) isFull() bool {
	// Whatever is missing from the reserve can also lie inside the file, as free pages.
	wanted, wantedFree := int64(reserveBytes), reserveBytes-f.reserved
	if f.full.Load() {
		// The pages that were free when a write failed are too scattered to be of use.
		wanted, wantedFree = wanted+spareBytes, max(wantedFree, f.freeWhenFull)+spareBytes
	}
	if wantedFree > 0 {
		f.full.Store(f.space().Free < wantedFree && isOutOfSpace(f.growReserve(wanted)))
	}
	if !f.full.Load() {
		f.freeWhenFull = 0
	}
	return f.full.Load()
}

func (f *folder) space() (space Space) {
	f.replacing.RLock()
	defer f.replacing.RUnlock()
	if info, err := os.Stat(f.path(fileName)); err == nil {
		space.File = info.Size()
	}
	stats := f.db.Stats()
	space.Free = int64(stats.FreePageN+stats.PendingPageN) * int64(os.Getpagesize())
	return space
}

func (f *folder) checkRoom() error {
	// During a long write or a repair, the last finding stands.
	if f.writing.TryLock() {
		defer f.writing.Unlock()
		if !f.isFull() && f.reserved < reserveBytes {
			_ = f.growReserve(reserveBytes) // if the disk has no room for it, the file's free pages do
		}
	}
	if f.full.Load() {
		return ErrFull
	}
	return nil
}
