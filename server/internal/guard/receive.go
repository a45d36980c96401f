package guard

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/tap"

	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// framed reads a message in parts.
//
// grpc-go's RecvMsg takes in a whole message before it tells the size, which would let a tenant fill the server with
// requests that are never finished. Its transport has these two methods, but they are not part
// of its public API. A test shows that they work in the version that go.mod names.
type framed interface {
	ReadMessageHeader(header []byte) error
	Read(n int) (mem.BufferSlice, error)
}

type abortKey struct{}

// makeAbortable gives each call a context that we can cancel, which is the only way to interrupt a read.
func makeAbortable(ctx context.Context, _ *tap.Info) (context.Context, error) {
	ctx, abort := context.WithCancelCause(ctx)
	return context.WithValue(ctx, abortKey{}, abort), nil
}

// receiver reads the messages of one call, and charges for each before it takes up memory.
type receiver struct {
	stream grpc.ServerStream
	// parts is nil in a direct call, whose one message is in memory already.
	parts    framed
	patience time.Duration
	// header is that of the next message, if begun is set.
	header [5]byte
	begun  bool
}

func newReceiver(stream grpc.ServerStream, patience time.Duration) receiver {
	r := receiver{stream: stream, patience: patience}
	if _, isDirect := stream.(*directStream); !isDirect {
		r.parts = grpc.ServerTransportStreamFromContext(stream.Context()).(framed)
	}
	return r
}

// read runs one read of the transport. If it is to be prompt, a client that lets it wait too long loses the call.
func (r *receiver) read(prompt bool, read func() error) error {
	ctx := r.stream.Context()
	if prompt {
		defer time.AfterFunc(r.patience, func() { ctx.Value(abortKey{}).(context.CancelCauseFunc)(statuses.ErrStoppedSending) }).Stop()
	}
	err := read()
	if errors.Is(err, io.EOF) || err == nil {
		return err
	}
	return cmp.Or(context.Cause(ctx), errCutShort)
}

var errCutShort = statuses.BadRequest("the message could not be read to its end")

// await returns once the next message has begun to arrive, or io.EOF if there is none.
func (r *receiver) await(prompt bool) (err error) {
	if r.parts != nil && !r.begun {
		err = r.read(prompt, func() error { return r.parts.ReadMessageHeader(r.header[:]) })
		r.begun = err == nil
	}
	return err
}

// next reads a message for which the lease has room. An ongoing stream is one that has many
// messages. It may pause between them, and it goes on after one that is refused.
func (r *receiver) next(lease *session.Lease, ongoing bool) ([]byte, error) {
	if r.parts == nil {
		return r.nextWhole(lease)
	}
	if err := r.await(!ongoing); err != nil {
		return nil, err
	}
	r.begun = false
	var refusal error
	size := int64(binary.BigEndian.Uint32(r.header[1:]))
	switch {
	case r.header[0] != 0:
		return nil, statuses.BadRequest("this server takes no compressed messages")
	case size > statuses.MaxRequestBytes:
		return nil, statuses.ErrTooLarge
	case size > SmallMessage:
		if refusal = lease.Reserve(size, "the request"); refusal != nil && !ongoing {
			return nil, refusal
		}
	}
	var data []byte
	if refusal == nil {
		data = make([]byte, size)
	}
	for at := int64(0); at < size; at += PartBytes {
		err := r.read(true, func() error {
			part, err := r.parts.Read(int(min(PartBytes, size-at)))
			if err == nil && refusal == nil {
				part.CopyTo(data[at:])
			}
			part.Free()
			return err
		})
		if errors.Is(err, io.EOF) {
			return nil, errCutShort
		} else if err != nil {
			return nil, err
		}
	}
	return data, refusal
}

func (r *receiver) nextWhole(lease *session.Lease) ([]byte, error) {
	var raw rawMessage
	err := r.stream.RecvMsg(&raw)
	if err == nil && len(raw.data) > statuses.MaxRequestBytes {
		return nil, statuses.ErrTooLarge
	}
	if err == nil && len(raw.data) > SmallMessage {
		err = lease.Reserve(int64(len(raw.data)), "the request")
	}
	return raw.data, err
}

// PartBytes is the size of the parts in which a message is read, and a file is sent.
const PartBytes = 256 << 10
