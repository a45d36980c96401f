package cli

import (
	"cmp"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/machine"
)

// AddMemoryFlag declares --memory, which refuses a size that CheckMemory does.
func AddMemoryFlag(flags *pflag.FlagSet, bytes *int64, usage string) {
	flags.Var(memoryFlag{(*machine.Bytes)(bytes)}, "memory", usage)
}

type memoryFlag struct{ *machine.Bytes }

func (f memoryFlag) Set(text string) error {
	if err := f.Bytes.Set(text); err != nil {
		return err
	}
	return CheckMemory(int64(*f.Bytes))
}

// CheckMemory refuses a limit on memory that the process would crash before it reached.
func CheckMemory(bytes int64) error {
	if room := machine.Addressable(); room > 0 && bytes > room {
		return fmt.Errorf("the limit on address space (ulimit -v) leaves room for only about %v; raise it, or give a smaller --memory or none", machine.Bytes(room&^(1<<20-1)))
	}
	return nil
}

// MemoryOrDefault returns the limit on memory for a value of --memory, which is zero if the flag is not given.
func MemoryOrDefault(bytes int64) int64 {
	return cmp.Or(bytes, machine.Memory()/2, engine.DefaultMemory)
}
