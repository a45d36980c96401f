//go:build !linux

package machine

func adviseHugePages([]byte) uintptr { return 0 }

func populate(_, _ uintptr) {}
