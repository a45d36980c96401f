package integration

import (
	"bytes"
	"context"
	"fmt"
	"hash/fnv"
	"io"
	"net"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// startFreezer returns the URL of a relay to a database. When a client sends the marker, the relay passes on what
// precedes it and then nothing more, and keeps the connection open. So the client seems to vanish in mid-message.
func startFreezer(t *testing.T, database, marker string) (relayed string, frozen <-chan struct{}) {
	address, listener := must(url.Parse(database)), must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { _ = listener.Close() })
	target, struck := address.Host, make(chan struct{})
	strike := sync.OnceFunc(func() { close(struck) })
	carry := func(client, db net.Conn) {
		defer func() { _, _ = client.Close(), db.Close() }()
		go func() { _, _ = io.Copy(client, db) }()
		for buffer := make([]byte, 1<<20); ; {
			n, err := client.Read(buffer)
			before, _, found := bytes.Cut(buffer[:n], []byte(marker))
			if _, _ = db.Write(before); found {
				strike()
				<-t.Context().Done()
			}
			if found || err != nil {
				return
			}
		}
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if db, err := net.Dial("tcp", target); err == nil {
				go carry(client, db)
			}
		}
	}()
	address.Host = listener.Addr().String()
	return address.String(), struck
}

const advisoryLocks = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND "

// lockOf is the advisory lock under which a tenant's sessions change.
func lockOf(tenant string) int64 {
	hash := fnv.New64a()
	must(io.WriteString(hash, "egglogd tenant "+tenant))
	return int64(hash.Sum64())
}

func holdsLockOf(tenant string) string {
	return fmt.Sprint(advisoryLocks, "granted AND (classid::bigint << 32 | objid::bigint) = ", lockOf(tenant))
}

func TestAReplicaThatVanishesInMidTransactionHoldsNobodyUp(t *testing.T) {
	t.Parallel()
	const marker = "the replica vanishes here"
	for name, c := range map[string]struct {
		before, after int
		locks         string
	}{
		"in a full chunk of an upload": {100 << 10, 600 << 10, "0"},
		"in the last chunk":            {600 << 10, 100 << 10, "0"},
		"while it has the lock":        {0, 0, "1"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := testenv.StartPostgres(t)
			relayed, frozen := startFreezer(t, db.URL, marker)
			vanishing, other := startServer(t, "--database-url="+relayed), startServer(t, "--database-url="+db.URL)
			id := other.session(t, ledger)
			other.print(t, id, fmt.Sprintf(`(let $memo "%s")`, strings.Repeat("a", c.before)+marker+strings.Repeat("b", c.after)))
			file := other.save(t, id)
			go func() {
				if stream, err := vanishing.LoadSnapshot(t.Context()); err == nil {
					_ = stream.Send(&pb.LoadSnapshotRequest{SessionId: "upload", Data: file})
					_, _ = stream.CloseAndRecv()
				}
			}()
			<-frozen
			vanishing.sigkill(t)
			db.Await(t, "SELECT count(*) > 0 FROM pg_stat_activity WHERE xact_start < now() - interval '0.3s' AND wait_event = 'ClientRead'")
			if got := db.SQL(t, holdsLockOf("anonymous")); got != c.locks {
				t.Errorf("it holds %s locks on its tenant", got)
			}
			if printed, err := other.deposit(t, id, ""); err != nil || printed != "1\n" {
				t.Errorf("got %q, %v", printed, err)
			}
			must(other.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: "upload"}))
			must(other.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: "upload"}))
			if strings.Contains(other.logged(), "store failed") {
				t.Error(other.logged())
			}
		})
	}
}

// holdLock takes a tenant's lock until release is called. The holder is busy, so nobody takes it for a server that has vanished.
func holdLock(t *testing.T, db *testenv.Postgres, tenant string) (release func()) {
	holder := must(pgx.Connect(t.Context(), db.URL))
	holding, release := context.WithCancel(t.Context())
	go func() {
		_, _ = holder.Exec(holding, fmt.Sprintf("SELECT pg_advisory_xact_lock(%d), pg_sleep(600)", lockOf(tenant)))
	}()
	db.Await(t, "SELECT count(*) > 0 FROM pg_stat_activity WHERE wait_event = 'PgSleep'")
	return release
}

