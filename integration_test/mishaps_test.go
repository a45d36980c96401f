package integration

import (
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// A mishap is what befalls one call on its way.
type mishap struct {
	// refuse answers in the server's place, and silent does not answer at all.
	refuse error
	silent bool
	// The server finishes the call, but the client gets the error lose instead, or its connection is severed.
	lose  error
	sever bool
	// oneItem lets the client have one item of a batch before that.
	oneItem bool
}

// A seenCall is one attempt, as it has arrived.
type seenCall struct {
	at, deadline time.Time
	headers      metadata.MD
	request      []byte
}

// A wayside stands between a client and the real server. It notes each call, and has the planned mishaps befall them.
type wayside struct {
	net.Listener
	upstream *grpc.ClientConn

	mu      sync.Mutex
	mishaps []mishap
	calls   []seenCall
	conns   []net.Conn
}

func startWayside(t *testing.T, s *server) *wayside {
	w := &wayside{Listener: must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")), upstream: s.conn}
	g := grpc.NewServer(grpc.UnknownServiceHandler(w.pass), grpc.MaxRecvMsgSize(128<<20))
	go func() { _ = g.Serve(w) }()
	t.Cleanup(g.Stop)
	return w
}

func (w *wayside) Accept() (net.Conn, error) {
	conn, err := w.Listener.Accept()
	if err == nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.conns = append(w.conns, conn)
	}
	return conn, err
}

// plan gives the next calls a mishap each, and forgets the calls so far.
func (w *wayside) plan(mishaps ...mishap) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.mishaps, w.calls = mishaps, nil
}

func (w *wayside) seen() []seenCall {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.calls)
}

func (w *wayside) note(ctx context.Context, request proto.Message) (m mishap, headers metadata.MD) {
	call := seenCall{at: time.Now(), request: must(proto.Marshal(request))}
	call.deadline, _ = ctx.Deadline()
	call.headers, _ = metadata.FromIncomingContext(ctx)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.calls = append(w.calls, call); len(w.mishaps) > 0 {
		m, w.mishaps = w.mishaps[0], w.mishaps[1:]
	}
	return m, call.headers
}

func (w *wayside) pass(_ any, down grpc.ServerStream) error {
	request := new(emptypb.Empty) // keeps every field, as an unknown one
	if err := down.RecvMsg(request); err != nil {
		return err
	}
	m, headers := w.note(down.Context(), request)
	if m.refuse != nil {
		return m.refuse
	} else if m.silent {
		<-down.Context().Done()
		return down.Context().Err()
	}
	method, _ := grpc.MethodFromServerStream(down)
	ctx := metadata.NewOutgoingContext(down.Context(), metadata.MD{"authorization": headers["authorization"]})
	up, err := w.upstream.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, method)
	if err != nil {
		return err
	}
	_ = up.SendMsg(request) // RecvMsg has the cause of a failure
	for err == nil {
		reply := new(emptypb.Empty)
		if err = up.RecvMsg(reply); err == nil && m.oneItem {
			items := decoded[pb.BatchOptimizeResponse](must(proto.Marshal(reply))).GetItems()
			m.oneItem, err = false, down.SendMsg(&pb.BatchOptimizeResponse{Items: items[:1]})
		} else if err == nil && m.lose == nil && !m.sever {
			err = down.SendMsg(reply)
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if m.sever {
		w.mu.Lock()
		defer w.mu.Unlock()
		for _, conn := range w.conns {
			_ = conn.Close()
		}
	}
	return m.lose
}

func decoded[M any, P interface {
	*M
	proto.Message
}](data []byte) P {
	message := P(new(M))
	return must(message, proto.Unmarshal(data, message))
}
