package batch

import (
	"context"
	"sync"
	"time"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// againAlone returns a worker that runs an item a second time, while no other runs, if it has been short of memory.
// Items share their tenant's memory, so that may have been its neighbours' doing. The first
// outcome stands if the item falls due before the second try has ended.
func againAlone(work Worker, turns *sync.RWMutex) Worker {
	return func(ctx context.Context, task Task, deliver func(*pb.BatchResult) error) error {
		var crowded *pb.BatchResult
		turns.RLock()
		err := work(ctx, task, func(result *pb.BatchResult) error {
			if !shortOfMemory(result) {
				return deliver(result)
			}
			crowded = result
			return nil
		})
		if turns.RUnlock(); err != nil || crowded == nil {
			return err
		}
		turns.Lock()
		defer turns.Unlock()
		if !task.Due.IsZero() && time.Until(task.Due) <= 0 {
			return deliver(crowded)
		}
		return work(ctx, task, func(result *pb.BatchResult) error {
			if !task.Due.IsZero() && stoppedByTime(result) && crowded.GetError() == nil {
				return deliver(crowded)
			}
			return deliver(result)
		})
	}
}

func shortOfMemory(result *pb.BatchResult) bool {
	const stop = pb.StopReason_STOP_REASON_MEMORY_LIMIT
	reply := result.GetResponse()
	return reply.GetStopReason() == stop || reply.GetFinalStopReason() == stop || result.GetError().GetReason() == string(engine.KindMemory)
}

func stoppedByTime(result *pb.BatchResult) bool {
	return result.GetResponse().GetStopReason() == pb.StopReason_STOP_REASON_TIME_LIMIT
}
