package integration

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// ledger shows how often deposit has been applied.
const (
	ledger  = "(function balance () i64 :merge (+ old new)) (set (balance) 0)"
	deposit = "(set (balance) 1) (extract (balance))"
	balance = "(extract (balance))"
)

// storage is a store of either kind.
type storage struct {
	flag string
	// fail has a server's store fail until the function that it returns is called.
	fail func(*server) (mend func())
}

func onEachStorage(t *testing.T, test func(*testing.T, storage)) {
	t.Run("folder", func(t *testing.T) {
		dir := t.TempDir()
		test(t, storage{"--data-dir=" + dir, func(s *server) func() {
			limitFiles := func(size string) {
				must(exec.CommandContext(t.Context(), testenv.Program(t, "prlimit"), fmt.Sprint("--pid=", s.cmd.Process.Pid), "--fsize="+size+":").Output())
			}
			limitFiles("1")
			return func() { limitFiles("unlimited") }
		}})
	})
	t.Run("postgres", func(t *testing.T) {
		db := testenv.StartPostgres(t)
		test(t, storage{"--database-url=" + db.URL, func(*server) func() {
			db.Stop(t)
			return func() { db.Start(t) }
		}})
	})
}

func (s *server) deposit(t *testing.T, id, requestID string) (string, error) {
	reply, err := s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: deposit, RequestId: requestID})
	return textOf(reply.GetOutputs()), err
}

func wantPrinted(t *testing.T, got, want string) {
	t.Helper()
	if got != want+"\n" {
		t.Errorf("got %q, want %s", got, want)
	}
}

func (s *server) shutDown(t *testing.T) {
	t.Helper()
	if err := s.stop(); err != nil {
		t.Fatal(err)
	}
}

func TestSessionsAndAnswersOutlastARestart(t *testing.T) {
	onEachStorage(t, func(t *testing.T, st storage) {
		s, ctx := startServer(t, st.flag), t.Context()
		creation := &pb.CreateSessionRequest{SessionId: "kept", RequestId: "made", Program: ledger + algebra + balance, Language: &pb.Language{Naive: true}}
		must(s.CreateSession(ctx, creation))
		must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "brief", Lifetime: durationpb.New(time.Second)}))
		for i := range 200 { // enough for a fold
			must(s.deposit(t, "kept", fmt.Sprint(i)))
		}
		must(s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: "kept", NewSessionId: "twin"}))
		s.print(t, "kept", "(run 5) (push) (set (balance) 100)")
		s.shutDown(t)

		withRows(t, st.flag, func(r rows) {
			if !r.isFolded("kept") {
				t.Error("no fold has happened")
			}
		})
		s = startServer(t, st.flag)
		described := must(s.GetSession(ctx, &pb.GetSessionRequest{SessionId: "kept"})).GetSession()
		if described.GetPushes() != 1 || len(described.GetTables()) == 0 || !described.GetLanguage().GetNaive() {
			t.Errorf("got %v", described)
		}
		wantPrinted(t, textOf(must(s.CreateSession(ctx, creation)).GetOutputs()), "0")
		wantPrinted(t, must(s.deposit(t, "kept", "7")), "8")
		wantPrinted(t, s.print(t, "kept", balance+"(pop)"), "300")
		wantPrinted(t, s.print(t, "kept", balance+"(extract $e)"), "200\n(Var \"a\")")
		wantPrinted(t, s.print(t, "twin", balance), "200")
		eventually(t, "the brief session expires", func() bool { return s.usage(t).GetSessions() == 2 })
	})
}

func TestEphemeralSessionsAndOptimizeStoreNothing(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	id := s.session(t, algebra)
	before := s.usage(t).GetStoredBytes()
	must(s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: "e", Program: ledger, Ephemeral: true}))
	must(s.deposit(t, "e", "once"))
	must(s.Optimize(ctx, &pb.OptimizeRequest{SessionId: id, Terms: []string{"$e"}}))
	must(s.Optimize(ctx, &pb.OptimizeRequest{Program: algebra, Terms: []string{"$e"}}))
	if usage := s.usage(t); usage.GetStoredBytes() != before || usage.GetSessions() != 2 {
		t.Errorf("%d bytes were stored, and now there is %v", before, usage)
	}
}

func TestASmallRequestStoresLittleOfALargeSession(t *testing.T) {
	s := startServer(t)
	id := s.session(t, "(relation r (i64)) (r 0) (rule ((r n) (< n 50000)) ((r (+ (* n 2) 1)) (r (+ (* n 2) 2))))"+saturate)
	before := s.usage(t).GetStoredBytes()
	s.print(t, id, "(r -1)")
	if grown := s.usage(t).GetStoredBytes() - before; before < 100_000 || grown > 500 {
		t.Errorf("%d bytes grew by %d", before, grown)
	}
}

