package crew

import "syscall"

// yieldThread lets the system run another thread, so that polling costs little on a busy machine.
func yieldThread() { _, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) }
