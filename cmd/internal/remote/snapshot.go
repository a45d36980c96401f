package remote

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// partBytes is the size of the parts in which a snapshot is sent.
const partBytes = 256 << 10

// Existing connects to the session that the target names, and never creates it.
func Existing(target Target) (*Session, error) {
	return connect(target, func(*Session) error { return nil })
}

// Load connects to a server, and creates the session from a snapshot. A lifetime of zero is the server's default.
func Load(ctx context.Context, target Target, lifetime time.Duration, from io.Reader) (*Session, error) {
	return connect(target, func(s *Session) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stream, err := s.service.LoadSnapshot(ctx)
		if err != nil {
			return s.explain(err)
		}
		// If a send fails, CloseAndRecv tells why.
		sent := stream.Send(&pb.LoadSnapshotRequest{SessionId: s.id, Lifetime: durationpb.New(lifetime), Ephemeral: s.id == ""})
		for sent == nil {
			part := make([]byte, partBytes)
			n, err := from.Read(part)
			sent = stream.Send(&pb.LoadSnapshotRequest{Data: part[:n]})
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
		}
		reply, err := stream.CloseAndRecv()
		s.id = reply.GetSessionId()
		return s.explain(err)
	})
}

// Save writes the session's snapshot.
func (s *Session) Save(ctx context.Context, to io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := s.service.SaveSnapshot(ctx, &pb.SaveSnapshotRequest{SessionId: s.id})
	for err == nil {
		var part *pb.SaveSnapshotResponse
		part, err = stream.Recv()
		if _, err := to.Write(part.GetData()); err != nil {
			return err
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return s.explain(err)
}
