//go:build !linux

package machine

func adviseHugePages([]byte) {}
