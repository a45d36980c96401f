// Package rest serves the REST API. It is a client of the gRPC server like any other, so that it streams and passes the same guard.
package rest

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/genproto/googleapis/api/httpbody"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/access"
	routes "github.com/egglogd/egglogd/server/internal/gateway"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// Gateway is the REST API.
type Gateway struct {
	guard *guard.Guard
	// listener is the one that it serves.
	listener net.Listener
	mux      *runtime.ServeMux
	// calls is held for reading by each call in progress.
	calls sync.RWMutex
}

// New returns a handler that calls the gRPC server behind pipe.
func New(ctx context.Context, guarded *guard.Guard, listener net.Listener, pipe *bufconn.Listener) (*Gateway, *grpc.ClientConn, error) {
	conn, err := dialPipe(pipe,
		// All tenants share this connection, so one slow reader must not make the others' windows grow or shrink.
		grpc.WithStaticStreamWindowSize(256<<10), grpc.WithStaticConnWindowSize(16<<20),
		grpc.WithStreamInterceptor(failEarly),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))
	if err != nil {
		return nil, nil, err
	}
	g := &Gateway{guard: guarded, listener: listener}
	g.mux = runtime.NewServeMux(
		runtime.WithMarshalerOption(runtime.MIMEWildcard, marshaler{&runtime.JSONPb{MarshalOptions: protojson.MarshalOptions{EmitDefaultValues: true}}}),
		runtime.WithForwardResponseRewriter(asFile),
		runtime.WithStreamErrorHandler(breakFile),
		runtime.WithDisablePathLengthFallback(),
		runtime.WithErrorHandler(g.writeError),
		runtime.WithRoutingErrorHandler(func(ctx context.Context, mux *runtime.ServeMux, m runtime.Marshaler, w http.ResponseWriter, r *http.Request, _ int) {
			g.writeError(ctx, mux, m, w, r, g.refuse(r, statuses.ErrNoRoute))
		}),
		// Only the trace's headers and Authorization, which the gateway always forwards, reach the service. No metadata comes back.
		runtime.WithIncomingHeaderMatcher(func(name string) (string, bool) {
			return name, slices.Contains(guard.TraceHeaders, strings.ToLower(name))
		}),
		runtime.WithOutgoingHeaderMatcher(func(string) (string, bool) { return "", false }),
	)
	// Of two handlers for one route, the later serves.
	if err := errors.Join(
		routes.RegisterSaturationServiceHandler(ctx, g.mux, conn),
		g.mux.HandlePath(http.MethodPost, loadPath, g.loadSnapshot(pb.NewSaturationServiceClient(conn))),
	); err != nil {
		return nil, nil, errors.Join(err, conn.Close())
	}
	return g, conn, nil
}

// writeError answers with an error. If the gateway itself has found it, this adds a reason like those of the service's errors.
func (g *Gateway) writeError(ctx context.Context, mux *runtime.ServeMux, m runtime.Marshaler, w http.ResponseWriter, r *http.Request, err error) {
	if outcome := status.Convert(err); statuses.ReasonOf(outcome) == "" {
		switch outcome.Code() {
		case codes.InvalidArgument:
			err = g.refuse(r, statuses.BadRequest("%s", outcome.Message()))
		case codes.Unavailable:
			err = g.refuse(r, statuses.ErrDraining)
		// These have interrupted a method, which has counted the call already.
		case codes.DeadlineExceeded:
			err = g.guard.Statuses.Of(restMethod, context.DeadlineExceeded).Err()
		case codes.Canceled:
			err = g.guard.Statuses.Of(restMethod, context.Canceled).Err()
		default:
		}
	}
	if statuses.ReasonOf(status.Convert(err)) == statuses.WrongMethod {
		err = &runtime.HTTPStatusError{HTTPStatus: http.StatusMethodNotAllowed, Err: err}
	}
	runtime.DefaultHTTPErrorHandler(ctx, mux, m, w, r, err)
}

// restMethod labels the REST calls that are refused before they reach a method.
const restMethod = "REST"

// restCall is what ServeHTTP has learnt of a request. It is its own key in the request's context.
type restCall struct {
	tenant *session.Tenant
	start  time.Time
}

// refuse counts and logs a REST call that reaches no method, and returns its status.
func (g *Gateway) refuse(r *http.Request, cause error) error {
	call, outcome := r.Context().Value(restCall{}).(restCall), g.guard.Statuses.Of(restMethod, cause)
	g.guard.Record(r.Context(), restMethod, call.tenant, outcome, time.Since(call.start))
	return statuses.Fitted(outcome).Err()
}

// failEarly gives a stream that fails before its first message the HTTP status of its error, and not 200.
func failEarly(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := open(ctx, desc, conn, method, options...)
	if err != nil {
		return nil, err
	}
	return earlyStream{stream}, nil
}

