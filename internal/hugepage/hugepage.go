// Package hugepage asks for huge pages, which spare a large array most of its page faults and TLB misses.
package hugepage

import "unsafe"

const size = 2 << 20

// Advise asks the kernel to back the whole huge pages within s. It is only advice, which may change nothing.
func Advise[T any](s []T) {
	var element T
	start := unsafe.Pointer(unsafe.SliceData(s))
	skip := int(-uintptr(start) & (size - 1))
	if whole := (len(s)*int(unsafe.Sizeof(element)) - skip) &^ (size - 1); whole > 0 {
		advise(unsafe.Slice((*byte)(unsafe.Add(start, skip)), whole))
	}
}
