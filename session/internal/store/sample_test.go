package store

import (
	"context"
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

// layoutOf returns the version by which a release decides whether it can open a store.
func layoutOf(s *Store) (version string) {
	if d, ok := s.backend.(*database); ok {
		must(0, d.pool.connections.QueryRow(context.Background(), "SELECT max(version)::text FROM egglogd_layout").Scan(&version))
		return version
	}
	must(0, s.view(context.Background(), noTenant, func(tx tables) error {
		version = string(tx.get(layoutBucket, []byte(versionKey)))
		return nil
	}))
	return version
}

func TestOnlyAFrozenSessionGivesAStoreTheSecondLayout(t *testing.T) {
	dir := t.TempDir()
	for i, s := range []*Store{must(OpenFolder(dir, quiet)), must(OpenPostgres(t.Context(), testenv.StartPostgres(t).URL, 0))} {
		r := rig{T: t, Store: s, tenant: "acme"}
		h := must(r.Replace(t.Context(), must(r.create("s", "a")), time.Hour, r.change("s", "b", "")))
		r.want(layoutOf(s), "1")
		frozen := r.change("s", "c", "")
		if frozen.Frozen = true; i == 0 {
			must(r.Replace(t.Context(), h, time.Hour, frozen))
		} else {
			must(r.Create(t.Context(), r.key("t"), time.Hour, frozen))
		}
		r.want(layoutOf(s), "2")
		r.wantError(r.Close(), nil)
	}
	must(CompactFolder(dir))
	r := rig{T: t, Store: must(OpenFolder(dir, quiet)), tenant: "acme"}
	r.want(layoutOf(r.Store)+must(r.read("s", Head{})), "2[c]")
	r.wantError(r.Close(), nil)
}
