//go:build !amd64

package index

func locate(b *Batch, count int, slots []uint32, cells []Value, width int) {
	locatePortably(b, count, slots, cells, width)
}
