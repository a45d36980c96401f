// Package batch runs the items of a BatchOptimize side by side, divides the call's time among them, and gathers their
// results into messages. It knows nothing of what an item does.
package batch

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Task is one item that a worker is to do.
type Task struct {
	Index int
	// Due is when the item should have its answer. It is zero if the call has no deadline.
	Due time.Time
}

// Worker does one item at a time, and gives its result to deliver, which may wait for the client. If
// it returns an error, the whole batch fails.
type Worker func(ctx context.Context, task Task, deliver func(*pb.BatchResult) error) error

// Run has the workers do so many items, and sends the results. It returns once no worker is running.
func Run(ctx context.Context, items int, workers []Worker, send func(*pb.BatchOptimizeResponse) error) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	out, clock := newOutbox(ctx), newClock(ctx, len(workers))
	var next atomic.Int64
	var running sync.WaitGroup
	var turns sync.RWMutex
	for _, work := range workers {
		if len(workers) > 1 {
			work = againAlone(work, &turns)
		}
		running.Go(func() {
			var buffer []byte
			for index := int(next.Add(1) - 1); index < items && ctx.Err() == nil; index = int(next.Add(1) - 1) {
				err := work(ctx, Task{index, clock.due(items - index)}, func(result *pb.BatchResult) error {
					clock.note(result)
					result.Index = new(uint32(index))
					return out.put(result, &buffer)
				})
				if err != nil {
					fail(err)
				}
			}
		})
	}
	ended := make(chan struct{})
	go func() {
		running.Wait()
		close(ended)
	}()
	if err := out.forward(ended, send); err != nil {
		fail(err)
	}
	<-ended
	if out.sent == items {
		return nil
	}
	return context.Cause(ctx)
}

// clock divides the time until a call's deadline.
//
// Equal shares would stop a large item among many small ones, and leave most of the time unused. So an item
// may take up to half of what is left, and less and less of it as items turn out to take all that they get.
type clock struct {
	// end is zero if there is no deadline.
	end     time.Time
	workers int
	// stopped counts the items that time has stopped.
	stopped atomic.Int64
}

func newClock(ctx context.Context, workers int) *clock {
	c := &clock{workers: workers}
	if deadline, ok := ctx.Deadline(); ok {
		c.end = deadline.Add(-time.Until(deadline) / 16) // the last message has to arrive
	}
	return c
}

// due returns the time by which an item that begins now should end, if so many are left with it.
func (c *clock) due(left int) time.Time {
	if c.end.IsZero() {
		return time.Time{}
	}
	now, rounds := time.Now(), (left+c.workers-1)/c.workers
	return now.Add(c.end.Sub(now) / time.Duration(min(rounds, 2+4*int(c.stopped.Load())/c.workers)))
}

func (c *clock) note(result *pb.BatchResult) {
	if stoppedByTime(result) {
		c.stopped.Add(1)
	}
}
