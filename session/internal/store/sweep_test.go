package store

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/internal/testenv"
)

// refuseLargeDeletions makes a transaction fail if it deletes more than 16 chunks or 600 records, as a timeout would on a slow disk.
const refuseLargeDeletions = `
CREATE FUNCTION count_deletion() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE n int := coalesce(nullif(current_setting('deleted.' || TG_TABLE_NAME, true), ''), '0')::int + 1;
BEGIN
	IF n > TG_ARGV[0]::int THEN RAISE 'too many deletions from %', TG_TABLE_NAME; END IF;
	PERFORM set_config('deleted.' || TG_TABLE_NAME, n::text, true);
	RETURN OLD;
END $$;
CREATE TRIGGER slow BEFORE DELETE ON egglogd_chunks FOR EACH ROW EXECUTE FUNCTION count_deletion(16);
CREATE TRIGGER slow BEFORE DELETE ON egglogd_records FOR EACH ROW EXECUTE FUNCTION count_deletion(600)`

// count returns how many rows the tenant has in a table.
func (r rig) count(t table) (n int) {
	r.wantError(r.view(r.Context(), r.tenant, func(tx tables) error {
		n = len(tx.scan(t, under([]byte(r.tenant+"\x00")), 1<<20))
		return nil
	}), nil)
	return n
}

func TestNoTransactionGrowsWithASession(t *testing.T) {
	t.Parallel()
	db := testenv.StartPostgres(t)
	s := must(OpenPostgres(t.Context(), db.URL, 0))
	defer s.Close() //nolint:errcheck // it cannot fail
	db.SQL(t, refuseLargeDeletions)
	const hugeChunks = 34 // more than the answers may take together
	huge := strings.Repeat("h", hugeChunks*ChunkBytes)
	// grown makes a session with a huge snapshot, many deltas, and a huge one last.
	grown := func(r rig, deltas int) Head {
		h := must(r.Create(r.Context(), r.key("s"), time.Hour, Change{Data: r.upload("s", huge)}))
		h = must(r.amend(r.Context(), h, Usage{}, intent{}, func(tx tables, h *Head) error {
			for range deltas {
				h.Version++
				h.DeltaBytes += must(r.upload("s", "d").adopt(tx, records, h.with(h.Version)))
			}
			return nil
		}))
		return must(r.Append(r.Context(), h, Change{Data: r.upload("s", huge)}))
	}
	wantOnly := func(r rig, text string, chunkRows int) {
		r.want(must(r.read("s", Head{})), text)
		r.sweepAll()
		r.want(must(r.read("s", Head{})), text)
		r.want(fmt.Sprint(r.count(records), r.count(chunks), r.count(uploads)), fmt.Sprint(1, chunkRows, 0))
		r.want(must(r.Usage(r.Context(), r.tenant)), Usage{1, must(r.Head(r.Context(), r.key("s"))).Bytes()})
	}
	for name, test := range map[string]func(rig){
		"deletion": func(r rig) {
			r.wantError(r.Delete(r.Context(), grown(r, 1500).Key), nil)
			r.wantError(second(r.Head(r.Context(), r.key("s"))), ErrNotFound)
			r.wantNothingLeft()
		},
		"expiry": func(r rig) {
			h := grown(r, 0)
			r.wantError(r.Expire(r.Context(), time.Now().Add(2*time.Hour), h.Key), nil)
			must(r.Head(r.Context(), h.Key))
			r.wantError(r.Expire(r.Context(), time.Now().Add(2*time.Hour)), nil)
			r.wantNothingLeft()
		},
		"a successor": func(r rig) {
			r.wantError(r.Delete(r.Context(), grown(r, 1500).Key), nil)
			must(r.Create(r.Context(), r.key("s"), time.Hour, Change{Data: r.upload("s", large)}))
			wantOnly(r, "["+large+"]", 3)
		},
		"a fold": func(r rig) {
			r.want(must(r.Fold(r.Context(), grown(r, 1500), r.upload("s", large), Usage{})).DeltaBytes, int64(0))
			wantOnly(r, "["+large+"]", 3)
		},
		"a replacement": func(r rig) {
			must(r.Replace(r.Context(), grown(r, 0), time.Hour, Change{Data: r.upload("s", "new")}))
			wantOnly(r, "[new]", 0)
		},
		"a forgotten answer and a discarded upload": func(r rig) {
			h := must(r.Create(r.Context(), r.key("s"), time.Hour, Change{Data: r.upload("s", "a"), RequestID: "first", Answer: r.upload("s", huge)}))
			r.want(string(must(r.Answer(r.Context(), h, "first"))), huge)
			must(r.Replace(r.Context(), h, time.Hour, r.change("s", "b", "second")))
			r.upload("s", huge).Discard()
			wantOnly(r, "[b]", 0)
		},
	} {
		t.Run(name, func(t *testing.T) { test(rig{T: t, Store: s, tenant: name}) })
	}
}

func TestRowsThatStayInTheAgendaHideNoOthers(t *testing.T) {
	r := rig{T: t, Store: must(OpenFolder(t.TempDir(), quiet)), tenant: "acme"}
	h, stuck := must(r.create("s", "a")), r.key("stuck")
	r.wantError(r.update(t.Context(), intent{}, func(tx tables) error {
		for i := range roundRows {
			put(tx, agenda, Head{Key: stuck, Due: time.UnixMilli(int64(i))}.appointment(), nil)
		}
		return nil
	}), nil)
	for range 2 {
		r.wantError(r.Expire(t.Context(), time.Now().Add(2*time.Hour), stuck), nil)
	}
	r.wantError(second(r.Head(t.Context(), h.Key)), ErrNotFound)
	r.wantError(r.Close(), nil)
}
