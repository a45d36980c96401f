//go:build !linux

package budget

func adviseHugePages[T any]([]T) {}
