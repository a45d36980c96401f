//go:build !linux

package machine

func growHeapOnHugePages() {}

func forgoHugePages() {}
