package rest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"github.com/grpc-ecosystem/grpc-gateway/v2/utilities"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// readBody reads the whole body, and charges for it and for what the gateway will decode it into.
func (g *Gateway) readBody(w http.ResponseWriter, r *http.Request, lease *session.Lease) error {
	const perByte, perObject, perItem = 4, 128, 16
	if r.ContentLength > statuses.MaxRequestBytes {
		return statuses.ErrTooLarge
	}
	if r.ContentLength == 0 {
		return nil
	}
	control := http.NewResponseController(w)
	defer func() { _ = control.SetReadDeadline(time.Time{}) }()
	var body bytes.Buffer
	for {
		_ = control.SetReadDeadline(time.Now().Add(g.guard.Patience)) // HTTP/1.1 and HTTP/2 both support deadlines
		n, err := io.CopyN(&body, r.Body, 256<<10)
		if body.Len() > statuses.MaxRequestBytes {
			return statuses.ErrTooLarge
		}
		if part := body.Bytes()[body.Len()-int(n):]; body.Len() > guard.SmallMessage {
			cost := perByte*len(part) + perObject*bytes.Count(part, []byte("{")) + perItem*bytes.Count(part, []byte(","))
			if err := lease.Reserve(int64(cost), "the request"); err != nil {
				return err
			}
		}
		if errors.Is(err, io.EOF) {
			r.Body = io.NopCloser(&body)
			return nil
		} else if err != nil {
			return statuses.BadRequest("the body could not be read to its end")
		}
	}
}

const (
	loadPath = "/v1/sessions:load"
	// bodyPartBytes is how much of a REST body the gateway holds at a time.
	bodyPartBytes = 32 << 10
)

// loadSnapshot serves the route of LoadSnapshot, whose body may be of any size.
func (g *Gateway) loadSnapshot(client pb.SaturationServiceClient) runtime.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request, _ map[string]string) {
		ctx, cancel := context.WithCancel(runtime.NewServerMetadataContext(r.Context(), runtime.ServerMetadata{}))
		defer cancel()
		_, m := runtime.MarshalerForRequest(g.mux, r)
		if reply, err := g.forwardBody(ctx, client, w, r); err != nil {
			runtime.HTTPError(ctx, g.mux, m, w, r, err)
		} else {
			runtime.ForwardResponseMessage(ctx, g.mux, m, w, r, reply)
		}
	}
}

func (g *Gateway) forwardBody(ctx context.Context, client pb.SaturationServiceClient, w http.ResponseWriter, r *http.Request) (*pb.LoadSnapshotResponse, error) {
	const method = pb.SaturationService_LoadSnapshot_FullMethodName
	ctx, err := runtime.AnnotateContext(ctx, g.mux, r, method)
	if err != nil {
		return nil, err
	}
	first := &pb.LoadSnapshotRequest{}
	if err := runtime.PopulateQueryParameters(first, r.URL.Query(), utilities.NewDoubleArray(nil)); err != nil {
		return nil, g.refuse(r, statuses.BadRequest("%v", err))
	}
	stream, err := client.LoadSnapshot(ctx)
	if err != nil {
		return nil, err
	}
	control := http.NewResponseController(w)
	// If a send fails, CloseAndRecv tells why.
	for sent := stream.Send(first); sent == nil; {
		_ = control.SetReadDeadline(time.Now().Add(g.guard.Patience)) // HTTP/1.1 and HTTP/2 both support deadlines
		part := make([]byte, bodyPartBytes)
		n, err := r.Body.Read(part)
		sent = stream.Send(&pb.LoadSnapshotRequest{Data: part[:n]})
		if errors.Is(err, io.EOF) {
			_ = control.SetReadDeadline(time.Time{})
			break
		} else if err != nil {
			return nil, g.guard.Statuses.Of(restMethod, statuses.BadRequest("the body could not be read to its end")).Err()
		}
	}
	return stream.CloseAndRecv()
}

// patientWriter gives up on a client that stops reading, and charges the tenant for the bytes that wait to be sent.
type patientWriter struct {
	http.ResponseWriter
	control  *http.ResponseController
	tenant   *session.Tenant
	patience time.Duration
	// failed says that some data has not been written.
	failed bool
}

func (w *patientWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *patientWriter) Write(data []byte) (written int, err error) {
	waiting := w.tenant.NewLease()
	waiting.Force(2 * int64(len(data)))
	defer waiting.Release()
	for written < len(data) && err == nil {
		_ = w.control.SetWriteDeadline(time.Now().Add(w.patience))
		var n int
		n, err = w.ResponseWriter.Write(data[written:min(len(data), written+256<<10)])
		written += n
	}
	if err == nil {
		err = w.control.Flush()
	}
	// Under HTTP/2 a deadline ends the stream even while nothing is being written.
	_ = w.control.SetWriteDeadline(time.Time{})
	w.failed = w.failed || err != nil
	return written, err
}
