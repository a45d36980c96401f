package tenant

import "syscall"

// yieldThread lets the system run another thread on this processor, if one is ready.
func yieldThread() { _, _, _ = syscall.Syscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) }