func TestARunAndBothDescriptionsOfItsSessionAgree(t *testing.T) {
	s, ctx := startServer(t), t.Context()
	id := s.session(t, algebra)
	for _, step := range []struct {
		program        string
		tables, pushes int
	}{{"(run 5)", 4, 0}, {"(push) (relation r ()) (r)", 5, 1}, {"(pop) (Num 9)", 4, 0}, {"(push) (relation r ())", 5, 1}, {"(pop)", 4, 0}} {
		stats := must(s.Run(ctx, &pb.RunRequest{SessionId: id, Program: step.program})).GetStats()
		described := must(s.GetSession(ctx, &pb.GetSessionRequest{SessionId: id})).GetSession()
		for _, got := range []*pb.Session{described, must(s.ListSessions(ctx, &pb.ListSessionsRequest{})).GetSessions()[0]} {
			if got.GetRows() != stats.GetRows() || got.GetMemoryBytes() != stats.GetMemoryBytes() ||
				got.GetPushes() != int64(step.pushes) || len(described.GetTables()) != step.tables {
				t.Errorf("%s gave %v, and then %v", step.program, stats, got)
			}
		}
	}
}

func TestAFolderServesOneServer(t *testing.T) {
	flag := "--data-dir=" + t.TempDir()
	startServer(t, flag)
	got := refusedStart(t, flag)
	if got.exit == 0 || !strings.Contains(got.stderr, "another server is using this folder") {
		t.Errorf("got %+v", got)
	}
}

func TestADatabasesPasswordIsNeverShown(t *testing.T) {
	db := testenv.StartPostgres(t)
	address := strings.Replace(db.URL, "@", ":hunter2@", 1)
	db.Stop(t)
	for _, arg := range []string{"--database-url=" + address, "--database-url=" + address + "&connect_timeout=%", address} {
		got := refusedStart(t, arg)
		if got.exit == 0 || strings.Contains(got.stdout+got.stderr, "hunter2") {
			t.Errorf("got %+v", got)
		}
	}
}

func TestSessionsLeaveMemoryAndComeBack(t *testing.T) {
	onEachStorage(t, func(t *testing.T, st storage) {
		s := startServer(t, st.flag, "--memory=16MiB", "--idle-time=3s")
		var ids []string
		for i := range 30 { // twice what fits
			ids = append(ids, s.session(t, fmt.Sprintf("%s (set (balance) %d) (let $s %q)", ledger, i, strings.Repeat("x", 1<<20))))
		}
		for i, id := range ids {
			wantPrinted(t, must(s.deposit(t, id, "")), fmt.Sprint(i+1))
		}
		eventually(t, "idle sessions hold nothing", func() bool { return s.usage(t).GetMemoryBytes() == 0 })
		wantPrinted(t, s.print(t, ids[29], balance), "30")
	})
}

func TestStoredBytesHaveAQuota(t *testing.T) {
	onEachStorage(t, func(t *testing.T, st storage) {
		s, ctx := startServer(t, st.flag, "--config", tenantsFile(t, tenantEntry("acme", "storage: 1MiB"))).as(t, "acme"), t.Context()
		ballast := fmt.Sprintf("(relation r (String)) (r %q)", strings.Repeat("x", 600<<10))
		full, id := s.session(t, ballast), s.session(t, ledger)
		request := &pb.RunRequest{SessionId: id, Program: ballast + deposit}
		_, err := s.Run(ctx, request)
		wantError(t, err, codes.ResourceExhausted, "STORAGE_QUOTA")
		_, err = s.ForkSession(ctx, &pb.ForkSessionRequest{SessionId: full})
		wantError(t, err, codes.ResourceExhausted, "STORAGE_QUOTA")
		must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: full}))
		wantPrinted(t, textOf(must(s.Run(ctx, request)).GetOutputs()), "1")
		must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: id}))
		if usage := s.usage(t); usage.GetStoredBytes() != 0 || usage.GetSessions() != 0 {
			t.Errorf("got %v", usage)
		}
	})
}

func TestADamagedSessionIsReportedAndLeftAlone(t *testing.T) {
	onEachStorage(t, func(t *testing.T, st storage) {
		s, ctx := startServer(t, st.flag), t.Context()
		struck, sound := s.session(t, ledger), s.session(t, ledger)
		s.shutDown(t)
		withRows(t, st.flag, func(r rows) { r.addDelta(struck, "this is no delta at all") })

		s = startServer(t, st.flag)
		before := s.usage(t).GetStoredBytes()
		for range 2 {
			_, err := s.deposit(t, struck, "")
			wantError(t, err, codes.DataLoss, "SESSION_DAMAGED")
		}
		_, err := s.CreateSession(ctx, &pb.CreateSessionRequest{SessionId: struck})
		wantError(t, err, codes.AlreadyExists, "SESSION_EXISTS")
		if usage := s.usage(t); usage.GetStoredBytes() != before || len(must(s.ListSessions(ctx, &pb.ListSessionsRequest{})).GetSessions()) != 2 {
			t.Errorf("got %v", usage)
		}
		wantPrinted(t, must(s.deposit(t, sound, "")), "1")
		must(s.DeleteSession(ctx, &pb.DeleteSessionRequest{SessionId: struck}))
	})
}
