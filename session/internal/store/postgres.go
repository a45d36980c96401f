package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/fnv"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// patience bounds a transaction with all its waits, so that a database that has gone silent counts as unavailable.
	patience = 20 * time.Second
	// lockWait is the lock_timeout that prepareToWrite sets.
	lockWait = 2 * time.Second
	// replicaGrace is how long other servers may take to record their use of a session.
	replicaGrace = 10 * time.Second
	// upkeepShare is no tenant's name. Upkeep has this share of the pool, so it neither waits for requests nor delays Attend.
	upkeepShare = "\x00upkeep"
)

// OpenPostgres opens the store in a database, and makes or migrates its schema. It keeps
// at most so many connections. Zero stands for the URL's pool_max_conns, or else the default.
func OpenPostgres(ctx context.Context, url string, connections int) (*Store, error) {
	connected, err := newPool(ctx, url, connections)
	if err != nil {
		return nil, err
	}
	d := &database{pool: connected}
	if err := d.migrate(ctx); err != nil {
		return nil, errors.Join(err, d.close())
	}
	return newStore(d, replicaGrace), nil
}

// database is the backend on PostgreSQL. An update holds an advisory lock on its tenant.
//
// No setting or lock outlasts a transaction, and behind a pooler such as PgBouncer no prepared
// statement does either. The pooler may therefore give each transaction another connection.
type database struct{ pool *pool }

func (d *database) close() error { return d.pool.close() }

func (*database) space() Space { return Space{} }

func (*database) checkRoom() error { return nil }

func (d *database) view(ctx context.Context, tenant string, read func(tables) error) error {
	return d.transact(ctx, opening{tenant: tenant, readOnly: true}, func(s *statements) error { return read(s) })
}

func (d *database) update(ctx context.Context, u intent, write func(tables) error) error {
	o := opening{tenant: u.tenant, ahead: u.ahead, impatient: u.upkeep}
	if u.upkeep {
		o.tenant = upkeepShare
	}
	if !u.unlocked {
		o.lock = lockNamed("tenant " + u.tenant)
	}
	return d.transact(ctx, o, func(s *statements) error { return write(s) })
}

// barrier commits a row's insertion and deletion. PostgreSQL waits for its synchronous standbys only if
// a transaction has written something, and they receive its log in order, so they then have all that went before.
func (d *database) barrier(ctx context.Context) (from source, err error) {
	key := append([]byte{0xff}, rand.Text()...) // no upload has such a key
	err = d.update(ctx, intent{unlocked: true}, func(tx tables) error {
		from = tx.source()
		put(tx, uploads, key, nil)
		tx.remove(uploads, only(key))
		return nil
	})
	return from, err
}

func lockNamed(name string) *int64 {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte("egglogd " + name)) // a hash takes everything
	return new(int64(hash.Sum64()))
}

// opening says how a transaction begins.
type opening struct {
	// tenant is whose share of the pool it uses.
	tenant   string
	readOnly bool
	// ahead is written before the lock is taken, and lock is nil if there is none to take.
	ahead func(tables)
	lock  *int64
	// impatient limits it to one wait for the lock.
	impatient bool
}

// The SQLSTATEs that we act on.
const (
	readOnlyTransaction = "25006"
	lockNotAvailable    = "55P03"
)

func hasState(err error, state string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.Code == state
}

var (
	errReadOnly      = &pgconn.PgError{Severity: "ERROR", Code: readOnlyTransaction, Message: "the database has become read-only"}
	errNotReplicated = errors.New("the database warned about a commit, which its synchronous standby may not have")
)

// transact runs f in a transaction. An error of f itself undoes the transaction, and is returned as it is.
func (d *database) transact(ctx context.Context, o opening, f func(*statements) error) error {
	start := time.Now()
	bounded, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	leave, err := d.pool.enter(bounded, o.tenant, o.lock != nil)
	if err == nil {
		defer leave()
		var s *statements
		if s, err = d.begin(bounded, o, start); err == nil {
			defer s.end()
			if refusal := f(s); refusal != nil && s.err == nil {
				return refusal
			}
			if err = s.commit(); hasState(err, lockNotAvailable) {
				d.evictStalled(bounded, s, o)
			}
		}
		if ctx.Err() == nil {
			d.pool.noteOutcome(err)
		}
	}
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case hasState(err, lockNotAvailable):
		return ErrBusy
	}
	// The cause is kept only as text, so that our own timeout is not mistaken for the caller's.
	return fmt.Errorf("%w: %s", ErrUnavailable, err.Error())
}

