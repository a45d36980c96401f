package server

import (
	"context"
	"errors"
	"math"
	"net"
	"net/http"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"
	"google.golang.org/protobuf/encoding/protojson"

	routes "github.com/egglogd/egglogd/server/internal/gateway"
)

// newGateway returns the REST API, which calls the gRPC server behind inside.
func newGateway(ctx context.Context, inside *bufconn.Listener) (http.Handler, *grpc.ClientConn, error) {
	conn, err := grpc.NewClient("passthrough:///inside",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return inside.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))
	if err != nil {
		return nil, nil, err
	}
	// Unlike the gateway's default, this refuses unknown fields: a misspelt limit must not vanish.
	mux := runtime.NewServeMux(runtime.WithMarshalerOption(runtime.MIMEWildcard, &runtime.JSONPb{
		MarshalOptions: protojson.MarshalOptions{EmitDefaultValues: true},
	}))
	if err := routes.RegisterSaturationServiceHandler(ctx, mux, conn); err != nil {
		return nil, nil, errors.Join(err, conn.Close())
	}
	return http.MaxBytesHandler(mux, maxRequestBytes), conn, nil
}
