package machine

import (
	"runtime"
	"runtime/debug"
	"testing"
)

const limit = 64 << 20

// quietCeiling returns a ceiling in a process whose runtime starts no collection of its own.
func quietCeiling(t *testing.T) *Ceiling {
	t.Setenv("GOMEMLIMIT", "off")
	percent := debug.SetGCPercent(-1)
	t.Cleanup(func() { debug.SetGCPercent(percent) })
	debug.FreeOSMemory()
	return NewCeiling(limit)
}

// array keeps the compiler from leaving out an allocation.
var array []byte

func TestDroppedArraysAreGivenBackBeforeANewOnePassesTheCeiling(t *testing.T) {
	c := quietCeiling(t)
	for size := int64(8 << 20); size < limit; size += size / 4 {
		if array = nil; !c.MakeRoom(size, true) {
			t.Fatalf("%d bytes were refused", size)
		}
		if array = make([]byte, size); readHeap().held > c.most+largeBytes {
			t.Fatalf("with an array of %d bytes, the runtime holds %d", size, readHeap().held)
		}
	}
	array = nil
}

func TestFarFromTheCeilingNothingIsCollected(t *testing.T) {
	p, before := NewPool(quietCeiling(t)), readHeap().collections
	for range 100_000 { // as a small request does
		if !p.Take(64<<10, true) {
			t.Fatal("a small request was refused")
		}
		p.Give(64 << 10)
	}
	if n := readHeap().collections - before; n > 0 {
		t.Errorf("there were %d collections", n)
	}
}

func TestBytesThatAreAdmittedButNotYetAllocatedCount(t *testing.T) {
	c, before := quietCeiling(t), readHeap().collections
	array = make([]byte, limit/2)
	array = nil
	for want := range int64(2) {
		if !c.MakeRoom(limit/3, true) || readHeap().collections-before != want {
			t.Errorf("call %d was refused, or there were %d collections", want+1, readHeap().collections-before)
		}
	}
}

func TestMemoryThatNobodyCountsIsRefusedToSaturationFirstAndToTinyRequestsNever(t *testing.T) {
	c := quietCeiling(t)
	uncounted := [][]byte{make([]byte, limit+limit/32+limit/128)}
	if c.MakeRoom(largeBytes, false) || c.MakeRoom(tinyBytes, true) || !c.MakeRoom(tinyBytes, false) {
		t.Error("just over the ceiling, only small work should be admitted")
	}
	uncounted = append(uncounted, make([]byte, limit/16))
	if c.MakeRoom(largeBytes-1, false) || c.MakeRoom(tinyBytes, false) || !c.MakeRoom(tinyBytes-1, false) {
		t.Error("far over the ceiling, only tiny requests should be admitted")
	}
	if runtime.KeepAlive(uncounted); !c.MakeRoom(limit/2, true) {
		t.Error("saturation is still refused after the memory was dropped")
	}
}

func TestAPoolCollectsDroppedArraysLongBeforeTheCeiling(t *testing.T) {
	const size = 4 << 20
	c := quietCeiling(t)
	c.most += 1 << 40
	p, before := NewPool(c), readHeap().held
	for range 100 {
		p.Take(size, true)
		array = make([]byte, size)
		p.Give(size)
	}
	if array = nil; readHeap().held-before > 4*leastDropped {
		t.Errorf("the runtime holds %d bytes more", readHeap().held-before)
	}
}

func TestRoomThatIsOnlyHeldBackStartsFewCollections(t *testing.T) {
	const size = 2 * leastDropped
	c := quietCeiling(t)
	c.most += 1 << 40
	p, before := NewPool(c), readHeap()
	for range 100 { // as a schedule does
		p.Take(size, true)
		p.Give(size)
	}
	if n := readHeap().collections - before.collections; n > 1 {
		t.Errorf("there were %d collections", n)
	}
	for range 20 {
		p.Take(size, true)
		array = make([]byte, size)
		array = nil
		p.Give(size)
	}
	if grown := readHeap().held - before.held; grown > 4*size {
		t.Errorf("arrays that were really dropped have left %d bytes", grown)
	}
}

func TestALazyPoolAsksForItsLimitOnceItMattersAndHoldsIt(t *testing.T) {
	quietCeiling(t)
	asked := 0
	p := NewLazyPool(func() int64 { asked++; return limit })
	if !p.Take(smallEngine, true) || asked != 0 {
		t.Errorf("a small engine is refused, or made the pool ask %d times", asked)
	}
	if p.Take(limit*3/4, true) || !p.Take(limit*3/4, false) || p.Take(limit/4, false) || asked != 1 {
		t.Errorf("the pool has granted %d bytes, and asked %d times", p.used, asked)
	}
}
