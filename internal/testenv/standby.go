//go:build unix

package testenv

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
)

// Pair is a primary and a standby that streams from it. Their roles change at a failover.
type Pair struct {
	// URL names both servers, the first standby first.
	URL              string
	Primary, Standby *Postgres
}

// StartPair runs both servers until the test ends. If synchronous is set, every commit waits for the standby.
func StartPair(t testing.TB, synchronous bool) *Pair {
	t.Helper()
	p := &Pair{Primary: StartPostgres(t), Standby: newPostgres(t)}
	p.URL = fmt.Sprintf("postgres://egglogd@127.0.0.1:%d,127.0.0.1:%d/postgres?sslmode=disable", p.Standby.port, p.Primary.port)
	p.Primary.Set(t, "wal_keep_size", "128MB")
	p.Primary.Set(t, "wal_retrieve_retry_interval", "50ms")
	if synchronous {
		p.Primary.Set(t, "synchronous_standby_names", "*")
	}
	p.RebuildStandby(t)
	return p
}

// RebuildStandby replaces a stopped standby by a new copy of the primary.
func (p *Pair) RebuildStandby(t testing.TB) {
	t.Helper()
	entries, err := os.ReadDir(p.Standby.dir)
	check(t, err)
	for _, entry := range entries {
		check(t, os.RemoveAll(filepath.Join(p.Standby.dir, entry.Name())))
	}
	p.Standby.run(t, "pg_basebackup", "-D", ".", "-d", p.Primary.URL, "--checkpoint=fast", "--no-sync", "--no-manifest")
	p.follow(t)
}

// follow starts the standby, and waits until it streams.
func (p *Pair) follow(t testing.TB) {
	t.Helper()
	dir := p.Standby.dir
	check(t, os.WriteFile(filepath.Join(dir, "standby.signal"), nil, 0o644))
	settings, err := os.OpenFile(filepath.Join(dir, "postgresql.auto.conf"), os.O_WRONLY|os.O_APPEND, 0)
	check(t, err)
	_, err = fmt.Fprintf(settings, "primary_conninfo = '%s'\n", p.Primary.URL)
	check(t, err)
	check(t, settings.Close())
	p.Standby.Start(t)
	p.Primary.Await(t, "SELECT count(*) > 0 FROM pg_stat_replication WHERE state = 'streaming'")
}

// promote swaps the roles. The old primary is stopped, and the standby is running.
func (p *Pair) promote(t testing.TB) {
	t.Helper()
	p.Primary, p.Standby = p.Standby, p.Primary
	p.Primary.run(t, "pg_ctl", "promote", "-w", "-D", ".")
}

// Switchover swaps the roles in good order: the primary shuts down, and comes back as the standby.
func (p *Pair) Switchover(t testing.TB) {
	t.Helper()
	p.Primary.run(t, "pg_ctl", "stop", "-w", "-D", ".", "-m", "fast")
	p.promote(t)
	p.follow(t)
}

// Failover crashes the primary, and then starts and promotes the standby, which must be stopped.
// Whatever the standby had not received is lost. A new standby takes the old primary's place.
func (p *Pair) Failover(t testing.TB) {
	t.Helper()
	p.Primary.Stop(t)
	p.Standby.Start(t)
	p.promote(t)
	p.RebuildStandby(t)
}

// StallStandby freezes the process with which the standby receives, until resume is called.
func (p *Pair) StallStandby(t testing.TB) (resume func()) {
	t.Helper()
	pid, err := strconv.Atoi(p.Standby.SQL(t, "SELECT pid FROM pg_stat_wal_receiver"))
	check(t, err)
	check(t, syscall.Kill(pid, syscall.SIGSTOP))
	return func() { check(t, syscall.Kill(pid, syscall.SIGCONT)) }
}

// CancelCommit waits until a commit waits for the standby, and cancels that wait.
// The transaction is then committed and visible on the primary alone.
func (p *Pair) CancelCommit(t testing.TB) {
	t.Helper()
	p.Primary.Await(t, "SELECT count(pg_cancel_backend(pid)) > 0 FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
}
