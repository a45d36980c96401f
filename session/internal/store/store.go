// Package store keeps sessions on disk, in a folder or in PostgreSQL.
//
// A session is a snapshot and the deltas since, numbered by version, and the answers
// to its latest requests. Every change is one transaction, which checks its tenant's
// limits and is durable when it returns. What is read of a session is durable too.
// The store never looks into what it holds.
package store

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/egglogd/egglogd/internal/tracing"
)

// The errors of a Store.
var (
	ErrNotFound = errors.New("there is no such session")
	ErrExists   = errors.New("a session with this id exists")
	// ErrConflict says that the session is no longer as the caller saw it.
	ErrConflict     = errors.New("the session was changed through another server meanwhile")
	ErrSessionLimit = errors.New("the limit on sessions is reached")
	ErrByteLimit    = errors.New("the limit on stored bytes is reached")
	ErrDamaged      = errors.New("the stored session is damaged")
	// ErrUnavailable wraps the failures of the disk or the database. A change that gets it may have been made, but not in part.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrFull is an ErrUnavailable after which reading and deleting still work.
	ErrFull = fmt.Errorf("%w: its disk is full", ErrUnavailable)
	// ErrBusy is an ErrUnavailable that concerns only one tenant, whose lock did not become free.
	ErrBusy = fmt.Errorf("%w: another transaction holds the tenant's lock", ErrUnavailable)
	// ErrInUse and ErrTooNew are refusals to open a store.
	ErrInUse  = errors.New("another server is using this folder")
	ErrTooNew = errors.New("a later release of egglogd has written this store")
)

// backend is all that differs between the stores: transactions on tables of ordered keys.
// It may run a transaction's function more than once.
type backend interface {
	// view reads the tables as they are at one moment.
	view(ctx context.Context, tenant string, read func(tables) error) error
	// update is atomic and durable.
	update(ctx context.Context, u intent, write func(tables) error) error
	// barrier returns once all that was visible when it was called is durable.
	barrier(ctx context.Context) (source, error)
	space() Space
	checkRoom() error
	close() error
}

// intent tells a backend what kind of update it is to run.
type intent struct {
	// An update runs apart from its tenant's other updates, unless it is unlocked.
	tenant   string
	unlocked bool
	// ahead, if set, writes the update's large rows. It runs before the tenant's lock is taken, and must not read.
	ahead func(tables)
	// frees says that the update removes data, so that it may use the last room on a full disk.
	frees bool
	// upkeep says that no request waits for the update. It then fails with ErrBusy rather than wait long for the lock.
	upkeep bool
}

// tables is a transaction. Its methods return no errors: after a failure they find nothing, and the backend reports that failure at the end.
type tables interface {
	// get returns nil for a key that is absent.
	get(t table, key []byte) []byte
	// scan returns the first n rows whose keys lie in a span.
	scan(t table, keys span, n int) []row
	put(t table, key, value []byte)
	remove(t table, keys span)
	// trim removes a span's rows from the first on, as far as suits one transaction, and reports whether that was all of them.
	trim(t table, keys span) (all bool)
	source() source
	// raiseLayout gives the store the latest version of the layout, which earlier releases refuse.
	raiseLayout()
}

type row struct{ key, value []byte }

// Store holds the sessions of all tenants. Its methods may be called concurrently.
type Store struct {
	backend backend
	// grace delays expiry until other servers have had time to record their use of a session.
	grace      time.Duration
	attendance attendance
	durability durability
	rounds     rounds
	damage     atomic.Int64
}

func newStore(b backend, grace time.Duration) *Store {
	return &Store{backend: b, grace: grace, rounds: rounds{resume: map[table][]byte{}, setbacks: map[Key]setback{}}}
}

// ping reports whether the store answers at all.
func (s *Store) ping(ctx context.Context) error {
	return s.view(ctx, noTenant, func(tables) error { return nil })
}

func (s *Store) view(ctx context.Context, tenant string, read func(tables) error) error {
	ctx, span := tracing.Start(ctx, "store.read")
	defer span.End()
	return s.NoteDamage(s.backend.view(ctx, tenant, read))
}

func (s *Store) update(ctx context.Context, u intent, write func(tables) error) error {
	ctx, span := tracing.Start(ctx, "store.write")
	defer span.End()
	var from source
	err := s.backend.update(ctx, u, func(tx tables) error {
		from = tx.source()
		return write(tx)
	})
	return s.confirmRefusal(ctx, from, s.NoteDamage(err))
}

// NoteDamage counts an error if it is an ErrDamaged, and returns it. The store counts its own.
func (s *Store) NoteDamage(err error) error {
	if errors.Is(err, ErrDamaged) {
		s.damage.Add(1)
	}
	return err
}

// Damage returns how often a damaged page or session has been met since the store was opened.
func (s *Store) Damage() int64 { return s.damage.Load() }

// Space is the size of a folder's file, and how much of that is free for reuse. It is zero for a database.
type Space struct{ File, Free int64 }

// Space returns the space that the store takes.
func (s *Store) Space() Space { return s.backend.space() }

// CheckRoom returns ErrFull from when a write has found the disk full until there is room again. It should be called now and then.
func (s *Store) CheckRoom() error { return s.backend.checkRoom() }

// Close lets go of the folder or the database.
func (s *Store) Close() error { return s.backend.close() }

// Key names a session. Neither part may hold a zero byte.
type Key struct{ Tenant, ID string }

// Head describes a stored session.
type Head struct {
	Key `json:"-"`
	// Epoch changes when the database restarts or fails over, which can lose versions and give their numbers to others.
	// Two heads therefore stand for the same content only if their Epoch, Life and Version all agree.
	Epoch int64 `json:"-"`
	// Life is a random number that distinguishes a session from earlier ones with the same id.
	Life uint64 `json:"life"`
	// Version counts the changes, from 1. Base is the version of the snapshot.
	Version       uint64 `json:"version"`
	Base          uint64 `json:"base"`
	SnapshotBytes int64  `json:"snapshot_bytes"`
	DeltaBytes    int64  `json:"delta_bytes"`
	AnswerBytes   int64  `json:"answer_bytes"`
	Answers       int    `json:"answers"`

	Created  time.Time     `json:"created"`
	LastUsed time.Time     `json:"last_used"`
	Lifetime time.Duration `json:"lifetime"`
	// Due is when Expire next looks at the session.
	Due time.Time `json:"due"`
	// Creation is the id of the request that made the session.
	Creation string `json:"creation"`
	// Summary is the caller's short description of the latest version.
	Summary []byte `json:"summary"`
}

// Bytes is what the session counts against its tenant's limit.
func (h Head) Bytes() int64 { return h.SnapshotBytes + h.DeltaBytes + h.AnswerBytes }

// Usage is what a tenant has stored. Where it is used as a limit, a zero field means no limit.
type Usage struct {
	Sessions int64 `json:"sessions"`
	Bytes    int64 `json:"bytes"`
}

// Change is what one request stores.
type Change struct {
	// Data is a new session's snapshot, or else a delta.
	Data *Upload
	// Answer is kept if there is a RequestID.
	RequestID string
	Answer    *Upload
	Summary   []byte
	Limit     Usage
	// Frozen says that the summary forbids further changes, which only the latest layout may hold.
	Frozen bool
}

// A session keeps its latest answer, and as many before it as fit these bounds.
const (
	MaxAnswers     = 256
	MaxAnswerBytes = 16 << 20
)
