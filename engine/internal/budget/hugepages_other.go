//go:build !linux

package budget

import "unsafe"

func adviseHugePages(unsafe.Pointer, int) {}
