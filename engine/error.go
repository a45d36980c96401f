package engine

import (
	"cmp"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/output"
)

// Diagnostic is a message about a place in a program.
type Diagnostic struct {
	// File, Line and Column count from 1, in characters; Line is zero if there is no place.
	File         string
	Line, Column int
	Message      string
	// Hint suggests what to do, if there is something to suggest.
	Hint string
	// Excerpt is the line, cut down if it is long, and Caret is how many of its characters precede the place.
	Excerpt string
	Caret   int
}

// String gives the place and the message on one line.
func (d Diagnostic) String() string { return output.Diagnostic(d).String() }

// Report gives the whole diagnostic for people to read, as lines.
func (d Diagnostic) Report() string { return output.Diagnostic(d).Report() }

// Kind is a stable name for a kind of error.
type Kind string

// The kinds of error.
const (
	KindSyntax      Kind = "SYNTAX_ERROR"
	KindType        Kind = "TYPE_ERROR"
	KindUnsupported Kind = "UNSUPPORTED"
	// KindInvalid is a well-typed command that names or asks something impossible.
	KindInvalid Kind = "INVALID_COMMAND"
	// KindFile is a file that is missing or malformed, or cannot be written.
	KindFile Kind = "FILE_ERROR"

	KindCheck Kind = "CHECK_FAILED"
	KindPanic Kind = "PANIC"
	// KindConflict is two values for one key of a :no-merge function.
	KindConflict Kind = "MERGE_CONFLICT"
	// KindUndefined is an action that needs a primitive or function where it has no value.
	KindUndefined Kind = "UNDEFINED_VALUE"
	// KindNoTerm is the extraction of a class that has no finite, extractable term.
	KindNoTerm Kind = "NO_TERM"

	// KindMemory is the memory limit, met outside saturation.
	KindMemory Kind = "MEMORY_EXHAUSTED"
	// KindTooLarge is a fixed limit on the size of a program or a value.
	KindTooLarge Kind = "TOO_LARGE"

	// KindSnapshot is a snapshot or a delta that is damaged, or of a later format.
	KindSnapshot Kind = "BAD_SNAPSHOT"

	// KindInternal is a bug. The engine refuses all further work.
	KindInternal Kind = "INTERNAL"
)

// Error is the failure of a program. A request that its context or a callback
// ends returns their error instead.
type Error struct {
	Kind Kind
	Diagnostic
	stack []byte
}

func (e *Error) Error() string { return e.String() }

// Stack returns where an error of KindInternal arose.
func (e *Error) Stack() []byte { return e.stack }

// ErrClosed is the error of every call after Close.
var ErrClosed = interp.ErrClosed

// kinds lacks the limits that only end saturation, since they never fail a request.
var kinds = map[fault.Kind]Kind{
	fault.Syntax: KindSyntax, fault.Type: KindType, fault.Unsupported: KindUnsupported, fault.Invalid: KindInvalid,
	fault.File: KindFile, fault.Check: KindCheck, fault.Panic: KindPanic, fault.Conflict: KindConflict,
	fault.Undefined: KindUndefined, fault.NoTerm: KindNoTerm, fault.Memory: KindMemory, fault.TooLarge: KindTooLarge,
	fault.Snapshot: KindSnapshot,
}

// publicError turns the interpreter's failure into an *Error, and passes on any other error.
func publicError(err error) error {
	failure, ok := err.(*fault.Error) //nolint:errorlint // the interpreter never wraps one
	switch {
	case !ok:
		return err
	case failure.Kind == fault.Aborted:
		return failure.Cause
	}
	return &Error{Kind: cmp.Or(kinds[failure.Kind], KindInternal), Diagnostic: Diagnostic(output.Diagnose(failure.At, failure.Message, failure.Hint))}
}

func bug(message string, stack []byte) error {
	return &Error{Kind: KindInternal, Diagnostic: Diagnostic{Message: message}, stack: stack}
}
