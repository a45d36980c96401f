//go:build !linux

package crew

func yieldThread() {}
