//go:build unix

package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// StartPgBouncer runs PgBouncer in transaction mode in front of a server until the test ends, and returns its URL.
// It keeps only two connections to the server, so that its clients are sure to share them.
func (p *Postgres) StartPgBouncer(t testing.TB) string {
	t.Helper()
	program := "/usr/sbin/pgbouncer" // which Debian keeps off most users' paths
	if _, err := os.Stat(program); err != nil {
		program = Program(t, "pgbouncer")
	}
	port, file := FreePort(t), filepath.Join(p.dir, "pgbouncer.ini")
	check(t, os.WriteFile(file, fmt.Appendf(nil, `[databases]
postgres = host=127.0.0.1 port=%d user=egglogd
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
`, p.port, port), 0o644))
	cmd := exec.CommandContext(t.Context(), program, file)
	cmd.Dir, cmd.SysProcAttr = p.dir, &syscall.SysProcAttr{Credential: p.owner}
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's end kills it
	address := fmt.Sprint("127.0.0.1:", port)
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		if conn, err := net.Dial("tcp", address); err == nil {
			check(t, conn.Close())
			return "postgres://egglogd@" + address + "/postgres?sslmode=disable"
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}
