//go:build !linux

package store

func (*folder) shedPages(bool) {}
