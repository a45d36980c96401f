// Package client calls an egglogd server. A [Client] has every method of the service, with the messages of
// [github.com/egglogd/egglogd/proto/egglogd/v1], and adds keys, typed errors and safe retries.
//
// # Retries
//
// A call is sent again when the server cannot be reached, when another replica has changed the session first, or
// when a refusal says how long to wait. The pauses start at about 0.1 s and double up to 5 s, and are never shorter
// than the server asks. The call fails at once if the pause would pass its deadline, or last over a minute.
//
// A request that changes a session gets a random request_id unless it has one, so it is applied once however often
// it is sent. The caller's message is not changed. A DeleteSession that finds no session after a lost reply succeeds.
//
// A stream of replies is retried only until its first message, so none is delivered twice. To repeat a RunStream
// that breaks later, give it a request_id of your own. Interact and LoadSnapshot are never retried.
package client

import (
	"cmp"
	"crypto/tls"
	"errors"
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
}

// Client is a connection to a server, safe for concurrent use. Its calls fail with an [*Error].
type Client struct {
	pb.SaturationServiceClient
	conn *grpc.ClientConn
}

// Dial makes a client for the gRPC listener at address, such as "localhost:50051". The first call connects.
func Dial(address string, config Config) (*Client, error) {
	if config.Attempts < 0 {
		return nil, errors.New("the number of attempts cannot be negative")
	}
	p := policy{attempts: cmp.Or(config.Attempts, 5)}
	// gRPC's own pauses between connections would outlast all the attempts.
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = firstPause, longestPause
	conn, err := wire.Dial(address, config.Key, config.TLS,
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 20 * time.Second}),
		grpc.WithUnaryInterceptor(p.call), grpc.WithStreamInterceptor(p.stream))
	if err != nil {
		return nil, err
	}
	return &Client{pb.NewSaturationServiceClient(conn), conn}, nil
}

// Close ends the connection and the calls on it. Sessions stay on the server.
func (c *Client) Close() error { return c.conn.Close() }
