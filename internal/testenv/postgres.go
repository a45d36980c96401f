//go:build unix

package testenv

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Postgres is a private PostgreSQL server on loopback.
type Postgres struct {
	// URL names its one database.
	URL      string
	bin, dir string
	port     int
	owner    *syscall.Credential
}

// StartPostgres runs a new server until the test ends.
func StartPostgres(t testing.TB) *Postgres {
	t.Helper()
	p := newPostgres(t)
	p.run(t, "initdb", "-D", ".", "-U", "egglogd", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
	p.Start(t)
	return p
}

// newPostgres returns a server that has a port and an empty folder.
func newPostgres(t testing.TB) *Postgres {
	t.Helper()
	// Debian keeps the server's programs off the path.
	initdb, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(initdb) == 0 {
		initdb = []string{Program(t, "initdb")}
	}
	p := &Postgres{bin: filepath.Dir(initdb[len(initdb)-1]), port: FreePort(t)}
	p.URL = fmt.Sprintf("postgres://egglogd@127.0.0.1:%d/postgres?sslmode=disable", p.port)
	var err error
	p.dir, err = os.MkdirTemp("", "egglogd-postgres") //nolint:usetesting // another user must be able to reach the folder
	check(t, err)
	t.Cleanup(func() {
		_, _ = p.command("pg_ctl", "stop", "-D", ".", "-m", "immediate").CombinedOutput() // it may be stopped already
		check(t, os.RemoveAll(p.dir))
	})
	if os.Geteuid() == 0 {
		p.owner = unprivileged(t)
		check(t, os.Chown(p.dir, int(p.owner.Uid), int(p.owner.Gid)))
	}
	return p
}

// Start starts a server that is stopped, on the same port, and waits until it answers.
func (p *Postgres) Start(t testing.TB) {
	t.Helper()
	p.run(t, "pg_ctl", "start", "-w", "-D", ".", "-l", "log", "-o",
		fmt.Sprintf("-p %d -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c shared_buffers=32MB", p.port))
}

// Stop ends the server as a crash would.
func (p *Postgres) Stop(t testing.TB) {
	t.Helper()
	p.run(t, "pg_ctl", "stop", "-w", "-D", ".", "-m", "immediate")
}

// SQL runs statements as the superuser, each in a transaction of its own, and returns their rows as lines.
func (p *Postgres) SQL(t testing.TB, statements ...string) string {
	t.Helper()
	args := []string{"-XAtq", "-v", "ON_ERROR_STOP=1", p.URL}
	for _, statement := range statements {
		args = append(args, "-c", statement)
	}
	return strings.TrimSpace(p.run(t, "psql", args...))
}

// Set changes a setting for good, and returns once new connections see it.
func (p *Postgres) Set(t testing.TB, name, value string) {
	t.Helper()
	p.SQL(t, fmt.Sprintf("ALTER SYSTEM SET %s = '%s'", name, value), "SELECT pg_reload_conf()")
	p.Await(t, fmt.Sprintf("SELECT current_setting('%s') = '%s'", name, value))
}

// Await returns once a query gives true.
func (p *Postgres) Await(t testing.TB, query string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); p.SQL(t, query) != "t"; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + query)
		}
	}
}

func (p *Postgres) command(name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(context.Background(), filepath.Join(p.bin, name), args...)
	cmd.Dir, cmd.SysProcAttr = p.dir, &syscall.SysProcAttr{Credential: p.owner}
	return cmd
}

func (p *Postgres) run(t testing.TB, name string, args ...string) string {
	t.Helper()
	out, err := p.command(name, args...).CombinedOutput()
	if err != nil {
		log, _ := os.ReadFile(filepath.Join(p.dir, "log"))
		t.Fatalf("%s: %v\n%s%s", name, err, out, log[max(len(log)-4000, 0):])
	}
	return string(out)
}

// unprivileged returns a user for the server, which refuses to run as root.
func unprivileged(t testing.TB) *syscall.Credential {
	t.Helper()
	nobody, err := user.Lookup("nobody")
	check(t, err)
	uid, err := strconv.ParseUint(nobody.Uid, 10, 32)
	check(t, err)
	gid, err := strconv.ParseUint(nobody.Gid, 10, 32)
	check(t, err)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

// FreePort returns a port of loopback on which nothing listens just now.
func FreePort(t testing.TB) int {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, l.Close())
	return l.Addr().(*net.TCPAddr).Port
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
