// Package statuses is the one place where errors become gRPC statuses. Everything else in the server returns plain errors.
package statuses

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/protoadapt"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	"github.com/egglogd/egglogd/session"
)

// MaxRequestBytes is the size above which a request gets ErrTooLarge.
const MaxRequestBytes = 128 << 20

// The errors that the server itself finds.
var (
	ErrBadRequest     = errors.New("bad request")
	ErrNoRoute        = errors.New("no call has this method and path; /openapi.json lists them")
	ErrWrongMethod    = errors.New("this path does not take this method")
	ErrNoRequest      = BadRequest("the call has no request")
	ErrOutput         = errors.New("too much output")
	ErrSlowReader     = errors.New("the client has stopped reading")
	ErrTooLarge       = fmt.Errorf("the request is larger than the limit of %d MiB", MaxRequestBytes>>20)
	ErrDraining       = errors.New("the server is shutting down")
	ErrStoppedSending = BadRequest("the client has stopped sending")

	ErrUnauthenticated = errors.New("send a valid API key, as Authorization: Bearer KEY")
	ErrWebPage         = errors.New("a web page may not call a server that asks for no key")
	ErrRebound         = fmt.Errorf("%w: the Host header does not name this machine", ErrWebPage)
	ErrContentType     = errors.New("send Content-Type: application/json, or application/octet-stream with a snapshot")
)

// BadRequest returns the error for a request that no state of the server would make right.
func BadRequest(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrBadRequest, fmt.Sprintf(format, args...))
}

// WrongMethod is the one reason whose HTTP status, 405, has no gRPC code of its own.
const WrongMethod = "METHOD_NOT_ALLOWED"

// ephemeralHint follows SESSION_NOT_FOUND on a server that may have replicas.
const ephemeralHint = "; if it is ephemeral, it exists only on the replica that created it, so all its calls must reach that replica: " +
	"through the supplied HAProxy configuration, send the same " + wire.AffinityHeader + " header with each of them"

// causes gives the code and reason of each error that is not a program's.
var causes = []struct {
	err    error
	code   codes.Code
	reason string
}{
	{ErrBadRequest, codes.InvalidArgument, "BAD_REQUEST"},
	{session.ErrInvalid, codes.InvalidArgument, "BAD_REQUEST"},
	{session.ErrNotFound, codes.NotFound, "SESSION_NOT_FOUND"},
	{ErrNoRoute, codes.NotFound, "NO_ROUTE"},
	{ErrWrongMethod, codes.Unimplemented, WrongMethod},
	{session.ErrExists, codes.AlreadyExists, "SESSION_EXISTS"},
	{session.ErrFrozen, codes.FailedPrecondition, "SESSION_FROZEN"},
	{ErrContentType, codes.InvalidArgument, "BAD_REQUEST"},
	{ErrUnauthenticated, codes.Unauthenticated, "UNAUTHENTICATED"},
	{ErrWebPage, codes.PermissionDenied, "WEB_PAGE"},
	{ErrDraining, codes.Unavailable, "DRAINING"},
	{ErrTooLarge, codes.ResourceExhausted, string(engine.KindTooLarge)},
	{ErrOutput, codes.ResourceExhausted, "OUTPUT_LIMIT"},
	{ErrSlowReader, codes.Aborted, "SLOW_READER"},
	{session.ErrConflict, codes.Aborted, "SESSION_CONFLICT"},
	{session.ErrDamaged, codes.DataLoss, "SESSION_DAMAGED"},
	{context.Canceled, codes.Canceled, "CANCELLED"},
	{context.DeadlineExceeded, codes.DeadlineExceeded, "DEADLINE_EXCEEDED"},
}

func codeOf(kind engine.Kind) codes.Code {
	switch kind {
	case engine.KindSyntax, engine.KindType, engine.KindUnsupported, engine.KindInvalid, engine.KindFile, engine.KindSnapshot:
		return codes.InvalidArgument
	case engine.KindCheck, engine.KindPanic, engine.KindConflict, engine.KindUndefined, engine.KindNoTerm, engine.KindStale:
		return codes.FailedPrecondition
	case engine.KindMemory, engine.KindTooLarge:
		return codes.ResourceExhausted
	default:
		return codes.Internal
	}
}

