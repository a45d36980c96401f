// Package prefetch asks the processor to bring memory into its cache, without waiting for it.
//
// In a large table nearly every lookup misses the cache, and a miss takes as long as ten lookups that do not.
// An ordinary read of the same memory would hold up all later work. Go has no way to ask for less, so
// the loop is in assembly.
package prefetch

import "unsafe"

// Each fetches s[i*stride] for each i of indexes. It changes nothing, and an index that is out of range does no harm.
func Each[T any](s []T, stride int, indexes []uint32) {
	var element T
	each(unsafe.Pointer(unsafe.SliceData(s)), uintptr(stride)*unsafe.Sizeof(element), unsafe.SliceData(indexes), len(indexes))
}

// lines numbers the cache lines that one call of each can fetch for Range.
var lines = [...]uint32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23}

// Range fetches the start of s[from:][:n], or whatever part of that lies within the capacity of s.
// The processor foresees a sequential read by itself, but not far enough ahead.
func Range[T any](s []T, from, n int) {
	const lineBytes = 64
	var element T
	if from < cap(s) {
		count := min((n*int(unsafe.Sizeof(element))+lineBytes-1)/lineBytes, len(lines))
		each(unsafe.Pointer(&s[:cap(s)][from]), lineBytes, &lines[0], count)
	}
}
