package budget

import (
	"syscall"
	"unsafe"
)

// adviseHugePages asks the kernel to back a large array with huge pages, which
// spares most of its page faults and TLB misses.
func adviseHugePages(p unsafe.Pointer, size int) {
	const hugePage = 2 << 20
	skip := int(-uintptr(p) & (hugePage - 1))
	if whole := (size - skip) &^ (hugePage - 1); whole > 0 {
		// It is only advice: a kernel that refuses it leaves the array as it was.
		_ = syscall.Madvise(unsafe.Slice((*byte)(unsafe.Add(p, skip)), whole), syscall.MADV_HUGEPAGE)
	}
}