func TestATenantWhoseLockIsHeldStopsNeitherExpiryNorReadiness(t *testing.T) {
	t.Parallel()
	db := testenv.StartPostgres(t)
	s := startServer(t, "--database-url="+db.URL, "--config", tenantsFile(t, tenantEntry("stuck"), tenantEntry("other")))
	stuck, other := s.as(t, "stuck"), s.as(t, "other")
	brief := &pb.CreateSessionRequest{Lifetime: durationpb.New(time.Millisecond)}
	must(stuck.CreateSession(t.Context(), brief))
	release := holdLock(t, db, "stuck")
	must(other.CreateSession(t.Context(), brief))
	eventually(t, "the other tenant's session expires", func() bool { return other.usage(t).GetSessions() == 0 })
	if !s.ready(t) || strings.Contains(s.logged(), "store failed") {
		t.Error(s.logged())
	}
	release()
	eventually(t, "the first one expires too", func() bool { return stuck.usage(t).GetSessions() == 0 })
}

func TestATenantThatWaitsForItsLockLeavesConnectionsToTheOthers(t *testing.T) {
	t.Parallel()
	db := testenv.StartPostgres(t)
	s := startServer(t, "--database-url="+db.URL+"&pool_max_conns=4", "--config", tenantsFile(t, tenantEntry("stuck"), tenantEntry("other")))
	stuck, other := s.as(t, "stuck"), s.as(t, "other")
	release := holdLock(t, db, "stuck")

	outcomes := make(chan error, 12)
	for range cap(outcomes) {
		go func() { outcomes <- second(stuck.CreateSession(t.Context(), &pb.CreateSessionRequest{})) }()
	}
	db.Await(t, "SELECT ("+advisoryLocks+"NOT granted) > 0")
	id := other.session(t, ledger)
	for i := range 10 {
		wantPrinted(t, must(other.deposit(t, id, "")), fmt.Sprint(i+1))
	}
	if len(outcomes) > 0 || !s.ready(t) {
		t.Errorf("the other tenant was served only after %d of the waiting calls had failed", len(outcomes))
	}
	release()
	for range cap(outcomes) {
		if err := <-outcomes; err != nil {
			t.Error(err)
		}
	}
}

// depositTogether has several tenants' clients make deposits through each of the servers at once, and wants them all to succeed.
func depositTogether(t *testing.T, flags []string, servers int) {
	t.Helper()
	names := []string{"a", "b", "c"}
	flags = append(flags, "--config", tenantsFile(t, tenantEntry("a"), tenantEntry("b"), tenantEntry("c")))
	var clients sync.WaitGroup
	for range servers {
		s := startServer(t, flags...)
		for i := range 9 {
			client := s.as(t, names[i%len(names)])
			clients.Go(func() {
				created, err := client.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: ledger + `(let $memo "` + strings.Repeat("m", 600<<10) + `")`})
				for n := 1; err == nil && n <= 15; n++ {
					var printed string
					if printed, err = client.deposit(t, created.GetSessionId(), fmt.Sprint(n)); err == nil {
						wantPrinted(t, printed, fmt.Sprint(n))
					}
				}
				if err != nil {
					t.Errorf("%v\n%.600s", err, s.logged())
				}
			})
		}
	}
	clients.Wait()
}

func TestADatabaseThatGrantsFewConnectionsFailsNoRequest(t *testing.T) {
	t.Parallel()
	db := testenv.StartPostgres(t)
	db.SQL(t, "CREATE ROLE limited LOGIN CONNECTION LIMIT 2", "GRANT ALL ON SCHEMA public TO limited")
	depositTogether(t, []string{"--database-url=" + strings.Replace(db.URL, "egglogd@", "limited@", 1) + "&pool_max_conns=8"}, 1)
}

func TestThePoolHasTheSizeThatIsAskedFor(t *testing.T) {
	t.Parallel()
	db := testenv.StartPostgres(t)
	depositTogether(t, []string{"--database-url=" + db.URL + "&application_name=counted", "--database-connections=2"}, 1)
	if got := db.SQL(t, "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'counted'"); got != "2" {
		t.Errorf("the server has %s connections", got)
	}
}

func TestReplicasWorkThroughPgBouncerInTransactionMode(t *testing.T) {
	t.Parallel()
	depositTogether(t, []string{"--database-url=" + testenv.StartPostgres(t).StartPgBouncer(t)}, 2)
}
