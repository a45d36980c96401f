package integration

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/internal/testenv"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestOneSessionsTroubleStopsNeitherExpiryNorReadiness(t *testing.T) {
	if testing.Short() {
		t.Skip("a session in a database outlives its lifetime by ten seconds")
	}
	t.Parallel()
	db := testenv.StartPostgres(t)
	s := startServer(t, "--database-url", db.URL)
	db.SQL(t, `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'the disk is too slow'; END $$`,
		`CREATE TRIGGER slow BEFORE DELETE ON egglogd_records FOR EACH ROW WHEN (position('stuck'::bytea IN OLD.key) > 0) EXECUTE FUNCTION refuse()`)
	for _, id := range []string{"stuck", "other"} {
		must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: id, Lifetime: durationpb.New(time.Millisecond)}))
	}
	eventually(t, "the other session expires", func() bool {
		return s.usage(t).GetSessions() == 1 && strings.Contains(s.logged(), `"not expired"`)
	})
	if !s.ready(t) || strings.Contains(s.logged(), "store failed") {
		t.Errorf("the server has not stayed ready:\n%s", s.logged())
	}
	db.SQL(t, "DROP TRIGGER slow ON egglogd_records")
	eventually(t, "the first session expires too", func() bool { return s.usage(t).GetSessions() == 0 })
}
