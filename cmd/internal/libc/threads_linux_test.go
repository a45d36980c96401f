//go:build !race

package libc

import (
	"fmt"
	"os"
	"runtime"
	"testing"
)

func mappedBytes(t *testing.T) (bytes int) {
	t.Helper()
	sizes, err := os.ReadFile("/proc/self/statm")
	if err == nil {
		_, err = fmt.Sscan(string(sizes), &bytes)
	}
	if err != nil {
		t.Fatal(err)
	}
	return bytes * os.Getpagesize()
}

func TestAThreadTakesFewAddresses(t *testing.T) {
	const threads = 64
	before, started := mappedBytes(t), make(chan struct{})
	for range threads {
		go func() {
			runtime.LockOSThread()
			started <- struct{}{}
			<-t.Context().Done()
		}()
		<-started
	}
	// The heap may have grown by an arena of its own meanwhile.
	if each := (mappedBytes(t) - before) / threads; each > 4<<20 {
		t.Errorf("each thread has taken %d bytes", each)
	}
}
