package store

import (
	"context"
	"encoding/binary"
	"errors"
	"time"
)

// No transaction on a database may grow with a session's size, since it would time out again on every try. So a change
// removes only as much of what it makes obsolete as tables.trim allows. It lists the rest among the uploads, and Expire
// sweeps that away in further transactions. Nothing reads those rows meanwhile, and they count against no limit.
//
//	A row of the uploads   stands for
//	with the time zero     the chunks of a blob that has been released
//	with the blob id zero  a session's leftovers: its records before the base or, without a head, all that it had

// leftoversMark is later than any time, so that the releases which know of no leftovers do not remove the mark.
var leftoversMark = []byte("leftovers")

// errLeftovers says that a deleted session's rows are in the way of a new session with its id.
var errLeftovers = errors.New("the session's predecessor has not been swept away")

func (b blob) chunks(key Key) span { return span{key.with(b.id), key.with(b.id + 1)} }

// release gives up a blob's chunks, and reports whether they are gone already.
func (b blob) release(tx tables, key Key) (gone bool) {
	if gone = b.id == 0 || tx.trim(chunks, b.chunks(key)); !gone {
		put(tx, uploads, key.with(b.id), stamp(time.UnixMilli(0)))
	}
	return gone
}

// releaseLeftovers gives up a session's leftovers, and reports whether they are gone already. h is nil if it has no head.
func releaseLeftovers(tx tables, key Key, h *Head) (gone bool) {
	if h != nil {
		gone = trimRecords(tx, key, h.Base)
	} else {
		gone = tx.trim(records, under(key.with())) && trimOrphans(tx, key)
	}
	if !gone {
		put(tx, uploads, key.with(0), leftoversMark)
	}
	return gone
}

// trimRecords removes the records before a version, each after its chunks. The chunks of a damaged record go when the session does.
func trimRecords(tx tables, key Key, before uint64) (all bool) {
	for old := (span{key.with(), key.with(before)}); ; {
		page := tx.scan(records, old, pageRows)
		for _, r := range page {
			if b, _ := r.blob(records); b.id != 0 && !tx.trim(chunks, b.chunks(key)) {
				tx.remove(records, span{old.from, r.key})
				return false
			}
		}
		if len(page) < pageRows {
			return tx.trim(records, old)
		}
		next := successor(page[pageRows-1].key)
		if !tx.trim(records, span{old.from, next}) {
			return false
		}
		old.from = next
	}
}

// trimOrphans removes the chunks of a session that has no head. It spares those of uploads, which may be for its successor.
func trimOrphans(tx tables, key Key) bool {
	rest, all := under(key.with()), true
	_ = each(tx, uploads, span{key.with(1), rest.to}, func(r row) error { // only a visit can fail
		spared := blob{id: uploadID(r.key)}.chunks(key)
		all, rest.from = all && tx.trim(chunks, span{rest.from, spared.from}), spared.to
		return nil
	})
	return all && tx.trim(chunks, rest)
}

// uploadID returns the blob's id in a key of the uploads.
func uploadID(key []byte) uint64 {
	if len(key) < 8 {
		return 0
	}
	return binary.BigEndian.Uint64(key[len(key)-8:])
}

// sweep removes what a row of the uploads stands for, or as much of that as one transaction may.
func (s *Store) sweep(ctx context.Context, key Key, id uint64, upkeep bool) (gone bool, err error) {
	err = s.update(ctx, intent{tenant: key.Tenant, frees: true, upkeep: upkeep}, func(tx tables) error {
		if gone = true; tx.get(uploads, key.with(id)) == nil {
			return nil
		}
		// A chunk may be staged meanwhile. Removing the row first leaves no such chunk without a row, by which it expires.
		if tx.remove(uploads, only(key.with(id))); id != 0 {
			gone = blob{id: id}.release(tx, key)
			return nil
		}
		// Under a damaged head, nothing says which rows are obsolete. They go when the session does.
		if h, err := getHead(tx, key); err == nil {
			gone = releaseLeftovers(tx, key, &h)
		} else if errors.Is(err, ErrNotFound) {
			gone = releaseLeftovers(tx, key, nil)
		}
		return nil
	})
	return gone, err
}
