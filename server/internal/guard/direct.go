package guard

import (
	"context"
	"io"
	"slices"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/egglogd/egglogd/server/internal/statuses"
)

// Direct makes the calls that pass through no listener.
type Direct struct {
	service any
	methods []grpc.StreamDesc
	// calls is held for reading by each call in progress, and alive ends when those must give up.
	calls  sync.RWMutex
	alive  context.Context
	cancel context.CancelFunc
}

// NewDirect takes a description that Wrap has returned, and the service that has its handlers.
func NewDirect(guarded *grpc.ServiceDesc, service any) *Direct {
	d := &Direct{service: service, methods: guarded.Streams}
	d.alive, d.cancel = context.WithCancel(context.Background())
	return d
}

// Call calls a method with an encoded request, and gives each encoded reply to receive.
func (d *Direct) Call(ctx context.Context, method string, request []byte, receive func([]byte) error) error {
	at := slices.IndexFunc(d.methods, func(m grpc.StreamDesc) bool { return m.StreamName == method })
	if at < 0 {
		return status.Errorf(codes.Unimplemented, "there is no method %.100q", method)
	}
	d.calls.RLock()
	defer d.calls.RUnlock()
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	defer context.AfterFunc(d.alive, func() { abort(statuses.ErrDraining) })()
	stream := &directStream{ctx: context.WithValue(ctx, abortKey{}, abort), request: request, receive: receive}
	defer stream.close()
	return d.methods[at].Handler(d.service, stream)
}

// AwaitCalls returns once the calls in progress have ended. It cancels them when ctx ends.
func (d *Direct) AwaitCalls(ctx context.Context) {
	defer context.AfterFunc(ctx, d.cancel)()
	d.calls.Lock()
	defer d.calls.Unlock()
}

// directStream carries one request and its replies, as rawMessages.
type directStream struct {
	ctx      context.Context
	request  []byte
	received bool

	// mu guards receive, which is nil once the call has ended. A handler may leave a send behind.
	mu      sync.Mutex
	receive func([]byte) error
}

func (s *directStream) Context() context.Context   { return s.ctx }
func (*directStream) SetHeader(metadata.MD) error  { return nil }
func (*directStream) SendHeader(metadata.MD) error { return nil }
func (*directStream) SetTrailer(metadata.MD)       {}

func (s *directStream) RecvMsg(message any) error {
	if s.received {
		return io.EOF
	}
	message.(*rawMessage).data, s.received = s.request, true
	return nil
}

func (s *directStream) SendMsg(message any) error {
	reply := message.(*rawMessage)
	defer reply.Put(nil)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.receive == nil {
		return context.Canceled
	}
	if err := s.receive(reply.data); err != nil {
		return status.Error(codes.Canceled, err.Error())
	}
	return nil
}

func (s *directStream) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.receive = nil
}
