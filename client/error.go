package client

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Error is the failure of a call. For a cancellation or a deadline, it wraps the context package's error.
type Error struct {
	// Reason, such as "TYPE_ERROR", is the thing to match on. It is empty unless the server made the error.
	Reason string
	// Diagnostic is the place and hint of a fault in a program, and otherwise nil.
	Diagnostic *pb.Diagnostic
	// Explanation says what led to a panic in a rule or to a merge conflict, if proofs are on. Otherwise it is nil.
	Explanation *pb.Explanation
	// RetryAfter is positive for a refusal that passes with time.
	RetryAfter time.Duration

	status *status.Status
}

func (e *Error) Error() string {
	if e.Reason == "" {
		return e.status.Code().String() + ": " + e.status.Message()
	}
	return e.Reason + ": " + e.status.Message()
}

// GRPCStatus lets [status.Code] and [status.FromError] read the error.
func (e *Error) GRPCStatus() *status.Status { return e.status }

// Unwrap returns [context.Canceled], [context.DeadlineExceeded] or nil.
func (e *Error) Unwrap() error {
	switch e.status.Code() {
	case codes.Canceled:
		return context.Canceled
	case codes.DeadlineExceeded:
		return context.DeadlineExceeded
	default:
		return nil
	}
}

// typed turns a status into an Error, and leaves success and the end of a stream alone.
func typed(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	e := &Error{status: status.Convert(err)}
	for _, detail := range e.status.Details() {
		switch d := detail.(type) {
		case *errdetails.ErrorInfo:
			if d.GetDomain() == wire.ErrorDomain {
				e.Reason = d.GetReason()
			}
		case *errdetails.RetryInfo:
			e.RetryAfter = d.GetRetryDelay().AsDuration()
		case *pb.Diagnostic:
			e.Diagnostic = d
		case *pb.Explanation:
			e.Explanation = d
		}
	}
	return e
}
