package access

import (
	"context"
	"math"
	"net"
	"time"

	"golang.org/x/net/netutil"
)

const (
	// maxConnections is how many an API listener holds at once. More wait in the kernel's queue.
	maxConnections = 4096
	// HandshakeTime is how long a new connection may take to say what it wants.
	HandshakeTime = 10 * time.Second
	// strangerTime is how long it may stay without a call by a tenant, whatever else it does.
	strangerTime = 30 * time.Second
	// IdleConnectionTime is how long it may stay without a call in progress.
	IdleConnectionTime = 2 * time.Minute
)

// ConnectionLimit leaves a quarter of the process's descriptors to the store and the admin listener.
func ConnectionLimit() int { return int(min(maxConnections, maxOpenFiles()/8*3)) }

// apiListener keeps each connection on trial until a tenant has called on it. The connection
// is closed if the trial lasts strangerTime or ctx ends. Without that, even grpc-go's Stop would wait for its handshake.
type apiListener struct {
	net.Listener
	ctx       context.Context
	strangers bool
}

// NewListener puts the connections of a listener on trial, and bounds their number.
// If no strangers can reach the listener, a trial has no limit on its time.
func NewListener(ctx context.Context, l net.Listener, strangers bool) net.Listener {
	return netutil.LimitListener(apiListener{l, ctx, strangers}, ConnectionLimit())
}

func (l apiListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	limit := time.Duration(math.MaxInt64)
	if l.strangers {
		limit = strangerTime
	}
	trial, cancel := context.WithTimeout(l.ctx, limit)
	spare := context.AfterFunc(trial, func() { _ = conn.Close() })
	return &apiConn{conn, apiAddr{conn.LocalAddr(), conn, func() {
		spare()
		cancel()
	}}}, nil
}

// apiAddr leads from a call back to its connection, of which gRPC and HTTP show a handler only the addresses.
type apiAddr struct {
	net.Addr
	socket   net.Conn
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

// ResetUnlessWhole is for a reply that only the end of its connection delimits. Unless the returned function is told that
// the reply is whole, the connection with this local address ends with a reset, even if the process dies.
func ResetUnlessWhole(local any) (ended func(whole bool)) {
	address, _ := local.(apiAddr)
	socket, ok := address.socket.(*net.TCPConn)
	if !ok {
		return func(bool) {}
	}
	_ = socket.SetLinger(0) // these fail only if it is closed already
	return func(whole bool) {
		if whole {
			_ = socket.SetLinger(-1)
		} else {
			_ = socket.Close() // before TLS can say goodbye
		}
	}
}

// VouchFor says that a tenant has called on the connection with this local address.
func VouchFor(local any) {
	if address, ok := local.(apiAddr); ok {
		address.endTrial()
	}
}
