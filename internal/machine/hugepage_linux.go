package machine

import "syscall"

// adviseHugePages asks the kernel for huge pages under a large allocation, which starts at a page.
func adviseHugePages(memory []byte) { _ = syscall.Madvise(memory, syscall.MADV_HUGEPAGE) }
