//go:build unix

package store

import (
	"errors"
	"os"
	"sync"
	"syscall"
	"time"
)

// lockFolder keeps other processes out of a folder. bbolt locks its file too, but that
// does not cover the moments in which the file is created or replaced.
func lockFolder(dir string) (unlock func(), err error) {
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	// Some network file systems cannot lock a folder. On those, bbolt's lock has to do.
	for start := time.Now(); errors.Is(syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK); time.Sleep(50 * time.Millisecond) {
		if time.Since(start) > time.Second {
			return nil, errors.Join(ErrInUse, f.Close())
		}
	}
	return sync.OnceFunc(func() { _ = f.Close() }), nil
}

// inherit gives a file the owner and the permissions of the one that it replaces. A server that may write
// the old file only as a member of its group cannot give the new one away, and keeps it.
func inherit(path string, old os.FileInfo) error {
	if owner, ok := old.Sys().(*syscall.Stat_t); ok && os.Chown(path, int(owner.Uid), int(owner.Gid)) != nil {
		_ = os.Chown(path, -1, int(owner.Gid))
	}
	return os.Chmod(path, old.Mode().Perm())
}
