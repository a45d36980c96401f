package server

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"
	"google.golang.org/grpc/test/bufconn"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/egglogd/egglogd/session"
)

// grpc-go's RecvMsg takes in a whole message before it tells the size, which would let a tenant fill the server with
// requests that are never finished. Its transport has two methods that read a message in parts, but they are not part
// of its public API. The server uses them if a trial at start shows that they work. Otherwise it uses RecvMsg, and
// accepts only gRPC messages of up to maxWholeBytes, as any server built on grpc-go does by default.
const maxWholeBytes = 4 << 20

// framed is the two methods.
type framed interface {
	ReadMessageHeader(header []byte) error
	Read(n int) (mem.BufferSlice, error)
}

// canReadInParts sends a message to a server in memory, and reports whether framed reads it as we expect.
var canReadInParts = sync.OnceValue(func() bool {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	pipe, got := bufconn.Listen(4<<10), make(chan string, 1)
	trial := grpc.NewServer(grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
		return contained(func() error {
			transport, header := grpc.ServerTransportStreamFromContext(stream.Context()).(framed), make([]byte, 5)
			err := transport.ReadMessageHeader(header)
			if err == nil {
				var body mem.BufferSlice
				body, err = transport.Read(2)
				got <- string(header) + string(body.Materialize())
			}
			return err
		})
	}))
	defer trial.Stop()
	go func() { _ = trial.Serve(pipe) }()
	conn, err := dialPipe(pipe)
	if err != nil {
		return false
	}
	defer conn.Close()                                                                   //nolint:errcheck // it is in memory
	_ = conn.Invoke(ctx, "/trial/Trial", wrapperspb.Bool(true), &wrapperspb.BoolValue{}) // there is no reply
	return len(got) == 1 && <-got == "\x00\x00\x00\x00\x02\x08\x01"
})

func dialPipe(pipe *bufconn.Listener, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	return grpc.NewClient("passthrough:///inside", append(options,
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return pipe.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()))...)
}

type abortKey struct{}

// makeAbortable gives each call a context that we can cancel, which is the only way to interrupt a read.
func makeAbortable(ctx context.Context, _ *tap.Info) (context.Context, error) {
	ctx, abort := context.WithCancelCause(ctx)
	return context.WithValue(ctx, abortKey{}, abort), nil
}

var errStoppedSending = badRequest("the client has stopped sending")

// receiver reads the messages of one call, and charges for each before it takes up memory.
type receiver struct {
	stream grpc.ServerStream
	// parts is nil if messages can only be read whole.
	parts    framed
	patience time.Duration
	// header is that of the next message, if begun is set.
	header [5]byte
	begun  bool
}

func (s *Server) newReceiver(stream grpc.ServerStream) receiver {
	r := receiver{stream: stream, patience: s.config.ReaderTimeout}
	if _, isDirect := stream.(*directStream); s.readsInParts && !isDirect {
		r.parts = grpc.ServerTransportStreamFromContext(stream.Context()).(framed)
	}
	return r
}

// read runs one read of the transport. If it is to be prompt, a client that lets it wait too long loses the call.
func (r *receiver) read(prompt bool, read func() error) error {
	ctx := r.stream.Context()
	if prompt {
		defer time.AfterFunc(r.patience, func() { ctx.Value(abortKey{}).(context.CancelCauseFunc)(errStoppedSending) }).Stop()
	}
	err := read()
	if _, isStatus := status.FromError(err); errors.Is(err, io.EOF) || err == nil || isStatus && r.parts == nil && ctx.Err() == nil {
		return err
	}
	return cmp.Or(context.Cause(ctx), errCutShort)
}

var errCutShort = badRequest("the message could not be read to its end")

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
		return r.nextWhole(lease, ongoing)
	}
	if err := r.await(!ongoing); err != nil {
		return nil, err
	}
	r.begun = false
	var refusal error
	size := int64(binary.BigEndian.Uint32(r.header[1:]))
	switch {
	case r.header[0] != 0:
		return nil, badRequest("this server takes no compressed messages")
	case size > maxRequestBytes:
		return nil, errTooLarge
	case size > smallMessage:
		if refusal = lease.Reserve(size, "the request"); refusal != nil && !ongoing {
			return nil, refusal
		}
	}
	var data []byte
	if refusal == nil {
		data = make([]byte, size)
	}
	for at := int64(0); at < size; at += partBytes {
		err := r.read(true, func() error {
			part, err := r.parts.Read(int(min(partBytes, size-at)))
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

func (r *receiver) nextWhole(lease *session.Lease, ongoing bool) ([]byte, error) {
	var raw rawMessage
	err := r.read(!ongoing, func() error { return r.stream.RecvMsg(&raw) })
	if err == nil && len(raw.data) > maxRequestBytes {
		return nil, errTooLarge
	}
	if err == nil && len(raw.data) > smallMessage {
		err = lease.Reserve(int64(len(raw.data)), "the request")
	}
	return raw.data, err
}
