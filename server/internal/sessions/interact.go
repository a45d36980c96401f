package sessions

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

const (
	// maxWaitingRuns is how many runs of one stream are read ahead. An interrupt that follows more than that is read late.
	maxWaitingRuns = 64
	// streamBytes is what an open stream is charged, with its small waiting runs.
	streamBytes = 64<<10 + maxWaitingRuns*guard.SmallMessage
)

// pendingRun is a run of Interact that has been read and has not ended.
type pendingRun struct {
	request *pb.RunStreamRequest
	refusal error // why the message could not be read
	lease   *session.Lease
	// Any interrupt ends interrupted, which stops saturation. One with abandon also ends kept, which cancels the run.
	interrupted, kept context.Context
}

// signal is a context that can be ended, and then replaced for the runs that follow.
type signal struct {
	ctx context.Context
	end context.CancelFunc
}

func (s *signal) renew(parent context.Context) {
	if s.end != nil {
		s.end()
	}
	s.ctx, s.end = context.WithCancel(parent)
}

// interaction reads a stream's commands while its runs go on.
type interaction struct {
	runs chan *pendingRun
	end  error // why the stream ended; it is set before runs is closed
}

// Interact carries out a stream's runs in order, and reads its interrupts meanwhile.
func (s *Sessions) Interact(stream grpc.BidiStreamingServer[pb.InteractRequest, pb.InteractResponse]) error {
	ctx, cancel := context.WithCancel(stream.Context())
	defer cancel()
	if err := guard.LeaseOf(ctx).Reserve(streamBytes, "a stream"); err != nil {
		return err
	}
	in := &interaction{runs: make(chan *pendingRun, maxWaitingRuns)}
	go in.read(ctx, stream)
	defer func() { go in.discard() }()
	for id := ""; ; {
		select {
		case <-s.guard.Draining:
			return statuses.ErrDraining
		case run, ok := <-in.runs:
			if !ok {
				return in.end
			}
			id = cmp.Or(run.request.GetSessionId(), id)
			if err := s.interact(ctx, id, run, stream); err != nil {
				return err
			}
		}
	}
}

func (in *interaction) read(ctx context.Context, stream grpc.ServerStream) {
	defer close(in.runs)
	var kept, interrupted signal
	kept.renew(ctx)
	interrupted.renew(ctx)
	for {
		message, lease := &pb.InteractRequest{}, guard.TenantOf(ctx).NewLease()
		err := stream.RecvMsg(&guard.Leased{Message: message, Lease: lease})
		if order := message.GetInterrupt(); err == nil && order != nil {
			if order.GetAbandon() {
				kept.renew(ctx)
			}
			interrupted.renew(ctx)
			lease.Release()
			continue
		}
		if _, refused := errors.AsType[*session.QuotaError](err); err != nil && !refused {
			if lease.Release(); !errors.Is(err, io.EOF) {
				in.end = err
			}
			return
		}
		in.runs <- &pendingRun{message.GetRun(), err, lease, interrupted.ctx, kept.ctx}
	}
}

// discard gives back the memory of the runs that will not run.
func (in *interaction) discard() {
	for run := range in.runs {
		run.lease.Release()
	}
}

// interact carries out one run. It fails only if the stream cannot go on.
func (s *Sessions) interact(ctx context.Context, id string, run *pendingRun, stream grpc.BidiStreamingServer[pb.InteractRequest, pb.InteractResponse]) error {
	const method = "Interact.run"
	defer run.lease.Release()
	start, t := time.Now(), run.lease.Tenant()
	// The key may have been withdrawn since the stream began.
	if now, err := s.guard.Keys.Identify(metadata.ValueFromIncomingContext(ctx, "authorization")); err != nil || now != t {
		return statuses.ErrUnauthenticated
	}
	err := statuses.Contained(func() error {
		if run.refusal != nil {
			return run.refusal
		}
		if run.request == nil {
			return statuses.BadRequest("the message has no command")
		}
		admitted, leave, err := t.Admit(run.kept)
		if err != nil {
			return err
		}
		defer leave()
		stop, stopNow := context.WithCancel(run.interrupted)
		defer stopNow()
		defer context.AfterFunc(s.guard.Hurry, stopNow)()
		run.request.SessionId = id
		return s.stream(guard.WithLease(admitted, run.lease), stop, run.request, func(event *pb.RunStreamResponse) error {
			return stream.Send(&pb.InteractResponse{Reply: &pb.InteractResponse_Event{Event: event}})
		})
	})
	outcome := s.guard.Statuses.Of(method, err)
	if s.guard.Record(ctx, method, t, outcome, time.Since(start)); outcome.Err() == nil {
		return nil
	}
	failure := wire.FailureOf(outcome)
	if run, ok := errors.AsType[*failedRunError](err); ok {
		failure.Undone = run.done
	}
	return stream.Send(&pb.InteractResponse{Reply: &pb.InteractResponse_Failure{Failure: failure}})
}
