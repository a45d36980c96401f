package index

//go:noescape
func locate(b *Batch, count int, slots []uint32, cells []Value, width int)
