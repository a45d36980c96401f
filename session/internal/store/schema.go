package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// schema makes the tables of the first layout. It is released, and never changes.
const schema = `
	CREATE TABLE egglogd_heads   (key bytea PRIMARY KEY, value bytea NOT NULL);
	CREATE TABLE egglogd_records (key bytea PRIMARY KEY, value bytea NOT NULL);
	CREATE TABLE egglogd_answers (key bytea PRIMARY KEY, value bytea NOT NULL);
	CREATE TABLE egglogd_history (key bytea PRIMARY KEY, value bytea NOT NULL);
	CREATE TABLE egglogd_chunks  (key bytea PRIMARY KEY, value bytea NOT NULL);
	CREATE TABLE egglogd_uploads (key bytea PRIMARY KEY, value bytea NOT NULL);
	CREATE TABLE egglogd_agenda  (key bytea PRIMARY KEY, value bytea NOT NULL);
	CREATE TABLE egglogd_totals  (key bytea PRIMARY KEY, value bytea NOT NULL);
	CREATE TABLE egglogd_outages (key bytea PRIMARY KEY, value bytea NOT NULL);
	ALTER TABLE egglogd_chunks ALTER value SET STORAGE EXTERNAL`

// migrate makes the schema, if need be, in one transaction, under a lock for which other servers wait.
func (d *database) migrate(ctx context.Context) error {
	return d.transact(ctx, opening{lock: lockNamed("schema")}, func(s *statements) error {
		run := func(sql string, args ...any) {
			if s.flush(); s.err == nil {
				_, s.err = s.conn.Exec(s.ctx, sql, args...)
			}
		}
		run("CREATE TABLE IF NOT EXISTS egglogd_layout (version integer PRIMARY KEY)")
		version := 0
		s.batch.Queue("SELECT coalesce(max(version), 0) FROM egglogd_layout").QueryRow(func(r pgx.Row) error { return r.Scan(&version) })
		if s.flush(); version > latestLayout {
			return fmt.Errorf("%w: its schema has version %d, and this release knows %d", ErrTooNew, version, latestLayout)
		}
		if version < firstLayout {
			run(schema)
			run("INSERT INTO egglogd_layout VALUES ($1)", firstLayout)
		}
		return nil
	})
}
