// Package client calls an egglogd server over gRPC. [Dial] returns a [Client], which has every method of the service
// and uses the messages of [github.com/egglogd/egglogd/proto/egglogd/v1]. Unlike the generated client, it sends an API
// key with each call, returns failures as an [*Error], and repeats a failed call when that is safe.
//
// # Retries
//
// The client sends a call again if the server cannot be reached, if another replica of the server has changed the
// session first, or if the server refuses the call and says how long to wait. It pauses before each new attempt. The
// first pause is about 0.1 s, and each later one is about twice as long, up to 5 s. If the server asks for a longer
// pause, the client waits that long. If a pause would end after the call's deadline, or would last over a minute, the
// call fails at once instead.
//
// A request that changes a session must take effect only once, however often it is sent. The server recognizes a
// repeated request by its request_id, so the client adds a random one if you have set none. It does not modify the
// message that you pass in. If the reply to a DeleteSession is lost and the next attempt finds no session, the call
// succeeds.
//
// A call that streams its replies is repeated only until its first message has arrived, so you never receive a message
// twice. If you want to repeat a RunStream that breaks after that, set its request_id yourself and send it again.
// Interact and LoadSnapshot are never repeated. [Client.OptimizeAll] goes on with a batch where its stream broke.
package client

import (
	"cmp"
	"crypto/tls"
	"errors"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Config holds a client's settings. The zero value suits a server on the same machine.
type Config struct {
	// Key is the tenant's API key. Without TLS it is sent in the clear.
	Key string
	// TLS secures the connection unless it is nil. An empty one trusts the system's authorities.
	TLS *tls.Config
	// Attempts is the most times that a request is sent. The default is 5, and 1 turns retries off.
	Attempts int
	// Affinity, if set, asks a load balancer to send all the calls that have this value to the same replica.
	// Ephemeral sessions need that. It is printable ASCII, and is sent in the header egglogd-affinity.
	Affinity string
}

// Client is a connection to a server, safe for concurrent use. Its calls fail with an [*Error].
type Client struct {
	pb.SaturationServiceClient
	conn    *grpc.ClientConn
	retries bool
}

// Dial makes a client for the gRPC listener at address, such as "localhost:50051". The first call connects.
func Dial(address string, config Config) (*Client, error) {
	if config.Attempts < 0 {
		return nil, errors.New("the number of attempts cannot be negative")
	}
	if strings.ContainsFunc(config.Affinity, func(c rune) bool { return c < ' ' || c > '~' }) {
		return nil, errors.New("an affinity must be printable ASCII")
	}
	p := policy{attempts: cmp.Or(config.Attempts, 5)}
	// gRPC's own pauses between connections would outlast all the attempts.
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = firstPause, longestPause
	conn, err := wire.Dial(address, config.Key, config.TLS, wire.WithAffinity(config.Affinity),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 20 * time.Second}),
		grpc.WithUnaryInterceptor(p.call), grpc.WithStreamInterceptor(p.stream))
	if err != nil {
		return nil, err
	}
	return &Client{pb.NewSaturationServiceClient(conn), conn, p.attempts > 1}, nil
}

// Close ends the connection and the calls on it. Sessions stay on the server.
func (c *Client) Close() error { return c.conn.Close() }
