package store

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// ErrBadURL says nothing of the URL, which may hold a password.
var ErrBadURL = errors.New("the database's URL is malformed, or names a file that cannot be read; it looks like postgres://USER:PASSWORD@HOST:5432/DATABASE")

const (
	defaultConnections = 8
	connectTime        = 5 * time.Second
	// briefPatience takes the place of patience once the database has been silent,
	// so that the requests in a queue do not each wait in full.
	briefPatience = 2 * time.Second
	// warned is the key under which a connection notes that the database has sent a warning.
	warned = "warned"
)

// pool holds the connections to PostgreSQL, and keeps any one tenant from using them all.
type pool struct {
	connections *pgxpool.Pool
	size        int
	// silent says that a transaction has run out of patience, and that none has succeeded since.
	silent atomic.Bool
	// shares has a channel for each share, whose capacity is the number of connections that it may use.
	shares sync.Map
}

// share is the transactions of one tenant that take its lock, or those that do not.
type share struct {
	tenant  string
	locking bool
}

func newPool(ctx context.Context, url string, size int) (*pool, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, ErrBadURL
	}
	if size > 0 {
		config.MaxConns = int32(min(size, math.MaxInt32))
	} else if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = defaultConnections
	}
	each := config.ConnConfig
	if each.ConnectTimeout == 0 {
		each.ConnectTimeout = connectTime
	}
	if each.ValidateConnect == nil {
		each.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	}
	each.OnNotice = func(conn *pgconn.PgConn, notice *pgconn.Notice) {
		// The text of a notice may be translated, but the class of its code is always 01 for a warning.
		if strings.HasPrefix(notice.Code, "01") {
			conn.CustomData()[warned] = true
		}
	}
	if !strings.Contains(url, "default_query_exec_mode") && !isDirect(ctx, each) {
		// Named prepared statements, pgx's default, are faster, but belong to a connection that a pooler may give to someone else.
		each.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	connections, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
	if err != nil {
		return nil, ErrBadURL
	}
	return &pool{connections: connections, size: int(config.MaxConns)}, nil
}

// isDirect reports whether a connection is sure to reach PostgreSQL itself. A pooler has to make
// up the process id that it gives to a new client, because that client has no process of its own.
func isDirect(ctx context.Context, config *pgx.ConnConfig) bool {
	ctx, cancel := context.WithTimeout(ctx, connectTime)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return false
	}
	defer conn.Close(ctx) //nolint:errcheck // it has only read
	var pid int64
	err = conn.QueryRow(ctx, "SELECT pg_backend_pid()", pgx.QueryExecModeExec).Scan(&pid)
	return err == nil && pid == int64(conn.PgConn().PID())
}

// close waits only briefly for the connections to close, since the database may be silent.
func (p *pool) close() error {
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		p.connections.Close()
	}()
	select {
	case <-closed:
	case <-time.After(briefPatience):
	}
	return nil
}

// enter waits until the tenant may use another connection. Only one transaction can hold its lock, so at most
// two connections may wait for that. Its other transactions may use half of the pool.
func (p *pool) enter(ctx context.Context, tenant string, locking bool) (leave func(), err error) {
	found, ok := p.shares.Load(share{tenant, locking})
	if !ok {
		most := p.size / 2
		if locking {
			most = min(p.size/4, 2)
		}
		found, _ = p.shares.LoadOrStore(share{tenant, locking}, make(chan struct{}, max(most, 1)))
	}
	places := found.(chan struct{})
	ctx, cancel := p.briefIfSilent(ctx)
	defer cancel()
	select {
	case places <- struct{}{}:
		return func() { <-places }, nil
	case <-ctx.Done():
		return nil, errors.New("the tenant's earlier transactions have not ended")
	}
}

func (p *pool) briefIfSilent(ctx context.Context) (context.Context, context.CancelFunc) {
	if p.silent.Load() {
		return context.WithTimeout(ctx, briefPatience)
	}
	return ctx, func() {}
}

// acquire returns a connection. If the database refuses a new one, as it does when it has
// too many, the request waits for one of those that the pool already has.
func (p *pool) acquire(ctx context.Context) (*pgxpool.Conn, error) {
	const tooManyConnections = "53300"
	for start, pause := time.Now(), 2*time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		conn, err := p.connections.Acquire(ctx)
		if err == nil || ctx.Err() != nil {
			return conn, err
		}
		stat := p.connections.Stat()
		if stat.AcquiredConns()+stat.IdleConns() == 0 && (!hasState(err, tooManyConnections) || time.Since(start) > briefPatience) {
			return nil, err
		}
		select {
		case <-time.After(pause + rand.N(pause)):
		case <-ctx.Done():
			return nil, fmt.Errorf("no connection became free: %w", err)
		}
	}
}

// noteOutcome replaces all the connections after the two failures that strike them all: their node has become
// read-only, or has gone silent. After any other failure the connections that work are kept.
func (p *pool) noteOutcome(err error) {
	switch {
	case err == nil:
		p.silent.Store(false)
	case hasState(err, readOnlyTransaction), errors.Is(err, context.DeadlineExceeded) && !p.silent.Swap(true):
		p.connections.Reset()
	}
}
