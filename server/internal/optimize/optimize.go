// Package optimize has the handlers of Optimize and BatchOptimize, with their cached answers and their captures.
package optimize

import (
	"cmp"
	"context"
	"errors"
	"time"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/internal/capture"
	"github.com/egglogd/egglogd/internal/tracing"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/batch"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Optimizers holds the handlers. They return plain errors, which the guard turns into statuses.
type Optimizers struct {
	guard  *guard.Guard
	config Config
}

// Config has the server's settings of the same names.
type Config struct {
	Processors int
	SlowCall   time.Duration
	// Captures is nil if there is no folder for them.
	Captures *capture.Folder
}

// New returns the handlers for calls that have passed a guard.
func New(g *guard.Guard, config Config) *Optimizers { return &Optimizers{g, config} }

// Optimize answers one item, from the cache if it can.
func (s *Optimizers) Optimize(ctx context.Context, request *pb.OptimizeRequest) (*pb.OptimizeResponse, error) {
	o, err := newOptimizer(ctx, s, request)
	if err != nil {
		return nil, err
	}
	guard.NotesOf(ctx).Label = request.GetLabel()
	sent := &pb.BatchItem{Label: request.GetLabel(), Terms: request.GetTerms(), Nodes: request.GetNodes(), Roots: request.GetRoots(), Rows: request.GetRows()}
	it := o.begin(ctx, sent, len(request.GetNodes()), time.Time{})
	var rules *session.Copy
	if err = it.decode(); err == nil {
		rules, err = o.open(ctx)
	}
	var reply *pb.OptimizeResponse
	if err == nil {
		defer rules.Close()
		// The program and the terms have a turn each, but share the request's time. An eighth is always left for the terms.
		if quota := o.tenant.Quota().RequestTime; quota > 0 && o.building > quota/8 {
			it.request.Deadline = time.Now().Add(max(quota-o.building, quota/8))
		}
		reply, err = it.answer(ctx, rules, guard.LeaseOf(ctx))
	}
	it.review(ctx, rules, reply, err)
	return reply, err
}

// BatchOptimize runs its items side by side, on copies of one version of the rules.
func (s *Optimizers) BatchOptimize(request *pb.BatchOptimizeRequest, stream grpc.ServerStreamingServer[pb.BatchOptimizeResponse]) error {
	ctx, common, items := stream.Context(), request.GetCommon(), request.GetItems()
	o, err := newOptimizer(ctx, s, common)
	if err != nil {
		return err
	} else if len(common.GetTerms())+len(common.GetRoots()) > 0 {
		return statuses.BadRequest("common has no terms and no roots; give them to the items")
	} else if _, err := wire.DecodeDAG(common.GetNodes()); err != nil {
		return statuses.BadRequest("common: %v", err)
	} else if row := batch.StrayRow(common.GetRows(), len(common.GetNodes())); row >= 0 {
		return statuses.BadRequest("common: row %d refers to a node that is not among the %d of common", row, len(common.GetNodes()))
	}
	guard.NotesOf(ctx).Label = common.GetLabel()
	itemOf := func(index int, due time.Time) *item {
		return o.begin(ctx, batch.WithCommon(items[index], common), len(items[index].GetNodes()), due)
	}
	first, err := o.open(ctx)
	if err == nil {
		defer first.Close()
		err = first.Load(ctx)
	}
	if err != nil {
		if len(items) > 0 {
			itemOf(0, time.Time{}).review(ctx, nil, nil, err)
		}
		return err
	}
	copies := []*session.Copy{first}
	for len(copies) < min(len(items), s.config.Processors, cmp.Or(o.settings.Limits.Processors, s.config.Processors)) {
		another, err := first.Another(ctx)
		if err != nil {
			break // there is no memory for it; any other cause will stop the items too
		}
		defer another.Close()
		copies = append(copies, another)
	}
	if most := o.settings.Limits.Processors; most > 0 {
		o.settings.Limits.Processors = most / len(copies)
	}
	workers := make([]batch.Worker, len(copies))
	for i, rules := range copies {
		lease := o.tenant.NewLease()
		workers[i] = func(ctx context.Context, task batch.Task, deliver func(*pb.BatchResult) error) error {
			defer lease.Release()
			return statuses.Contained(func() error {
				result, err := answerInBatch(ctx, itemOf(task.Index, task.Due), rules, lease)
				if err != nil {
					return err
				}
				return deliver(result)
			})
		}
	}
	return batch.Run(ctx, len(items), workers, stream.Send)
}

// answerInBatch gives an item's answer or its failure. It returns an error only if no other item can succeed either.
func answerInBatch(ctx context.Context, it *item, rules *session.Copy, lease *session.Lease) (*pb.BatchResult, error) {
	ctx, span := tracing.Start(ctx, "item")
	defer span.End()
	var reply *pb.OptimizeResponse
	err := it.decode()
	if err == nil {
		reply, err = it.answer(ctx, rules, lease)
	}
	it.review(ctx, rules, reply, err)
	result := &pb.BatchResult{Outcome: &pb.BatchResult_Response{Response: reply}}
	switch {
	case err != nil && (ctx.Err() != nil || errors.Is(err, session.ErrNotFound)):
		return nil, err
	case err != nil:
		failure := wire.FailureOf(it.server.guard.Statuses.Of("BatchOptimize", err))
		result.Outcome = &pb.BatchResult_Error{Error: failure}
		span.Fail(failure.GetReason())
	}
	it.log(ctx, result)
	return result, nil
}