// panicked is a bug in a handler.
type panicked struct {
	value any
	stack []byte
}

func (p *panicked) Error() string { return fmt.Sprint("panic: ", p.value) }

// Stack returns where the panic arose.
func (p *panicked) Stack() []byte { return p.stack }

// Contained runs f, and turns its panic into an error.
func Contained(f func() error) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = &panicked{r, debug.Stack()}
		}
	}()
	return f()
}

// Translator turns errors into statuses.
type Translator struct {
	// Log gets the causes that a caller must not see.
	Log *slog.Logger
	// Replicated says that other servers may share the store.
	Replicated bool
}

// Of returns the status of a method's error, which may be nil.
func (s Translator) Of(method string, err error) *status.Status {
	if known, ok := status.FromError(err); ok {
		return known
	}
	if refusal, ok := errors.AsType[*session.QuotaError](err); ok && refusal.RetryAfter > 0 {
		return newStatus(codes.ResourceExhausted, refusal.Reason, refusal.Message, nil, &errdetails.RetryInfo{RetryDelay: durationpb.New(refusal.RetryAfter)})
	} else if ok {
		return newStatus(codes.ResourceExhausted, refusal.Reason, refusal.Message, nil)
	}
	if failure, ok := errors.AsType[*engine.Error](err); ok && failure.Kind != engine.KindInternal {
		if failure.Kind == engine.KindExtension {
			s.Log.Error("extension failed", "method", method, "error", failure.Message, "stack", string(failure.Stack()))
		}
		details := []protoadapt.MessageV1{wire.EncodeFault(failure)}
		if failure.Explanation != nil {
			details = append(details, explanationOfFailure(failure.Explanation))
		}
		return newStatus(codeOf(failure.Kind), string(failure.Kind), failure.Error(), map[string]string{
			"file": failure.File, "line": strconv.Itoa(failure.Line), "column": strconv.Itoa(failure.Column), "message": failure.Message,
			"code": failure.Code,
		}, details...)
	}
	if errors.Is(err, session.ErrUnavailable) {
		// The cause names the operator's files and hosts, so it goes only to the log.
		s.Log.Error("store failed", "method", method, "error", err.Error())
		message := "the store of sessions is unavailable; try again with the same request_id"
		if errors.Is(err, session.ErrFull) {
			message = "the server's disk is full; once sessions are deleted or its operator has made room, try again with the same request_id"
		}
		return newStatus(codes.Unavailable, "STORE_UNAVAILABLE", message, nil, &errdetails.RetryInfo{RetryDelay: durationpb.New(time.Second)})
	}
	if errors.Is(err, session.ErrNotFound) && s.Replicated {
		err = fmt.Errorf("%w%s", err, ephemeralHint)
	}
	for _, cause := range causes {
		if errors.Is(err, cause.err) {
			return newStatus(cause.code, cause.reason, err.Error(), nil)
		}
	}
	var traced interface{ Stack() []byte }
	stack := ""
	if errors.As(err, &traced) {
		stack = string(traced.Stack())
	}
	s.Log.Error("internal error", "method", method, "error", err.Error(), "stack", stack)
	return newStatus(codes.Internal, string(engine.KindInternal), "internal error; the server's log has the details", nil)
}

func newStatus(code codes.Code, reason, message string, metadata map[string]string, details ...protoadapt.MessageV1) *status.Status {
	plain := status.New(code, strings.ToValidUTF8(message, "\uFFFD"))
	info := &errdetails.ErrorInfo{Domain: wire.ErrorDomain, Reason: reason, Metadata: metadata}
	if detailed, err := plain.WithDetails(append([]protoadapt.MessageV1{info}, details...)...); err == nil {
		return detailed
	}
	return plain
}

// ReasonOf returns the reason of a status, or "" if it is not one of ours.
func ReasonOf(outcome *status.Status) string { return wire.FailureOf(outcome).GetReason() }

// IsInternal reports whether an error is a bug of ours or of an extension.
func IsInternal(err error) bool {
	if _, ok := errors.AsType[*panicked](err); ok {
		return true
	}
	failure, ok := errors.AsType[*engine.Error](err)
	return ok && codeOf(failure.Kind) == codes.Internal
}
