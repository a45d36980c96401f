package server

import (
	"context"
	"net"
	"time"

	"golang.org/x/net/netutil"
)

const (
	// maxConnections is how many an API listener holds at once. More wait in the kernel's queue.
	maxConnections = 4096
	// handshakeTime is how long a new connection may take to say what it wants.
	handshakeTime = 10 * time.Second
	// strangerTime is how long it may stay without a call by a tenant, whatever else it does.
	strangerTime = 30 * time.Second
	// idleConnectionTime is how long it may stay without a call in progress.
	idleConnectionTime = 2 * time.Minute
)

// connectionLimit leaves a quarter of the process's descriptors to the store and the admin listener.
func connectionLimit() int { return int(min(maxConnections, maxOpenFiles()/8*3)) }

// apiListener bounds the number of its connections. A connection is on trial until a tenant has called on it, and
// is closed if the trial lasts strangerTime or ctx ends. Without that, even grpc-go's Stop would wait for its handshake.
type apiListener struct {
	net.Listener
	ctx context.Context
}

func newAPIListener(ctx context.Context, l net.Listener) net.Listener {
	return apiListener{netutil.LimitListener(l, connectionLimit()), ctx}
}

func (l apiListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	trial, cancel := context.WithTimeout(l.ctx, strangerTime)
	spare := context.AfterFunc(trial, func() { _ = conn.Close() })
	return &apiConn{conn, apiAddr{conn.LocalAddr(), func() {
		spare()
		cancel()
	}}}, nil
}

// apiAddr leads from a call back to its connection, of which gRPC and HTTP show a handler only the addresses.
type apiAddr struct {
	net.Addr
	endTrial func()
}

type apiConn struct {
	net.Conn
	local apiAddr
}

func (c *apiConn) LocalAddr() net.Addr { return c.local }

func (c *apiConn) Close() error {
	c.local.endTrial()
	return c.Conn.Close()
}

// vouchFor says that a tenant has called on the connection with this local address.
func vouchFor(local any) {
	if address, ok := local.(apiAddr); ok {
		address.endTrial()
	}
}
