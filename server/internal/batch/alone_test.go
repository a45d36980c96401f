package batch

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

const (
	completed   = pb.StopReason_STOP_REASON_COMPLETED
	outOfMemory = pb.StopReason_STOP_REASON_MEMORY_LIMIT
	outOfTime   = pb.StopReason_STOP_REASON_TIME_LIMIT
)

func TestAnItemThatItsNeighbourHasLeftNoMemoryRunsAgainAlone(t *testing.T) {
	for _, shortage := range []*pb.BatchResult{
		resultOf(0, outOfMemory),
		{Outcome: &pb.BatchResult_Response{Response: &pb.OptimizeResponse{StopReason: pb.StopReason_STOP_REASON_STEP_LIMIT, FinalStopReason: outOfMemory}}},
		{Outcome: &pb.BatchResult_Error{Error: &pb.Failure{Reason: "MEMORY_EXHAUSTED"}}},
	} {
		var tries, running atomic.Int64
		var both, ended sync.WaitGroup
		both.Add(2)
		work := againAlone(func(_ context.Context, _ Task, deliver func(*pb.BatchResult) error) error {
			defer running.Add(-1)
			if others := running.Add(1) - 1; tries.Add(1) > 2 && others == 0 {
				return deliver(resultOf(0, completed))
			}
			both.Done()
			both.Wait()
			return deliver(shortage)
		}, new(sync.RWMutex))
		for range 2 {
			ended.Go(func() {
				if got := outcomeOf(t, work, Task{}); got != completed {
					t.Errorf("after %v, an item has ended with %v", shortage, got)
				}
			})
		}
		ended.Wait()
	}
}

func TestTheSecondTryIsTheLastAndCountsOnlyIfItEndsInTime(t *testing.T) {
	for _, c := range []struct {
		allowed      time.Duration
		second, want pb.StopReason
		tries        int
	}{
		{0, outOfMemory, outOfMemory, 2}, {0, outOfTime, outOfTime, 2},
		{time.Hour, completed, completed, 2}, {time.Hour, outOfTime, outOfMemory, 2}, {time.Second, completed, outOfMemory, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			task, tries := Task{}, 0
			if c.allowed > 0 {
				task.Due = time.Now().Add(c.allowed)
			}
			work := againAlone(func(_ context.Context, _ Task, deliver func(*pb.BatchResult) error) error {
				time.Sleep(time.Minute)
				tries++
				return deliver(resultOf(0, []pb.StopReason{outOfMemory, c.second}[tries-1]))
			}, new(sync.RWMutex))
			if got := outcomeOf(t, work, task); got != c.want || tries != c.tries {
				t.Errorf("%+v gave %v, after %d tries", c, got, tries)
			}
		})
	}
}

func outcomeOf(t *testing.T, work Worker, task Task) (stop pb.StopReason) {
	deliveries := 0
	if err := work(t.Context(), task, func(result *pb.BatchResult) error {
		stop, deliveries = result.GetResponse().GetStopReason(), deliveries+1
		return nil
	}); err != nil || deliveries != 1 {
		t.Errorf("%v, after %d deliveries", err, deliveries)
	}
	return stop
}
