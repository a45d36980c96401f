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
