package wire

import (
	"context"
	"crypto/tls"
	"math"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
)

// AffinityHeader asks a load balancer to send all the calls that have the same value in it to one replica.
const AffinityHeader = "egglogd-affinity"

// WithAffinity sends AffinityHeader with every call, unless the value is empty.
func WithAffinity(value string) grpc.DialOption {
	if value == "" {
		return grpc.EmptyDialOption{}
	}
	return grpc.WithPerRPCCredentials(headers{AffinityHeader: value})
}

// headers go with every call. They do not insist on TLS, which a proxy or a loopback address may make needless even for a key.
type headers map[string]string

func (h headers) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return h, nil
}

func (headers) RequireTransportSecurity() bool { return false }

// Dial connects to a server, with a key unless it is empty and with TLS unless secure is nil.
func Dial(address, key string, secure *tls.Config, more ...grpc.DialOption) (*grpc.ClientConn, error) {
	transport := insecure.NewCredentials()
	if secure != nil {
		transport = credentials.NewTLS(secure)
	}
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(transport),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	}
	// The system reports the end of a Unix socket's peer. Pings would only drop the connection of a suspended process.
	if !strings.HasPrefix(address, "unix:") {
		options = append(options, grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 30 * time.Second}))
	}
	if key != "" {
		options = append(options, grpc.WithPerRPCCredentials(headers{"authorization": "Bearer " + key}))
	}
	return grpc.NewClient(address, append(options, more...)...)
}
