package batch

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/protobuf/proto"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func resultOf(size int, stop pb.StopReason) *pb.BatchResult {
	return &pb.BatchResult{Outcome: &pb.BatchResult_Response{Response: &pb.OptimizeResponse{RulesDigest: strings.Repeat("x", size), StopReason: stop}}}
}

func TestEachResultComesOnceInMessagesOfBoundedSize(t *testing.T) {
	work := func(_ context.Context, task Task, deliver func(*pb.BatchResult) error) error {
		return deliver(resultOf([]int{0, 100, 50_000, 2 * messageBytes}[task.Index%4], 0))
	}
	var seen []uint32
	err := Run(t.Context(), 200, []Worker{work, work, work}, func(sent *pb.BatchOptimizeResponse) error {
		message := &pb.BatchOptimizeResponse{}
		data, err := proto.Marshal(sent)
		if err = errors.Join(err, proto.Unmarshal(data, message)); len(data) > messageBytes+8 && len(message.GetItems()) > 1 {
			t.Errorf("a message has %d items in %d bytes", len(message.GetItems()), len(data))
		}
		for _, item := range message.GetItems() {
			seen = append(seen, item.GetIndex())
		}
		return err
	})
	if slices.Sort(seen); err != nil || len(seen) != 200 || len(slices.Compact(seen)) != 200 {
		t.Errorf("%v, with the items %v", err, seen)
	}
}

func TestWorkersWaitForAClientThatDoesNotReadAndEndWithIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var begun atomic.Int64
		work := func(_ context.Context, _ Task, deliver func(*pb.BatchResult) error) error {
			begun.Add(1)
			return deliver(resultOf(messageBytes/4, 0))
		}
		gone := errors.New("the client has gone")
		err := Run(t.Context(), 1000, []Worker{work, work}, func(*pb.BatchOptimizeResponse) error {
			time.Sleep(time.Minute)
			return gone
		})
		if !errors.Is(err, gone) || begun.Load() > 16 {
			t.Errorf("%v, after %d items", err, begun.Load())
		}
	})
}

func TestALargeItemGetsMuchOfTheTimeAndManyLeaveSomeForTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		var given []time.Duration
		work := func(_ context.Context, task Task, deliver func(*pb.BatchResult) error) error {
			if given = append(given, time.Until(task.Due)); task.Index >= 100 {
				return deliver(resultOf(0, pb.StopReason_STOP_REASON_COMPLETED))
			}
			time.Sleep(time.Until(task.Due))
			return deliver(resultOf(0, pb.StopReason_STOP_REASON_TIME_LIMIT))
		}
		err := Run(ctx, 10_000, []Worker{work}, func(*pb.BatchOptimizeResponse) error { return nil })
		if err != nil || given[0] < 4*time.Second || slices.Min(given) < 2*time.Millisecond || given[9999] < time.Second {
			t.Errorf("%v; the first got %v, the last %v, and one only %v", err, given[0], given[9999], slices.Min(given))
		}
	})
}
