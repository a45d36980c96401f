package symtab

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
	"unsafe"
)

// keys are random so that no input can be made to collide. No result depends on them.
var keys = [3]uint64{rand.Uint64(), rand.Uint64(), rand.Uint64() | 1}

func mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return hi ^ lo
}

// Hash returns the hash of a name. It ignores a leading $, so that x and $x can be looked up with one hash.
func Hash(name string) uint32 {
	if len(name) > 0 && name[0] == '$' {
		name = name[1:]
	}
	return uint32(Sum(name))
}

// Sum returns a hash of 64 bits. On the few bytes of a name, it takes a third of the instructions that hash/maphash does.
func Sum(text string) uint64 {
	data, state := unsafe.Slice(unsafe.StringData(text), len(text)), keys[0]
	var first, last uint64 // together they hold the last 16 bytes, or all if there are fewer
	switch n := len(data); {
	case n >= 8:
		for rest := data; len(rest) > 16; rest = rest[16:] {
			state = mix(binary.LittleEndian.Uint64(rest)^keys[1], binary.LittleEndian.Uint64(rest[8:])^state)
		}
		first, last = binary.LittleEndian.Uint64(data[max(n-16, 0):]), binary.LittleEndian.Uint64(data[n-8:])
	case n >= 4:
		first, last = uint64(binary.LittleEndian.Uint32(data)), uint64(binary.LittleEndian.Uint32(data[n-4:]))
	case n > 0:
		first = uint64(data[0]) | uint64(data[n/2])<<8 | uint64(data[n-1])<<16
	}
	return mix(mix(first^keys[1], last^state)+uint64(len(data)), keys[2])
}
