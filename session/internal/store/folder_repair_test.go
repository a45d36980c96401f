package store

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
)

// TestAnyOneDamagedPageLosesNoSessionSilently strikes each page of a store in turn. Every session
// must then be whole, or else be reported as damaged, and no repeated request may seem to be a new one.
func TestAnyOneDamagedPageLosesNoSessionSilently(t *testing.T) {
	const sessions = 24
	content := func(i int) string { return strings.Repeat(fmt.Sprint(i%10), 40*i*i/3) }
	dir := t.TempDir()
	r := rig{T: t, Store: must(OpenFolder(dir, quiet)), tenant: "acme"}
	for i := range sessions {
		must(r.add(must(r.create(fmt.Sprint(i), content(i))), "delta", "second"))
	}
	r.wantError(r.Close(), nil)
	must(CompactFolder(dir))
	whole, size := must(os.ReadFile(filepath.Join(dir, fileName))), os.Getpagesize()
	owners := dataOwners(t, filepath.Join(dir, fileName))
	random := rand.NewChaCha8([32]byte{})
	outcomes := map[string]int{}
	// The first two pages are bbolt's meta pages, which have checksums.
	for at := 2 * size; at < len(whole); at += size {
		if strings.Trim(string(whole[at:at+size]), "\x00") == "" || testing.Short() && at/size%8 != 0 {
			continue
		}
		struck := []byte(string(whole))
		switch page := struck[at : at+size]; at / size % 3 {
		case 0:
			clear(page)
		case 1:
			must(random.Read(page))
		default:
			must(random.Read(page[pageHeader:]))
		}
		r.wantError(os.WriteFile(filepath.Join(dir, fileName), struck, 0o600), nil)
		var err error
		if r.Store, err = OpenFolder(dir, quiet); err != nil {
			r.want(strings.Contains(err.Error(), "restore it from a backup"), true)
			outcomes["refused"]++
			continue
		}
		r.want(len(must(r.List(t.Context(), r.tenant, "", 99))), sessions)
		for i := range sessions {
			id := fmt.Sprint(i)
			text, err := r.read(id, Head{})
			if errors.Is(err, ErrDamaged) {
				// Only the loss of a page of its own snapshot or delta may strike a session.
				if outcomes["damaged"]++; !owners[at/size][id] {
					t.Errorf("page %d has struck session %s: %v", at/size, id, err)
				}
				r.wantError(r.Delete(t.Context(), r.key(id)), nil)
				continue
			}
			r.wantError(err, nil)
			r.want(text, "["+content(i)+"]delta")
			h := must(r.Head(t.Context(), r.key(id)))
			if answer, err := r.Answer(t.Context(), h, "second"); !errors.Is(err, ErrDamaged) {
				r.want(string(answer), "answer to delta")
			}
			r.want(h.Answers, 2)
			must(r.add(h, "more", "third"))
			outcomes["whole"]++
		}
		r.wantError(r.Expire(t.Context(), time.Now().Add(2*rebuiltLifetime)), nil)
		r.wantNothingLeft()
		r.wantError(r.Close(), nil)
	}
	// Only the page that lists the tables is beyond repair.
	if t.Log(outcomes); outcomes["refused"] > 1 || outcomes["damaged"] == 0 {
		t.Error("too many stores are refused, or the damage was never met")
	}
}

// dataOwners returns for each page the sessions that have a record or a chunk on it or, for a branch, below it.
func dataOwners(t *testing.T, file string) map[int]map[string]bool {
	db, content := must(openBolt(file, true)), must(os.ReadFile(file))
	p, owners := &pages{file: bytes.NewReader(content), size: uint64(os.Getpagesize())}, map[int]map[string]bool{}
	p.end = uint64(len(content)) / p.size
	var visit func(id uint64) map[string]bool
	visit = func(id uint64) map[string]bool {
		pg, _ := p.page(id)
		list, _ := p.elements(pg, span{})
		ids := map[string]bool{}
		for _, e := range list {
			if ids[keyOf(e.key).ID] = true; pg.kind == branchPage {
				maps.Copy(ids, visit(e.child))
			}
		}
		for i := range pg.length / p.size {
			owners[int(id+i)] = ids
		}
		return ids
	}
	err := db.View(func(tx *bolt.Tx) error {
		visit(uint64(tx.Bucket([]byte(records)).Root()))
		visit(uint64(tx.Bucket([]byte(chunks)).Root()))
		return nil
	})
	if err = errors.Join(err, db.Close()); err != nil {
		t.Fatal(err)
	}
	return owners
}

func TestARepairThatACrashHasCutShortLosesNothing(t *testing.T) {
	for _, movedAway := range []bool{false, true} {
		dir := t.TempDir()
		r := rig{T: t, Store: must(OpenFolder(dir, quiet)), tenant: "acme"}
		must(r.create("s", "a"))
		r.wantError(r.Close(), nil)
		if movedAway {
			r.wantError(os.Rename(filepath.Join(dir, fileName), filepath.Join(dir, repairedName)), nil)
		} else {
			r.wantError(os.WriteFile(filepath.Join(dir, repairedName), []byte("an earlier state"), 0o600), nil)
		}
		r.Store = must(OpenFolder(dir, quiet))
		r.want(must(r.read("s", Head{})), "[a]")
		r.wantError(second(os.Stat(filepath.Join(dir, repairedName))), os.ErrNotExist)
		r.wantError(r.Close(), nil)
	}
}
