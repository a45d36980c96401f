//go:build !amd64

package db

func locate(b *batch, count int, slots []uint32, cells []Value, width int) {
	locatePortably(b, count, slots, cells, width)
}
