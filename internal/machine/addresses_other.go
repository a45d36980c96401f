//go:build !linux

package machine

func freeAddresses() (bytes uint64, limited bool) { return 0, false }
