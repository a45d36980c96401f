package store

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// ErrBadURL says nothing of the URL, which may hold a password.
var ErrBadURL = errors.New("the database's URL is malformed, or names a file that cannot be read; it looks like postgres://USER:PASSWORD@HOST:5432/DATABASE")

const (
	// patience bounds a transaction, so that a database that has gone silent counts as away.
	patience = 20 * time.Second
	// briefPatience then bounds the wait for a connection, so that requests in a queue do not each wait in full.
	briefPatience = 2 * time.Second
	connectTime   = 5 * time.Second
	replicaGrace  = 10 * time.Second
)

// OpenPostgres opens the store in a database, and makes or migrates its schema.
func OpenPostgres(ctx context.Context, url string) (*Store, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, ErrBadURL
	}
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = connectTime
	}
	pool, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
	if err != nil {
		return nil, ErrBadURL
	}
	d := &database{pool: pool}
	if err := d.migrate(ctx); err != nil {
		pool.Close()
		return nil, err
	}
	return &Store{backend: d, grace: replicaGrace}, nil
}

// database is the backend on PostgreSQL. An update holds an advisory lock on its tenant.
type database struct {
	pool *pgxpool.Pool
	// silent says that a transaction has run out of patience, and none has begun since.
	silent atomic.Bool
}

// close does not wait long for a silent database to take leave of its connections.
func (d *database) close() error {
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		d.pool.Close()
	}()
	select {
	case <-closed:
	case <-time.After(briefPatience):
	}
	return nil
}

func (d *database) view(ctx context.Context, read func(tables) error) error {
	return d.transact(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", func(s *statements) error { return read(s) })
}

func (d *database) update(ctx context.Context, tenant string, write func(tables) error) error {
	return d.locked(ctx, "tenant "+tenant, func(s *statements) error { return write(s) })
}

// lock also overrules a setting that would acknowledge a commit before it is on disk,
// and keeps a server that hangs from holding the lock for ever.
const lock = `SELECT
	set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), true),
	set_config('idle_in_transaction_session_timeout', '10s', true),
	pg_advisory_xact_lock($1)`

func (d *database) locked(ctx context.Context, name string, f func(*statements) error) error {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte("egglogd " + name)) // a hash takes everything
	return d.transact(ctx, "BEGIN ISOLATION LEVEL READ COMMITTED", func(s *statements) error {
		s.batch.Queue(lock, int64(hash.Sum64()))
		return f(s)
	})
}

func (d *database) transact(ctx context.Context, begin string, f func(*statements) error) error {
	bounded, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	s := &statements{ctx: bounded, batch: &pgx.Batch{}}
	if s.tx, s.err = d.begin(bounded, pgx.TxOptions{BeginQuery: begin}); s.err == nil {
		defer func() { _ = s.tx.Rollback(bounded) }() // a failure closes the connection
		if refusal := f(s); refusal != nil && s.err == nil {
			return refusal
		}
		if s.flush(); s.err == nil {
			s.err = s.tx.Commit(bounded)
		}
	}
	switch {
	case s.err == nil:
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(s.err, context.DeadlineExceeded) || bounded.Err() != nil:
		if !d.silent.Swap(true) {
			d.pool.Reset() // the other connections may never answer again either
		}
	}
	// The cause is kept only as text, lest its timeout pass for the caller's.
	return fmt.Errorf("%w: %s", ErrUnavailable, s.err.Error())
}

func (d *database) begin(ctx context.Context, options pgx.TxOptions) (pgx.Tx, error) {
	if d.silent.Load() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, briefPatience)
		defer cancel()
	}
	tx, err := d.pool.BeginTx(ctx, options)
	if err != nil && ctx.Err() == nil {
		// A restart of the database has broken the other idle connections too.
		d.pool.Reset()
		tx, err = d.pool.BeginTx(ctx, options)
	}
	if err == nil {
		d.silent.Store(false)
	}
	return tx, err
}

// statements is a transaction whose writes travel together with the next read.
type statements struct {
	ctx   context.Context
	tx    pgx.Tx
	batch *pgx.Batch
	err   error
}

func (s *statements) flush() {
	if s.err == nil && s.batch.Len() > 0 {
		s.err = s.tx.SendBatch(s.ctx, s.batch).Close()
	}
	s.batch = &pgx.Batch{}
}

func (s *statements) query(sql string, args ...any) (rows []row) {
	s.batch.Queue(sql, args...).Query(func(found pgx.Rows) error {
		for found.Next() {
			var r row
			if err := found.Scan(&r.key, &r.value); err != nil {
				return err
			}
			rows = append(rows, r)
		}
		return found.Err()
	})
	s.flush()
	return rows
}

func (t table) sql() string { return "egglogd_" + string(t) }

func (s *statements) get(t table, key []byte) []byte {
	if rows := s.query("SELECT key, value FROM "+t.sql()+" WHERE key = $1", key); len(rows) > 0 {
		return rows[0].value
	}
	return nil
}

func (s *statements) scan(t table, keys span, n int) []row {
	return s.query("SELECT key, value FROM "+t.sql()+" WHERE key >= $1 AND key < $2 ORDER BY key LIMIT $3", keys.from, keys.to, n)
}

func (s *statements) put(t table, key, value []byte) {
	s.batch.Queue("INSERT INTO "+t.sql()+" VALUES ($1, $2) ON CONFLICT (key) DO UPDATE SET value = excluded.value", key, value)
}

func (s *statements) remove(t table, keys span) {
	s.batch.Queue("DELETE FROM "+t.sql()+" WHERE key >= $1 AND key < $2", keys.from, keys.to)
}
