package budget

import (
	"syscall"
	"unsafe"
)

const hugePage = 2 << 20

// adviseHugePages asks the kernel to back the whole huge pages within s, which spares a
// large array most of its page faults and TLB misses. The kernel is free to ignore it.
func adviseHugePages[T any](s []T) {
	var element T
	start := unsafe.Pointer(unsafe.SliceData(s))
	skip := int(-uintptr(start) & (hugePage - 1))
	if whole := (len(s)*int(unsafe.Sizeof(element)) - skip) &^ (hugePage - 1); whole > 0 {
		_ = syscall.Madvise(unsafe.Slice((*byte)(unsafe.Add(start, skip)), whole), syscall.MADV_HUGEPAGE)
	}
}