// begin returns a transaction that has its lock, on a writable node. Nothing is committed yet, so it is
// safe to try again after a connection that has broken or become read-only, or a lock that was not free.
func (d *database) begin(ctx context.Context, o opening, start time.Time) (*statements, error) {
	for broken := 0; ; {
		s, err := d.connect(ctx, o)
		if err != nil {
			return nil, err
		}
		if o.ahead != nil {
			o.ahead(s)
		}
		if o.lock != nil {
			s.batch.Queue("SELECT pg_advisory_xact_lock($1)", *o.lock)
		}
		if s.flush(); s.err == nil {
			return s, nil
		}
		again := false
		switch {
		case hasState(s.err, lockNotAvailable):
			d.evictStalled(ctx, s, o)
			// Running out of patience in the next wait would be taken for a silent database.
			again = !o.impatient && time.Since(start) < patience-2*lockWait
		case hasState(s.err, readOnlyTransaction):
			d.pool.noteOutcome(s.err)
			fallthrough
		case s.conn.Conn().IsClosed() && !errors.Is(s.err, context.DeadlineExceeded):
			// A restart of the database breaks all the idle connections, and each has to be found out.
			broken++
			again = broken <= d.pool.size
		}
		if s.end(); !again || ctx.Err() != nil {
			return nil, s.err
		}
	}
}

// describeNode finds out which node this is and whether it is writable. It also has the database
// end a transaction that we have left idle, so that a server that hangs holds nothing for long.
const describeNode = `SELECT
	(extract(epoch FROM pg_postmaster_start_time()) * 1000000)::bigint,
	current_setting('synchronous_standby_names') <> '',
	pg_is_in_recovery() OR current_setting('default_transaction_read_only') = 'on',
	set_config('idle_in_transaction_session_timeout', '10s', true)`

// prepareToWrite overrules the settings that would acknowledge a commit before it is on disk, or hide the warning
// that it is not replicated. It also bounds each wait for a lock, and has the database notice a machine that vanishes.
const prepareToWrite = `SELECT
	set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), true),
	set_config('client_min_messages', 'warning', true),
	set_config('lock_timeout', '2s', true),
	set_config('tcp_keepalives_idle', '10', true),
	set_config('tcp_keepalives_interval', '5', true),
	set_config('tcp_keepalives_count', '4', true)`

// connect takes a connection, and queues the statements that begin a transaction on it.
// If the database has been silent, it sends them at once and waits only briefly.
func (d *database) connect(ctx context.Context, o opening) (*statements, error) {
	brief, cancel := d.pool.briefIfSilent(ctx)
	defer cancel()
	conn, err := d.pool.acquire(brief)
	if err != nil {
		return nil, err
	}
	s := &statements{ctx: brief, conn: conn, batch: &pgx.Batch{}}
	if o.readOnly {
		s.batch.Queue("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
	} else {
		s.batch.Queue("BEGIN ISOLATION LEVEL READ COMMITTED")
		s.batch.Queue(prepareToWrite)
	}
	s.batch.Queue(describeNode).QueryRow(func(r pgx.Row) error {
		var readOnly bool
		if err := r.Scan(&s.from.epoch, &s.from.replicated, &readOnly, nil); err != nil || !readOnly {
			return err
		}
		return errReadOnly
	})
	if d.pool.silent.Load() {
		s.flush()
	}
	s.ctx = ctx
	return s, nil
}

// terminateStalled ends the transactions of our own user that hold a tenant's lock or are writing chunks,
// and have waited for their client for five seconds. PostgreSQL has no timeout for a client that stops in the middle
// of a message. Such a transaction has not begun to commit, so ending it loses nothing that is acknowledged.
const terminateStalled = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
	WHERE usename = current_user AND datname = current_database()
	AND wait_event = 'ClientRead' AND state_change < clock_timestamp() - interval '5 seconds'
	AND pid IN (SELECT pid FROM pg_locks WHERE granted AND (
		locktype = 'advisory' AND objsubid = 1 AND (classid::bigint << 32 | objid::bigint) = $1
		OR relation = to_regclass('egglogd_chunks') AND mode = 'RowExclusiveLock'))`

// evictStalled follows a wait for a lock that has timed out. If it fails, the next wait times out and tries again.
func (*database) evictStalled(ctx context.Context, s *statements, o opening) {
	batch := &pgx.Batch{}
	batch.Queue(terminateStalled, o.lock)
	s.rollBack()
	_ = s.conn.SendBatch(ctx, batch).Close()
}
