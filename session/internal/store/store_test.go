package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/egglogd/egglogd/internal/testenv"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var quiet = slog.New(slog.DiscardHandler)

func directly(_ context.Context, f func() error) error { return f() }

// rig is a store as one tenant uses it.
type rig struct {
	*testing.T
	*Store
	tenant string
	limit  Usage
}

func (r rig) key(id string) Key { return Key{r.tenant, id} }

func (r rig) upload(id, data string) *Upload {
	u := r.NewUpload(r.Context(), r.key(id), Usage{}, directly)
	must(io.WriteString(u, data))
	return u
}

func (r rig) change(id, data, requestID string) Change {
	return Change{r.upload(id, data), requestID, r.upload(id, "answer to "+data), []byte("summary"), r.limit, false}
}

func (r rig) create(id, data string) (Head, error) {
	return r.Create(r.Context(), r.key(id), time.Hour, r.change(id, data, "first"))
}

func (r rig) add(h Head, data, requestID string) (Head, error) {
	return r.Append(r.Context(), h, r.change(h.ID, data, requestID))
}

// read returns the records that a copy lacks, with a snapshot in brackets.
func (r rig) read(id string, have Head) (text string, err error) {
	for {
		h, list, err := r.Since(r.Context(), r.key(id), have)
		if err != nil || len(list) == 0 {
			return text, err
		}
		for _, record := range list {
			data, err := io.ReadAll(record.Open(r.Context(), directly))
			if err != nil {
				return "", err
			}
			if record.Snapshot {
				data = fmt.Appendf(nil, "[%s]", data)
			}
			text, have = text+string(data), h
			have.Version = record.Version
		}
	}
}

