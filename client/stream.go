package client

import (
	"context"
	"errors"
	"io"
	"iter"

	"google.golang.org/grpc"
)

// Messages ranges over a stream's replies. If the stream fails, the last pair holds the error.
// To leave the loop early, also cancel the call's context, which frees the session.
func Messages[T any](stream interface{ Recv() (*T, error) }) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		for {
			message, err := stream.Recv()
			if errors.Is(err, io.EOF) || !yield(message, err) || err != nil {
				return
			}
		}
	}
}

func (p policy) stream(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string,
	streamer grpc.Streamer, options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	open := func() (grpc.ClientStream, error) { return streamer(ctx, desc, conn, method, options...) }
	if desc.ClientStreams {
		stream, err := open()
		if err != nil {
			return nil, typed(err)
		}
		return typedStream{stream}, nil
	}
	s := &replyStream{retry: func(attempt func() error) error { return p.retry(ctx, attempt) }, open: open}
	if err := s.retry(func() (err error) {
		s.ClientStream, err = open()
		return err
	}); err != nil {
		return nil, err
	}
	return s, nil
}

// typedStream is a stream that fails with an Error.
type typedStream struct{ grpc.ClientStream }

func (s typedStream) SendMsg(message any) error { return typed(s.ClientStream.SendMsg(message)) }
func (s typedStream) RecvMsg(message any) error { return typed(s.ClientStream.RecvMsg(message)) }

// replyStream has one request, which it sends again on a new stream if the first reply does not come.
type replyStream struct {
	grpc.ClientStream
	retry func(attempt func() error) error
	open  func() (grpc.ClientStream, error)
	// request is kept until the first RecvMsg.
	request any
}

func (s *replyStream) SendMsg(request any) error {
	s.request = identified(request)
	return typed(s.ClientStream.SendMsg(s.request))
}

func (s *replyStream) RecvMsg(reply any) error {
	request, broken := s.request, false
	if s.request = nil; request == nil {
		return typed(s.ClientStream.RecvMsg(reply))
	}
	return s.retry(func() error {
		if broken {
			if err := s.resend(request); err != nil {
				return err
			}
		}
		broken = true
		return s.ClientStream.RecvMsg(reply)
	})
}

func (s *replyStream) resend(request any) error {
	stream, err := s.open()
	if err != nil {
		return err
	}
	s.ClientStream = stream
	// After io.EOF it is RecvMsg that tells what went wrong.
	if err := stream.SendMsg(request); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	return stream.CloseSend()
}
