package optimize

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/guardtest"
	"github.com/egglogd/egglogd/server/internal/metrics"
	"github.com/egglogd/egglogd/session"
)

// These tests run on a fake clock, on which nothing takes time but the primitive work.
const (
	unit       = 100 * time.Microsecond
	processors = 2
	// toil does n units of work for (Job TENANT n).
	toil = `(datatype T (Job i64 i64)) (rule ((Job who n) (> n 0)) ((Job who (work who n))))`
)

// contest is a server on which tenant 0 sends a batch, and tenant 1 single calls.
type contest struct {
	*Optimizers
	t     *testing.T
	calls [2]context.Context
	units [2]atomic.Int64
}

func newContest(t *testing.T, quotas [2]session.Quota) *contest {
	c, log := &contest{t: t}, slog.New(slog.DiscardHandler)
	work, err := engine.NewExtensions(engine.Primitive("work", func(who, n int64) int64 {
		time.Sleep(unit)
		c.units[who].Add(1)
		return n - 1
	}))
	guardtest.Check(t, err)
	host, err := session.Open(t.Context(), session.Config{DataDir: t.TempDir(), Processors: processors, Extensions: work, Log: log})
	guardtest.Check(t, err)
	t.Cleanup(func() { guardtest.Check(t, host.Close()) })
	for who, quota := range quotas {
		tenant, err := host.Tenant(fmt.Sprint(who), quota)
		guardtest.Check(t, err)
		c.calls[who] = guard.WithLease(t.Context(), tenant.NewLease())
	}
	c.Optimizers = New(&guard.Guard{Metrics: metrics.New(), Log: log, Hurry: t.Context()}, Config{Processors: processors})
	return c
}

type discardingStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s discardingStream) Context() context.Context           { return s.ctx }
func (discardingStream) Send(*pb.BatchOptimizeResponse) error { return nil }

// duringBatch runs a batch of 4,000 units, in items of a size, while so many callers each repeat a call of 5 units. It returns the
// callers' share of the work, and the time of their slowest call.
func (c *contest) duringBatch(size, callers int, pause time.Duration) (share float64, slowest time.Duration) {
	request := &pb.BatchOptimizeRequest{Common: &pb.OptimizeRequest{Program: toil, NoCache: true}}
	for range 4000 / size {
		request.Items = append(request.Items, &pb.BatchItem{Terms: []string{fmt.Sprintf("(Job 0 %d)", size)}})
	}
	var over atomic.Bool
	var running sync.WaitGroup
	times := make([]time.Duration, callers)
	for i := range callers {
		running.Go(func() {
			for time.Sleep(pause); !over.Load(); time.Sleep(pause) {
				began := time.Now()
				if _, err := c.Optimize(c.calls[1], &pb.OptimizeRequest{Program: toil, NoCache: true, Terms: []string{"(Job 1 5)"}}); err != nil {
					c.t.Error(err)
					return
				}
				times[i] = max(times[i], time.Since(began))
			}
		})
	}
	err := c.BatchOptimize(request, discardingStream{ctx: c.calls[0]})
	batch, single := c.units[0].Load(), c.units[1].Load()
	over.Store(true)
	if running.Wait(); err != nil || batch != 4000 {
		c.t.Fatalf("%v, after %d units", err, batch)
	}
	return float64(single) / float64(batch+single), slices.Max(times)
}

func TestAProgramAndItsTermsShareTheRequestsTime(t *testing.T) {
	const quota = 400 * time.Millisecond
	for _, units := range []int{2000, 1 << 40} {
		synctest.Test(t, func(t *testing.T) {
			c, began := newContest(t, [2]session.Quota{{RequestTime: quota}}), time.Now()
			program := fmt.Sprintf("%s (Job 0 %d) (run-schedule (saturate (run)))", toil, units)
			reply, err := c.Optimize(c.calls[0], &pb.OptimizeRequest{Program: program, Terms: []string{"(Job 1 1000000000)"}})
			if took := time.Since(began); err != nil || reply.GetStopReason() != pb.StopReason_STOP_REASON_TIME_LIMIT || took > quota+quota/8 {
				t.Errorf("with a program of %d units: %v and %v, after %v", units, reply.GetStopReason(), err, took)
			}
		})
	}
}

func TestABatchDoesNotHoldUpAnotherTenantsCall(t *testing.T) {
	for _, size := range []int{2, 50, 2000} {
		synctest.Test(t, func(t *testing.T) {
			share, slowest := newContest(t, [2]session.Quota{}).duringBatch(size, 1, 7*time.Millisecond)
			if share == 0 || slowest > 5*time.Millisecond {
				t.Errorf("beside items of %d units, a call of %v has taken %v", size, 5*unit, slowest)
			}
		})
	}
}

func TestABatchAndAnotherTenantsCallsShareTheProcessorsByWeight(t *testing.T) {
	for _, size := range []int{2, 50, 2000} {
		for _, weights := range [][2]int{{1, 1}, {1, 3}, {3, 1}} {
			synctest.Test(t, func(t *testing.T) {
				share, _ := newContest(t, [2]session.Quota{{Weight: weights[0]}, {Weight: weights[1]}}).duringBatch(size, 8, 0)
				want := float64(weights[1]) / float64(weights[0]+weights[1])
				most := want
				// Like a caller between two calls, a batch is not in line between two items. With tiny ones it is sure only of half.
				if size == 2 {
					most = max(want, 0.5)
				}
				if share < want-0.03 || share > most+0.03 {
					t.Errorf("beside items of %d units, with the weights %v, the calls have had %.2f of the work", size, weights, share)
				}
			})
		}
	}
}
