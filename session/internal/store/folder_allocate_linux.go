package store

import (
	"os"

	"golang.org/x/sys/unix"
)

// allocate grows a file from one size to another without writing to it, and reports whether the disk has really
// set that room aside. Some file systems only pretend to. After a failure, the file has its old size.
func allocate(file *os.File, from, to int64) bool {
	const blockBytes = 512
	var info unix.Stat_t
	fd := int(file.Fd())
	if unix.Fallocate(fd, 0, from, to-from) == nil && unix.Fstat(fd, &info) == nil && info.Blocks*blockBytes >= to {
		return true
	}
	_ = file.Truncate(from) // the caller cuts the file to size in any case
	return false
}
