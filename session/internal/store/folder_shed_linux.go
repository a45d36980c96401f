package store

import (
	"os"
	"syscall"

	bolt "go.etcd.io/bbolt"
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
