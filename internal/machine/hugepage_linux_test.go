package machine

import (
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"testing"
)

// This depends on how Go lays out a frame and frees a stack, so a new release of Go could undo it without any other sign.
func TestTheHeapGrowsOnHugePagesWithoutACollectionOrResidentMemory(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil {
		t.Skip("this kernel has no transparent huge pages")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	debug.FreeOSMemory()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	growHeapOnHugePages()
	runtime.ReadMemStats(&after)
	const slack = 4 << 20
	if ready := after.HeapIdle - after.HeapReleased; ready < hugeHeap-slack || ready > hugeHeap+slack || after.NumGC != before.NumGC {
		t.Errorf("%d bytes are ready for the heap, after %d collections", ready, after.NumGC-before.NumGC)
	}
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Fatal(err)
	}
	advised, resident := 0, 0
	for _, area := range regexp.MustCompile(`(?s)\nSize: +(\d+) kB.*?\nRss: +(\d+) kB.*?\nVmFlags:([^\n]*)`).FindAllSubmatch(maps, -1) {
		if regexp.MustCompile(`\bhg\b`).Match(area[3]) {
			size, _ := strconv.Atoi(string(area[1]))
			rss, _ := strconv.Atoi(string(area[2]))
			advised, resident = advised+size<<10, resident+rss<<10
		}
	}
	if advised < hugeHeap-slack || resident > 4*slack {
		t.Errorf("%d bytes may have huge pages, and %d of them are resident", advised, resident)
	}
}
