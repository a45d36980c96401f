package db

//go:noescape
func locate(b *batch, count int, slots []uint32, cells []Value, width int)