func (r rig) want(got, want any) {
	r.Helper()
	if got != want {
		r.Fatalf("got %.200s, want %.200s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func (r rig) wantError(got, want error) {
	r.Helper()
	if !errors.Is(got, want) {
		r.Fatalf("got %v, want %v", got, want)
	}
}

func second[T any](_ T, err error) error { return err }

// sweepAll removes what changes have given up. At so early a time, no session or upload expires.
func (r rig) sweepAll() {
	r.Helper()
	for marks := 1; marks > 0; {
		r.wantError(r.Expire(r.Context(), time.Unix(3600, 0)), nil)
		r.wantError(r.view(r.Context(), r.tenant, func(tx tables) error {
			marks = len(slices.DeleteFunc(tx.scan(uploads, under([]byte(r.tenant+"\x00")), 99), func(u row) bool {
				return uploadID(u.key) != 0 && timeOf(u.value[:8]).Year() > 1970
			}))
			return nil
		}), nil)
	}
}

func (r rig) wantNothingLeft() {
	r.Helper()
	r.want(must(r.Usage(r.Context(), r.tenant)), Usage{})
	r.sweepAll()
	r.wantError(r.view(r.Context(), r.tenant, func(tx tables) error {
		for _, t := range allTables {
			if len(tx.scan(t, under([]byte(r.tenant+"\x00")), 1)) > 0 {
				return fmt.Errorf("%s has a row", t)
			}
		}
		return nil
	}), nil)
}

var large = strings.Repeat("0123456789", ChunkBytes/4)

var conformance = map[string]func(rig){
	"deltas follow the snapshot": func(r rig) {
		one := must(r.create("s", "a"))
		two := must(r.add(one, large, ""))
		three := must(r.add(two, "c", ""))
		r.want(must(r.read("s", Head{})), "[a]"+large+"c")
		r.want(must(r.read("s", two)), "c")
		r.want(must(r.read("s", three)), "")
		r.wantError(second(r.create("s", "b")), ErrExists)
		r.wantError(r.Delete(r.Context(), r.key("s")), nil)
		r.wantError(r.Delete(r.Context(), r.key("s")), ErrNotFound)
		r.wantNothingLeft()
	},
	"a replacement is the next version, and keeps the answers": func(r rig) {
		one := must(r.create("s", large))
		two := must(r.add(one, large, "second"))
		_, reading, _ := r.Since(r.Context(), r.key("s"), Head{})
		three := must(r.Replace(r.Context(), one, time.Minute, r.change("s", "x"+large, "third")))
		r.want(must(r.read("s", two)), "[x"+large+"]")
		r.wantError(second(io.ReadAll(reading[0].Open(r.Context(), directly))), ErrConflict)
		r.wantError(second(r.add(two, "c", "")), ErrConflict)
		r.wantError(second(r.Replace(r.Context(), three, time.Minute, r.change("s", "y", "third"))), ErrConflict)
		r.want(string(must(r.Answer(r.Context(), three, "first"))), "answer to "+large)
		r.want(must(r.Usage(r.Context(), r.tenant)), Usage{1, three.Bytes()})
		r.want(three.Due.Sub(three.Created), time.Minute)
		r.wantError(r.Delete(r.Context(), r.key("s")), nil)
		r.wantError(second(r.Replace(r.Context(), three, time.Minute, r.change("s", "y", ""))), ErrNotFound)
		r.wantNothingLeft()
	},
	"one of many writers wins": func(r rig) {
		h := must(r.create("s", "a"))
		r.want(race(func(int) error { return second(r.add(h, "b", "")) }, ErrConflict), 1)
		r.want(must(r.read("s", Head{})), "[a]b")
	},
	"a fold keeps later deltas and answers": func(r rig) {
		one := must(r.create("s", large))
		two := must(r.add(one, "b", "second"))
		must(r.add(two, "c", ""))
		_, old, _ := r.Since(r.Context(), r.key("s"), Head{})
		folded := must(r.Fold(r.Context(), two, r.upload("s", "ab"), Usage{Bytes: 1}))
		r.want(must(r.read("s", one)), "[ab]c")
		r.want(must(r.read("s", two)), "c")
		r.want(folded.DeltaBytes, int64(rowBytes+1))
		r.want(must(r.Usage(r.Context(), r.tenant)), Usage{1, folded.Bytes()})
		r.want(string(must(r.Answer(r.Context(), two, "first"))), "answer to "+large)
		r.wantError(second(io.ReadAll(old[0].Open(r.Context(), directly))), ErrConflict)
		r.wantError(second(r.Fold(r.Context(), two, r.upload("s", "ab"), Usage{})), ErrConflict)
	},
	"the oldest answers are forgotten": func(r rig) {
		h := must(r.create("s", ""))
		for i := range MaxAnswers {
			h = must(r.add(h, "x", fmt.Sprint(i)))
		}
		r.want(must(r.Answer(r.Context(), h, "first")) == nil, true)
		r.want(string(must(r.Answer(r.Context(), h, "0"))), "answer to x")
		r.want(must(r.read("s", Head{})), "[]"+strings.Repeat("x", MaxAnswers))
	},
	"a reused id is another session": func(r rig) {
		old := must(r.create("s", "a"))
		r.wantError(r.Delete(r.Context(), old.Key), nil)
		must(r.create("s", "b"))
		r.wantError(second(r.add(old, "c", "")), ErrNotFound)
		r.wantError(second(r.Answer(r.Context(), old, "first")), ErrNotFound)
		r.want(must(r.read("s", old)), "[b]")
	},
	"lists come in pages": func(r rig) {
		for _, id := range []string{"b", "a.", "a", "c"} {
			must(r.create(id, ""))
		}
		must(rig{r.T, r.Store, r.tenant + "2", Usage{}}.create("d", ""))
		page := must(r.List(r.Context(), r.tenant, "a", 2))
		r.want(fmt.Sprint(len(page), page[0].ID, page[1].ID), "2a.b")
		r.want(len(must(r.List(r.Context(), r.tenant, "", 9))), 4)
	},
	"limits hold under contention": func(r rig) {
		r.limit = Usage{Sessions: 3}
		r.want(race(func(i int) error { return second(r.create(fmt.Sprint(i), "")) }, ErrSessionLimit), 3)
		list := must(r.List(r.Context(), r.tenant, "", 9))
		r.limit = Usage{Bytes: must(r.Usage(r.Context(), r.tenant)).Bytes + rowBytes + 1}
		r.want(race(func(i int) error { return second(r.add(list[i%3], "x", "")) }, ErrByteLimit, ErrConflict), 1)
	},
	"idle sessions and abandoned uploads expire": func(r rig) {
		h := must(r.create("s", large))
		r.upload("s", large)
		r.upload("never", large)
		r.wantError(r.Touch(r.Context(), h, time.Now().Add(time.Hour)), nil)
		r.wantError(r.Expire(r.Context(), time.Now().Add(90*time.Minute)), nil)
		r.want(must(r.read("s", Head{})), "["+large+"]")
		r.wantError(r.Expire(r.Context(), time.Now().Add(3*time.Hour)), nil)
		r.wantNothingLeft()
	},
	"discarding spares what is adopted": func(r rig) {
		c := r.change("s", large, "")
		must(r.Create(r.Context(), r.key("s"), time.Hour, c))
		c.Data.Discard()
		r.want(must(r.read("s", Head{})), "["+large+"]")
	},
	"damage is reported and can be deleted": func(r rig) {
		for _, t := range []table{heads, records, chunks} {
			h := must(r.Create(r.Context(), r.key("s"), time.Hour, Change{Data: r.upload("s", large)}))
			r.wantError(r.update(r.Context(), intent{tenant: r.tenant}, func(tx tables) error {
				struck := tx.scan(t, under(h.with()), 1)[0]
				struck.value[3] ^= 1
				tx.put(t, struck.key, struck.value)
				return nil
			}), nil)
			r.wantError(second(r.read("s", Head{})), ErrDamaged)
			r.wantError(second(r.create("s", "")), ErrExists)
			r.want(must(r.List(r.Context(), r.tenant, "", 9))[0].ID, "s")
			r.wantError(r.Delete(r.Context(), h.Key), nil)
			r.wantNothingLeft()
		}
	},
}

// race runs eight attempts at once and counts those that succeed, or is negative after an unexpected error.
func race(attempt func(int) error, expected ...error) int {
	var won atomic.Int64
	var all sync.WaitGroup
	for i := range 8 {
		all.Go(func() {
			if err := attempt(i); err == nil {
				won.Add(1)
			} else if !errors.Is(errors.Join(expected...), err) {
				won.Add(-100)
			}
		})
	}
	all.Wait()
	return int(won.Load())
}

func conform(t *testing.T, s *Store) {
	t.Helper()
	for name, test := range conformance {
		t.Run(name, func(t *testing.T) { test(rig{T: t, Store: s, tenant: name}) })
	}
}

// checkOutages plays two servers of one store, whose sessions live for an hour.
func checkOutages(r rig) {
	r.Helper()
	h := must(r.create("s", "a"))
	now := h.LastUsed
	serve := func(d time.Duration, servers ...*Store) {
		for end := now.Add(d); now.Before(end); now = now.Add(lapse) {
			for _, s := range servers {
				r.wantError(s.Attend(r.Context(), now), nil)
			}
		}
	}
	livesUntil := func(at time.Duration) bool {
		r.wantError(r.Expire(r.Context(), h.LastUsed.Add(at)), nil)
		return second(r.Head(r.Context(), h.Key)) == nil
	}
	a, b := &Store{backend: r.backend}, &Store{backend: r.backend}
	serve(time.Minute, a, b)
	serve(5*time.Minute, a) // one server is enough
	serve(time.Minute, b, a)
	for range 2 {
		now = now.Add(24 * time.Hour)
		serve(time.Minute, a, b) // both see the outage, and it counts once
		r.want(livesUntil(now.Sub(h.LastUsed)), true)
	}
	r.want(livesUntil(49*time.Hour-time.Second), true)
	r.want(livesUntil(49*time.Hour+time.Minute), false)
	r.want(must(r.Outages(r.Context(), h.LastUsed)).Expiry(now, time.Hour), now.Add(time.Hour))
}

func TestOutagesAreNoIdleTime(t *testing.T) {
	for name, open := range map[string]func(*testing.T) (*Store, error){
		"folder":   func(t *testing.T) (*Store, error) { return OpenFolder(t.TempDir(), quiet) },
		"postgres": func(t *testing.T) (*Store, error) { return OpenPostgres(t.Context(), testenv.StartPostgres(t).URL, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			r := rig{T: t, Store: must(open(t)), tenant: "acme"}
			checkOutages(r)
			r.wantError(r.Close(), nil)
		})
	}
}

func TestFolder(t *testing.T) {
	dir := t.TempDir()
	r := rig{T: t, Store: must(OpenFolder(dir, quiet))}
	conform(t, r.Store)
	r.wantError(second(OpenFolder(dir, quiet)), ErrInUse)
	r.wantError(r.update(t.Context(), intent{}, func(tx tables) error {
		tx.put("layout", []byte("version"), []byte("3"))
		return nil
	}), nil)
	r.wantError(r.Close(), nil)
	r.wantError(second(OpenFolder(dir, quiet)), ErrTooNew)
}

func TestPostgresWithAStandbyBehindPgBouncer(t *testing.T) {
	t.Parallel()
	r := rig{T: t, Store: must(OpenPostgres(t.Context(), testenv.StartPair(t, true).Primary.StartPgBouncer(t), 0))}
	conform(t, r.Store)
	r.wantError(r.Close(), nil)
}

func TestPostgres(t *testing.T) {
	server, r := testenv.StartPostgres(t), rig{T: t, tenant: "acme"}
	r.want(race(func(int) error {
		s, err := OpenPostgres(t.Context(), server.URL, 0)
		if err != nil {
			return err
		}
		return s.Close()
	}), 8)
	r.Store = must(OpenPostgres(t.Context(), server.URL, 0))
	conform(t, r.Store)

	h := must(r.create("s", "a"))
	server.Stop(t)
	r.wantError(second(r.add(h, "b", "")), ErrUnavailable)
	server.Start(t)
	r.want(must(r.read("s", Head{})), "[a]")

	must(r.backend.(*database).pool.connections.Exec(t.Context(), "INSERT INTO egglogd_layout VALUES (3)"))
	r.wantError(second(OpenPostgres(t.Context(), server.URL, 0)), ErrTooNew)
	r.wantError(r.Close(), nil)
}
