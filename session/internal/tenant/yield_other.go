//go:build !linux

package tenant

func yieldThread() {}
