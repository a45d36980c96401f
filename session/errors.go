package session

import (
	"errors"
	"time"

	"github.com/egglogd/egglogd/session/internal/store"
)

// The errors of this package are wrapped, so test for them with [errors.Is].
var (
	// ErrInvalid means that an argument is malformed or out of range.
	ErrInvalid = errors.New("invalid argument")
	// ErrNotFound means that the tenant has no session with this id, or that it ended during the request.
	ErrNotFound = store.ErrNotFound
	// ErrExists means that the tenant already has a session with this id.
	ErrExists = store.ErrExists
	// ErrFrozen means that the session is frozen, and so refuses every change.
	ErrFrozen = errors.New("the session is frozen; to change it, change a fork and let that replace it")
	// ErrConflict means that another host changed the session first, and that the request could not
	// be run again. The request has changed nothing.
	ErrConflict = store.ErrConflict
	// ErrDamaged means that what is stored of the session cannot be read. The session can still be deleted.
	ErrDamaged = store.ErrDamaged
	// ErrUnavailable means that the disk or the database has failed. The request was applied wholly or
	// not at all. Repeating it with the same [Request.ID] applies it exactly once.
	ErrUnavailable = store.ErrUnavailable
	// ErrFull is an ErrUnavailable that means that the data folder's disk is full. Sessions can still be read and deleted.
	ErrFull = store.ErrFull
	// ErrInUse means that another host has the data folder open.
	ErrInUse = store.ErrInUse
)

// invalid is an ErrInvalid that says what is wrong.
type invalid string

func (e invalid) Error() string { return string(e) }

func (invalid) Is(target error) bool { return target == ErrInvalid }

// QuotaError is the refusal of something for which a tenant's quota or the host's memory has no room.
type QuotaError struct {
	// Reason is a stable name: SESSION_QUOTA, STORAGE_QUOTA, MEMORY_EXHAUSTED, QUEUE_FULL, ITERATION_RATE or REQUEST_TIME.
	Reason  string
	Message string
	// RetryAfter is how long to wait before trying again, or zero if waiting does not help.
	RetryAfter time.Duration
}

func (e *QuotaError) Error() string { return e.Message }

func refusal(reason, message string, retryAfter time.Duration) error {
	return &QuotaError{Reason: reason, Message: message, RetryAfter: retryAfter}
}
