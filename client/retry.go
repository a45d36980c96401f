package client

import (
	"context"
	"crypto/rand"
	"errors"
	mathrand "math/rand/v2"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

const (
	firstPause   = 100 * time.Millisecond
	longestPause = 5 * time.Second
	// patience is the longest pause that the server may ask for.
	patience = time.Minute
)

// policy decides which failures are tried again, and when.
type policy struct{ attempts int }

// retry runs attempt until it succeeds or fails for good, and types its error.
func (p policy) retry(ctx context.Context, attempt func() error) error {
	for n, step := 1, firstPause; ; n, step = n+1, min(2*step, longestPause) {
		err := typed(attempt())
		failure, ok := errors.AsType[*Error](err)
		if !ok || n >= p.attempts || !failure.passes() {
			return err
		}
		// The random part keeps clients that failed together from returning together.
		pause := max(step/2, failure.RetryAfter) + mathrand.N(step/2)
		if deadline, ok := ctx.Deadline(); failure.RetryAfter > patience || ok && time.Until(deadline) < pause {
			return err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return typed(status.FromContextError(ctx.Err()).Err())
		}
	}
}

// passes reports whether the same request may succeed later.
func (e *Error) passes() bool {
	return e.status.Code() == codes.Unavailable || e.RetryAfter > 0 || e.Reason == "SESSION_CONFLICT"
}

// identified returns the request or, if it has an empty request_id, a shallow copy with a fresh one.
func identified(request any) any {
	message, ok := request.(proto.Message)
	if !ok {
		return request
	}
	original := message.ProtoReflect()
	id := original.Descriptor().Fields().ByName("request_id")
	if id == nil || original.Has(id) {
		return request
	}
	copied := original.New()
	original.Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		copied.Set(field, value)
		return true
	})
	copied.SetUnknown(original.GetUnknown())
	copied.Set(id, protoreflect.ValueOfString(rand.Text()))
	return copied.Interface()
}

func (p policy) call(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn,
	invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	request = identified(request)
	maybeApplied := false
	return p.retry(ctx, func() error {
		err := invoke(ctx, method, request, reply, conn, options...)
		code := status.Code(err)
		if maybeApplied && code == codes.NotFound && method == pb.SaturationService_DeleteSession_FullMethodName {
			return nil
		}
		maybeApplied = maybeApplied || code == codes.Unavailable
		return err
	})
}
