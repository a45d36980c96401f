package machine

import (
	"fmt"
	"math"
	"os"
	"syscall"
)

// freeAddresses returns how much more the process may map under its limit on address space, which ulimit -v sets.
// Go's runtime has reserved more than a GiB before main begins.
func freeAddresses() (bytes uint64, limited bool) {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur > math.MaxInt64 {
		return 0, false
	}
	var pages uint64
	sizes, _ := os.ReadFile("/proc/self/statm") // without /proc, the whole limit counts as free
	_, _ = fmt.Sscan(string(sizes), &pages)
	return limit.Cur - min(pages*uint64(os.Getpagesize()), limit.Cur), true
}
