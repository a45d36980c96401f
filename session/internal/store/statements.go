package store

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// statements is a transaction on PostgreSQL. To save round trips, its writes are sent together with the next read.
type statements struct {
	ctx   context.Context
	conn  *pgxpool.Conn
	from  source
	batch *pgx.Batch
	err   error
	// trimmed is the weight of the rows that trim has removed.
	trimmed int
}

func (s *statements) flush() {
	if s.err == nil && s.batch.Len() > 0 {
		s.err = s.conn.SendBatch(s.ctx, s.batch).Close()
	}
	s.batch = &pgx.Batch{}
}

// commit fails unless the transaction is as durable as the database is configured to make it. If someone
// cancels a commit's wait for the synchronous standby, PostgreSQL reports success and sends only a warning.
func (s *statements) commit() error {
	if s.flush(); s.err != nil {
		return s.err
	}
	notes := s.conn.Conn().PgConn().CustomData()
	delete(notes, warned)
	tag, err := s.conn.Exec(s.ctx, "commit")
	switch {
	case err != nil:
		return err
	case tag.String() != "COMMIT":
		return pgx.ErrTxCommitRollback
	case notes[warned] != nil:
		return errNotReplicated
	}
	return nil
}

// rollBack ends the transaction if it is still open. If that fails, the pool closes the connection, which ends it too.
func (s *statements) rollBack() {
	if conn := s.conn.Conn(); !conn.IsClosed() && conn.PgConn().TxStatus() != 'I' {
		_, _ = conn.Exec(s.ctx, "rollback")
	}
}

// end gives the connection back.
func (s *statements) end() {
	s.rollBack()
	s.conn.Release()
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

func (s *statements) source() source { return s.from }

func (s *statements) raiseLayout() {
	s.batch.Queue("INSERT INTO egglogd_layout VALUES ($1) ON CONFLICT DO NOTHING", latestLayout)
}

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

// A transaction trims rows until they weigh trimBytes. Each weighs rowWeight more than its value.
const trimBytes, rowWeight = 4 << 20, 8 << 10

func (s *statements) trim(t table, keys span) bool {
	all, found := true, false
	// The length of a value is known without reading it.
	sql := "SELECT key, octet_length(value) FROM " + t.sql() + " WHERE key >= $1 AND key < $2 ORDER BY key LIMIT $3"
	s.batch.Queue(sql, keys.from, keys.to, max(trimBytes-s.trimmed, 0)/rowWeight+2).Query(func(rows pgx.Rows) error {
		var key []byte
		var size int
		_, err := pgx.ForEachRow(rows, []any{&key, &size}, func() error {
			if s.trimmed < trimBytes {
				s.trimmed, found = s.trimmed+size+rowWeight, true
			} else if all {
				keys.to, all = key, false
			}
			return nil
		})
		return err
	})
	if s.flush(); found {
		s.remove(t, keys)
	}
	return all
}

func (s *statements) remove(t table, keys span) {
	s.batch.Queue("DELETE FROM "+t.sql()+" WHERE key >= $1 AND key < $2", keys.from, keys.to)
}
