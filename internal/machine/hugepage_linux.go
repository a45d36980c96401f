package machine

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHugePages asks the kernel for huge pages under a large allocation, which starts at a page. It returns its address.
func adviseHugePages(memory []byte) uintptr {
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE)
	return uintptr(unsafe.Pointer(unsafe.SliceData(memory)))
}

// populate has the kernel provide the pages of a part of the heap. That changes no byte, so the memory may be in use.
// It goes a huge page at a time, since the process's own page faults may have to wait meanwhile.
func populate(start, bytes uintptr) {
	const hugePage = 2 << 20
	for at := start; at < start+bytes; at += hugePage {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, at, hugePage, unix.MADV_POPULATE_WRITE)
	}
}
