package machine

import (
	"iter"
	"syscall"
	"unsafe"
)

// hugeHeap is how much of the heap lies on huge pages, besides the engine's large arrays.
const hugeHeap = 128 << 20

// growHeapOnHugePages has the runtime map the next part of the heap, and asks the kernel for huge pages under it.
// That spares a short program most of its page faults.
//
// Advice holds only for memory that is mapped, so the runtime must first allocate that part and free it again. An array
// would need a collection for that, which takes a tenth of a short program's time. A stack is freed as soon as its goroutine ends.
func growHeapOnHugePages() {
	const hugePage = 2 << 20
	var top uintptr
	// Unlike a channel, a coroutine hands control back only after its stack has been freed.
	run, stop := iter.Pull(func(func(struct{}) bool) { top = growStack(nil) })
	defer stop()
	run()
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, (top-hugeHeap)&^(hugePage-1), hugeHeap, syscall.MADV_HUGEPAGE) // it is only advice
}

// forgoHugePages has the kernel give the process no more huge pages, whatever advice it has had.
func forgoHugePages() {
	const setTHPDisable = 41                                                    // PR_SET_THP_DISABLE
	_, _, _ = syscall.Syscall6(syscall.SYS_PRCTL, setTHPDisable, 1, 0, 0, 0, 0) // without it, the limit is only kept less closely
}

// filler makes a stack of hugeHeap bytes. Passing it takes two copies, and a stack's size is rounded up to a power of two.
type filler [hugeHeap / 4]byte

// growStack returns an address at the top of the stack. Its frame has room for a call that it never makes, and so stays untouched.
//
//go:noinline
func growStack(never *filler) uintptr {
	if never != nil {
		take(*never)
	}
	var here byte
	return uintptr(unsafe.Pointer(&here))
}

//go:noinline
func take(filler) {}
