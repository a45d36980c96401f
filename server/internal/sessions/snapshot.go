package sessions

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/payload"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// SaveSnapshot keeps the file in the tenant's memory, so that the session is free while the client
// reads. Where there is no room for all of it, the session waits for the client.
func (s *Sessions) SaveSnapshot(request *pb.SaveSnapshotRequest, stream grpc.ServerStreamingServer[pb.SaveSnapshotResponse]) error {
	t := guard.TenantOf(stream.Context())
	return payload.Relay(stream.Context(), s.guard.Patience, stream.Send, func(ctx context.Context, send payload.Sender[pb.SaveSnapshotResponse]) error {
		file := &backlog{lease: t.NewLease(), send: send}
		defer file.lease.Release()
		err := t.Read(ctx, request.GetSessionId(), func(ctx context.Context, e *engine.Engine) error {
			parts := bufio.NewWriterSize(payload.PartWriter(func(part []byte) error { return file.add(ctx, part) }), guard.PartBytes)
			if err := e.Save(ctx, parts); err != nil {
				return err
			}
			return parts.Flush()
		})
		if err != nil {
			return err
		}
		return file.flush(ctx)
	})
}

// backlog holds the parts of a file that have yet to be sent.
type backlog struct {
	lease *session.Lease
	send  payload.Sender[pb.SaveSnapshotResponse]
	parts [][]byte
}

func (b *backlog) add(ctx context.Context, part []byte) error {
	b.parts = append(b.parts, slices.Clone(part))
	if b.lease.Reserve(int64(len(part)), "the snapshot") == nil {
		return nil
	}
	return b.flush(ctx)
}

func (b *backlog) flush(ctx context.Context) error {
	for _, part := range b.parts {
		if err := b.send(ctx, &pb.SaveSnapshotResponse{Data: part}); err != nil {
			return err
		}
	}
	b.parts = nil
	b.lease.Release()
	return nil
}

// LoadSnapshot makes a session from a file, which it reads as it arrives.
func (s *Sessions) LoadSnapshot(stream grpc.ClientStreamingServer[pb.LoadSnapshotRequest, pb.LoadSnapshotResponse]) error {
	ctx, cancel := context.WithCancel(stream.Context())
	defer cancel()
	file := &upload{arrivals: make(chan arrival), patience: s.guard.Patience}
	go file.receive(ctx, stream)
	defer file.drop()
	if err := file.next(ctx); errors.Is(err, io.EOF) {
		return statuses.ErrNoRequest
	} else if err != nil {
		return err
	}
	first := file.message
	settings, err := settingsOf(first.GetSessionId(), first)
	if err != nil {
		return err
	}
	id, err := guard.TenantOf(ctx).Load(ctx, settings, first.GetRequestId(), func(ctx context.Context, config engine.Config) (*engine.Engine, error) {
		return engine.Load(ctx, readerFunc(func(into []byte) (int, error) { return file.read(ctx, into) }), config)
	})
	if err != nil {
		return err
	}
	return stream.SendAndClose(&pb.LoadSnapshotResponse{SessionId: id})
}

type readerFunc func(into []byte) (int, error)

func (r readerFunc) Read(into []byte) (int, error) { return r(into) }

// arrival is a message with the memory that it holds, or the end of the stream.
type arrival struct {
	message *pb.LoadSnapshotRequest
	lease   *session.Lease
	err     error
}

// upload is the file that a stream brings. It waits at most patience for each guard.PartBytes of the file.
type upload struct {
	arrival
	arrivals         chan arrival
	patience, waited time.Duration
	received         int
}

// receive runs on a goroutine of its own, because nothing but the handler's return interrupts RecvMsg.
func (u *upload) receive(ctx context.Context, stream grpc.ServerStream) {
	for {
		a := arrival{message: &pb.LoadSnapshotRequest{}, lease: guard.TenantOf(ctx).NewLease()}
		a.err = statuses.Contained(func() error { return stream.RecvMsg(&guard.Leased{Message: a.message, Lease: a.lease}) })
		select {
		case u.arrivals <- a:
		case <-ctx.Done():
			a.lease.Release()
			return
		}
		if a.err != nil {
			return
		}
	}
}

func (u *upload) drop() {
	if u.lease != nil {
		u.lease.Release()
	}
}

// next waits for a message, and holds no processor meanwhile.
func (u *upload) next(ctx context.Context) error {
	u.drop()
	start := time.Now()
	err := session.Pause(ctx, func() error {
		select {
		case u.arrival = <-u.arrivals:
			u.waited += time.Since(start)
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(u.patience - u.waited):
			return statuses.ErrStoppedSending
		}
	})
	if err != nil {
		return err
	}
	if u.received += len(u.message.GetData()); u.received >= guard.PartBytes {
		u.received, u.waited = 0, 0
	}
	return u.err
}

func (u *upload) read(ctx context.Context, into []byte) (int, error) {
	for u.err == nil && len(u.message.GetData()) == 0 {
		if err := u.next(ctx); err != nil {
			return 0, err
		}
		if m := u.message; m.GetSessionId() != "" || m.GetLifetime() != nil || m.GetEphemeral() || m.GetRequestId() != "" {
			return 0, statuses.BadRequest("only the first message may have more than data")
		}
	}
	if u.err != nil {
		return 0, u.err
	}
	n := copy(into, u.message.GetData())
	u.message.Data = u.message.GetData()[n:]
	return n, nil
}