type earlyStream struct{ grpc.ClientStream }

// Header returns the error of a stream that has ended without a header.
func (s earlyStream) Header() (metadata.MD, error) {
	header, err := s.ClientStream.Header()
	if header == nil && err == nil {
		if err = s.RecvMsg(&emptypb.Empty{}); errors.Is(err, io.EOF) {
			err = nil
		}
	}
	return header, err
}

// marshaler writes a line for each message, and files as they are. Unlike the
// gateway's default it refuses unknown fields: a misspelt limit must not vanish.
type marshaler struct{ *runtime.JSONPb }

func (m marshaler) Marshal(v any) ([]byte, error) {
	data, err := m.JSONPb.Marshal(v)
	return append(data, '\n'), err
}

func (marshaler) Delimiter() []byte { return nil }

func (m marshaler) ContentType(v any) string {
	if file, ok := v.(*httpbody.HttpBody); ok {
		return file.GetContentType()
	}
	return m.JSONPb.ContentType(v)
}

func asFile(_ context.Context, message proto.Message) (any, error) {
	switch part := message.(type) {
	case *pb.ExportResponse:
		return &httpbody.HttpBody{ContentType: part.GetContentType(), Data: part.GetData()}, nil
	case *pb.SaveSnapshotResponse:
		return &httpbody.HttpBody{ContentType: "application/octet-stream", Data: part.GetData()}, nil
	}
	return message, nil
}

func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if r.Method == http.MethodGet && r.URL.Path == openAPIPath {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, pb.OpenAPI())
		return
	}
	t, err := g.guard.Keys.Identify(r.Header.Values("Authorization"))
	r = r.WithContext(context.WithValue(r.Context(), restCall{}, restCall{t, time.Now()}))
	if err == nil {
		access.VouchFor(r.Context().Value(http.LocalAddrContextKey))
	}
	if err == nil && (g.guard.IsDraining() || !g.calls.TryRLock()) {
		err = statuses.ErrDraining
	} else if err == nil {
		defer g.calls.RUnlock()
		err = g.check(w, r)
	}
	if err == nil && r.URL.Path != loadPath {
		lease := t.NewLease()
		defer lease.Release()
		err = g.readBody(w, r, lease)
	}
	if err != nil {
		_, m := runtime.MarshalerForRequest(g.mux, r)
		runtime.HTTPError(runtime.NewServerMetadataContext(r.Context(), runtime.ServerMetadata{}), g.mux, m, w, r, g.refuse(r, err))
		return
	}
	reply, whole := &patientWriter{ResponseWriter: w, control: http.NewResponseController(w), tenant: t, patience: g.guard.Patience}, false
	// HTTP/1.0, which some proxies speak, has no chunks by which a client could tell that a reply has been cut short.
	if !r.ProtoAtLeast(1, 1) {
		ended := access.ResetUnlessWhole(r.Context().Value(http.LocalAddrContextKey))
		defer func() { ended(whole) }()
	}
	g.mux.ServeHTTP(reply, r)
	whole = !reply.failed
}

// check refuses a request for its origin, route or URL.
func (g *Gateway) check(w http.ResponseWriter, r *http.Request) (err error) {
	// The gateway would pass these on as gRPC metadata, and fail if they are not ASCII. The service reads neither.
	r.Header.Del("X-Forwarded-For")
	r.Header.Del("X-Forwarded-Host")
	if g.guard.Keys.Keyless() {
		if err = access.RefuseWebPages(r, g.listener); errors.Is(err, statuses.ErrWebPage) {
			return err
		}
	}
	// A wrong route explains more than the wrong content type that may come with it.
	return cmp.Or(checkMethod(w, r), err, checkURL(r))
}

// AwaitCalls returns once the calls in progress have ended, or ctx has.
func (g *Gateway) AwaitCalls(ctx context.Context) {
	ended := make(chan struct{})
	go func() {
		g.calls.Lock()
		defer g.calls.Unlock()
		close(ended)
	}()
	select {
	case <-ended:
	case <-ctx.Done():
	}
}

func dialPipe(pipe *bufconn.Listener, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	return grpc.NewClient("passthrough:///inside", append(options,
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return pipe.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()))...)
}

// breakFile ends a stream that has failed after its first message. A file has no place for an error, and
// would look whole if its reply ended in good order, so the connection is broken instead.
func breakFile(ctx context.Context, err error) *status.Status {
	if method, _ := runtime.RPCMethod(ctx); method == pb.SaturationService_Export_FullMethodName || method == pb.SaturationService_SaveSnapshot_FullMethodName {
		panic(http.ErrAbortHandler) // this is how net/http is told
	}
	return runtime.DefaultStreamErrorHandler(ctx, err)
}
