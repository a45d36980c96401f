package store

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"
)

// A page holds rows of many sessions, but only the snapshots and deltas cannot be done without. This file
// makes up for the other rows that a repair has lost, so that their sessions go on. A session that has lost a
// record or a chunk is found to be damaged when it is read.

// rebuiltLifetime is given to a session whose own lifetime was lost with its head.
const rebuiltLifetime = 30 * 24 * time.Hour

// everything spans all the keys of the tables that start with a tenant's name.
var everything = span{[]byte{0}, bytes.Repeat([]byte{0xff}, 129)}

// unreadable is a value that fails its checksum.
var unreadable = []byte{0}

// reconcile makes the tables agree again after pages of some of them have been lost.
func reconcile(tx tables, lost []table) error {
	// Without its head, nothing says whether a session's other rows are all there.
	complete := !slices.Contains(lost, records) && (!slices.Contains(lost, answers) || !slices.Contains(lost, history))
	for _, t := range []table{records, answers} {
		_ = each(tx, t, everything, func(r row) error { // only a visit can fail
			key := keyOf(r.key)
			if _, err := r.open(t); err == nil && tx.get(heads, key.with()) == nil && (!complete || rebuildHead(tx, key) != nil) {
				tx.put(heads, key.with(), unreadable)
			}
			return nil
		})
	}
	// The totals are counted again when they are next needed.
	tx.remove(totals, everything)
	return each(tx, heads, everything, func(r row) error {
		h, err := r.head()
		if err != nil {
			return nil
		}
		put(tx, agenda, h.appointment(), nil)
		before := h.Answers
		if h.reconcileAnswers(tx); h.Answers < before {
			// A request that has left no trace could be applied twice.
			tx.put(heads, h.with(), unreadable)
			return nil
		}
		return putJSON(tx, heads, h.with(), h)
	})
}

// rebuildHead gives a session the head that its records imply.
func rebuildHead(tx tables, key Key) error {
	now := time.Now()
	h := Head{Key: key, Life: newIdentity(), Created: now, LastUsed: now, Lifetime: rebuiltLifetime, Due: now.Add(rebuiltLifetime)}
	err := each(tx, records, under(key.with()), func(r row) error {
		b, err := r.blob(records)
		if h.Version = binary.BigEndian.Uint64(slices.Concat(make([]byte, 8), r.key)[len(r.key):]); h.Base == 0 {
			h.Base, h.SnapshotBytes = h.Version, b.bytes()
		} else {
			h.DeltaBytes += b.bytes()
		}
		return err
	})
	if err != nil || h.Base == 0 {
		return ErrDamaged
	}
	if id, err := fetch(tx, history, key.with(1)).open(history); err == nil {
		h.Creation = string(id)
	}
	return putJSON(tx, heads, key.with(), h)
}

// reconcileAnswers gives each request that is left in one of the answers and the history its row in the other, and counts them.
// An answer that is lost becomes unreadable, so that a repeat of its request fails and is not applied again.
func (h *Head) reconcileAnswers(tx tables) {
	listed := map[string]bool{}
	for _, r := range tx.scan(history, under(h.with()), 2*MaxAnswers) {
		id, err := r.open(history)
		if err != nil {
			tx.remove(history, only(r.key))
		} else if listed[string(id)] = true; tx.get(answers, h.request(string(id))) == nil {
			tx.put(answers, h.request(string(id)), unreadable)
		}
	}
	h.Answers, h.AnswerBytes = 0, 0
	for _, r := range tx.scan(answers, under(h.with()), 2*MaxAnswers) {
		if id := r.key[len(h.with()):]; !listed[string(id)] {
			put(tx, history, h.with(h.Version, newIdentity()), id) // it counts as newer than the others
		}
		b, _ := r.blob(answers)
		h.Answers, h.AnswerBytes = h.Answers+1, h.AnswerBytes+b.bytes()
	}
}
