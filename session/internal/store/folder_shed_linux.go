package store

import (
	"os"
	"syscall"
	"unsafe"

	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

// shedEvery is the number of reads between sheddings. A write, which waits for the disk anyway, always sheds.
const shedEvery = 4

// shedPages takes the file's pages out of the process's resident size. bbolt maps the whole file, so
// every page that it has ever read would otherwise count there. The pages stay in the system's cache, and
// the mapping stays valid for other transactions. The caller holds replacing, and is in no transaction.
func (f *folder) shedPages(wrote bool) {
	if !wrote && f.reads.Add(1)%shedEvery != 0 {
		return
	}
	// An open transaction keeps the mapping where it is. If anything fails, the pages merely stay.
	_ = guarded(func() error {
		return f.db.View(func(tx *bolt.Tx) error {
			// The advice would erase any memory beyond the mapping, and a damaged file may claim more pages than it has.
			file, err := os.Stat(f.path(fileName))
			if err == nil {
				_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, f.db.Info().Data, uintptr(min(tx.Size(), file.Size())), syscall.MADV_DONTNEED)
			}
			return err
		})
	})
}

// folioBytes is the most that the kernel caches, and maps, as one piece.
const folioBytes = 2 << 20

// uncache drops the pages around a large value that is about to be deleted, from the process and from the system's
// cache. Deleting reads only the head of each value. But while that is cached, the kernel maps all that it has cached
// with it, so one transaction would otherwise make a whole session resident. If anything fails, the pages merely stay.
func uncache(tx *bolt.Tx, value []byte) {
	if len(value) < folioBytes/32 {
		return
	}
	file, err := os.Open(tx.DB().Path())
	if err != nil {
		return
	}
	defer file.Close() //nolint:errcheck // nothing is written to it
	info, err := file.Stat()
	if err != nil {
		return
	}
	// A value that this transaction has put lies outside the mapping.
	base, size := tx.DB().Info().Data, uintptr(min(tx.Size(), info.Size()))
	at := uintptr(unsafe.Pointer(unsafe.SliceData(value))) - base
	if at >= size {
		return
	}
	from, to := at&^(folioBytes-1), min((at+uintptr(len(value)))|(folioBytes-1)+1, size)
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, base+from, to-from, syscall.MADV_DONTNEED)
	_ = unix.Fadvise(int(file.Fd()), int64(from), int64(to-from), unix.FADV_DONTNEED)
}
