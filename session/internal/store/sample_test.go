package store

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/egglogd/egglogd/internal/testenv"
)

// The samples in testdata are never written again: every release must open them, and go on from there.
func checkSample(t *testing.T, s *Store) {
	t.Helper()
	r := rig{T: t, Store: s, tenant: "acme"}
	h := must(r.Head(t.Context(), r.key("sample")))
	r.want(h.Lifetime, time.Hour)
	r.want(must(r.Outages(t.Context(), h.LastUsed)).Expiry(h.LastUsed, h.Lifetime).Sub(h.LastUsed), 3*time.Hour)
	r.want(h.Creation+" "+string(h.Summary), "first summary")
	r.want(must(r.Usage(t.Context(), "acme")), Usage{1, h.Bytes()})
	r.want(string(must(r.Answer(t.Context(), h, "second"))), "answer to b")
	must(r.add(h, "d", "fourth"))
	r.want(must(r.read("sample", Head{})), "["+strings.Repeat("ab", 2100)+"]cd")
	r.wantError(r.Expire(t.Context(), h.LastUsed.AddDate(100, 0, 0)), nil)
	r.wantNothingLeft()
	r.wantError(r.Close(), nil)
}

func TestAFolderOfVersion1Opens(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/folder-v1")); err != nil {
		t.Fatal(err)
	}
	checkSample(t, must(OpenFolder(dir, quiet)))
}

func TestADatabaseOfVersion1Opens(t *testing.T) {
	url := testenv.StartPostgres(t).URL
	conn := must(pgx.Connect(t.Context(), url))
	must(conn.Exec(t.Context(), string(must(os.ReadFile("testdata/postgres-v1.sql")))))
	if err := conn.Close(t.Context()); err != nil {
		t.Fatal(err)
	}
	checkSample(t, must(OpenPostgres(t.Context(), url, 0)))
}
