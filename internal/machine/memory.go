// Package machine tells what this process may use of its machine: memory, and a folder.
package machine

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// Memory returns the least of the machine's bytes, the container's, and those that fit in the address space; zero if none can be told.
func Memory() int64 { return leastOf(memlimit.FromSystem, memlimit.FromCgroup, fromAddresses) }

// fromAddresses returns how much memory the free address space is good for, or zero if that has no limit.
// A heap takes more addresses than memory: the runtime never unmaps, and an array that grows does not fit the gaps that it has left.
func fromAddresses() (uint64, error) {
	const least = 8 << 20 // the runtime has mapped more than this for the heap already
	if free, limited := freeAddresses(); limited {
		return max(free/2, least), nil
	}
	return 0, nil
}

// Addressable returns the bytes that fit in the address space, or zero if that has no limit.
func Addressable() int64 { return leastOf(fromAddresses) }

// PhysicalMemory is Memory without regard to containers. It is much quicker to find out.
func PhysicalMemory() int64 { return leastOf(memlimit.FromSystem) }

func leastOf(providers ...memlimit.Provider) int64 {
	least := uint64(0)
	for _, ask := range providers {
		if n, err := ask(); err == nil && n > 0 && (least == 0 || n < least) {
			least = n
		}
	}
	return int64(min(least, math.MaxInt64))
}

// Bytes is a size that reads and prints with a unit, such as 4GiB.
type Bytes int64

var units = []struct {
	suffix string
	size   int64
}{{"TiB", 1 << 40}, {"GiB", 1 << 30}, {"MiB", 1 << 20}, {"KiB", 1 << 10}, {"TB", 1e12}, {"GB", 1e9}, {"MB", 1e6}, {"kB", 1e3}, {"B", 1}}

// Set reads a positive number with an optional unit.
func (b *Bytes) Set(text string) error {
	number, scale := strings.ToLower(strings.TrimSpace(text)), int64(1)
	for _, unit := range units {
		if rest, ok := strings.CutSuffix(number, strings.ToLower(unit.suffix)); ok {
			number, scale = strings.TrimSpace(rest), unit.size
			break
		}
	}
	n, err := strconv.ParseFloat(number, 64)
	if size := n * float64(scale); err == nil && size >= 1 && size < 1<<62 {
		*b = Bytes(size)
		return nil
	}
	return fmt.Errorf("%q is not a size, such as 512MiB or 4GiB", text)
}

func (b Bytes) String() string {
	for _, unit := range units[:4] {
		if b != 0 && int64(b)%unit.size == 0 {
			return strconv.FormatInt(int64(b)/unit.size, 10) + unit.suffix
		}
	}
	return strconv.FormatInt(int64(b), 10)
}

// Type names the kind of value in a flag's help.
func (Bytes) Type() string { return "size" }
