package crew

import (
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// generous lends any number of processors.
type generous struct {
	out      atomic.Int32
	recalled atomic.Bool
}

func (g *generous) Borrow() bool   { return g.out.Add(1) > 0 }
func (g *generous) Recalled() bool { return g.recalled.Load() }
func (g *generous) Return()        { g.out.Add(-1) }
func (g *generous) Eager()         {}

func panicOf(f func()) (value any) {
	defer func() { value = recover() }()
	f()
	return nil
}

func TestEachPartIsDoneOnceWithAnyNumberOfHelpers(t *testing.T) {
	for helpers := range 4 {
		lender, done := new(generous), make([]int, 10_000)
		c := New(lender, helpers)
		c.Share(len(done), func(part int) { done[part]++ }, func() {
			if int(lender.out.Load()) > helpers {
				t.Errorf("more than %d processors are borrowed", helpers)
			}
		})
		c.Dismiss()
		for part, times := range done {
			if times != 1 || lender.out.Load() != 0 {
				t.Fatalf("with %d helpers, part %d was done %d times, and %d processors are kept", helpers, part, times, lender.out.Load())
			}
		}
	}
}

func TestNoPartRunsOnAfterACheckpointHasRaised(t *testing.T) {
	c := New(new(generous), 3)
	defer c.Dismiss()
	var running atomic.Int32
	value := panicOf(func() {
		c.Share(1<<30, func(int) {
			running.Add(1)
			time.Sleep(time.Millisecond)
			running.Add(-1)
		}, func() { panic("stop") })
	})
	if value != "stop" || running.Load() != 0 {
		t.Errorf("got %v, with %d parts running", value, running.Load())
	}
}

func TestIdleLendsOnlyWhatNoRequestUses(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	var first, second Idle
	first.Enter()
	defer first.Return()
	if !first.Borrow() || first.Borrow() || first.Recalled() {
		t.Fatal("one of two processors is idle")
	}
	defer first.Return()
	second.Enter()
	defer second.Return()
	if !first.Recalled() {
		t.Error("the second request has no processor")
	}
}

// helped offers a job of one part until a helper has taken it, since one that is kept from running for long leaves without.
func helped(c *Crew, do func()) {
	for done := false; !done; {
		var begun atomic.Bool
		j := c.Offer(1, func(int) {
			begun.Store(true)
			do()
		})
		j.Close()
		done = begun.Load()
	}
}

func TestAHelpersPanicReachesWhoeverOfferedTheWork(t *testing.T) {
	c := New(new(generous), 1)
	defer c.Dismiss()
	for _, work := range []func(){
		func() { c.Share(100, func(int) { panic("bug") }, func() {}) },
		func() { helped(c, func() { panic("bug") }) },
	} {
		if value := fmt.Sprint(panicOf(work)); !strings.HasPrefix(value, "bug") || !strings.Contains(value, "crew_test.go") {
			t.Errorf("got %s", value)
		}
	}
}

func TestARecalledHelperReturnsItsProcessorAfterItsPart(t *testing.T) {
	lender := new(generous)
	c := New(lender, 1)
	defer c.Dismiss()
	helped(c, func() { lender.recalled.Store(true) })
	for lender.out.Load() != 0 {
		runtime.Gosched()
	}
	if j := c.Offer(1, func(int) {}); !j.Take() {
		t.Error("a helper has worked without a processor")
	}
}

func TestEachTaskOfAWaveIsDoneOnceByAHelperOrLeft(t *testing.T) {
	c := New(new(Idle), 3)
	defer c.Dismiss()
	for round := range 200 {
		var wave Wave
		var runs [WaveTasks]atomic.Int32
		wave.Offer(c, WaveTasks, func(task int) bool { runs[task].Add(1); return task%3 != 0 })
		for task := range WaveTasks {
			if task == round%WaveTasks {
				wave.Withdraw()
			}
			if done, runs := wave.Await(task), runs[task].Load(); runs > 1 || done != (runs == 1 && task%3 != 0) {
				t.Fatalf("task %d ran %d times, and counts as done: %v", task, runs, done)
			}
		}
		wave.Withdraw()
	}
}
