package engine

import (
	"cmp"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/internal/output"
)

// Diagnostic is a message about a place in a program.
type Diagnostic struct {
	// File, Line and Column give the place. Lines and columns count from 1, and columns count characters. Line
	// is zero if the message is not about a place.
	File         string
	Line, Column int
	Message      string
	// Hint suggests what to do, if there is something to suggest.
	Hint string
	// Excerpt is the text of that line, shortened if it is long. Caret is the number of characters in Excerpt
	// that come before the place.
	Excerpt string
	Caret   int
}

// String gives the place and the message on one line.
func (d Diagnostic) String() string { return output.Diagnostic(d).String() }

// Report formats the diagnostic for people to read. It gives the message, the excerpt with a caret under
// the place, and the hint, on separate lines.
func (d Diagnostic) Report() string { return output.Diagnostic(d).Report() }

// Kind is a stable name for a kind of error.
type Kind string

// The kinds of error.
const (
	// KindSyntax means that the program cannot be parsed.
	KindSyntax Kind = "SYNTAX_ERROR"
	// KindType means that a name is unknown, or that an expression has the wrong sort.
	KindType Kind = "TYPE_ERROR"
	// KindUnsupported means that the program uses a feature which this engine or its dialect lacks, or that a
	// snapshot needs an extension which the engine lacks.
	KindUnsupported Kind = "UNSUPPORTED"
	// KindInvalid means that a command is well typed but cannot be carried out, such as a pop without a push.
	KindInvalid Kind = "INVALID_COMMAND"
	// KindFile means that a file is missing or malformed, or cannot be written.
	KindFile Kind = "FILE_ERROR"

	// KindCheck means that a check did not hold, or that a command under fail succeeded.
	KindCheck Kind = "CHECK_FAILED"
	// KindPanic means that the program ran a panic action.
	KindPanic Kind = "PANIC"
	// KindConflict means that a :no-merge function was given two different values for the same arguments.
	KindConflict Kind = "MERGE_CONFLICT"
	// KindUndefined means that an action called a primitive or a function on arguments for which it has no
	// value.
	KindUndefined Kind = "UNDEFINED_VALUE"
	// KindNoTerm means that a class to be extracted has no term that is finite and extractable.
	KindNoTerm Kind = "NO_TERM"

	// KindStale means that a handle does not belong to the database in its present state.
	KindStale Kind = "STALE_HANDLE"

	// KindMemory means that the memory limit was reached outside saturation.
	KindMemory Kind = "MEMORY_EXHAUSTED"
	// KindTooLarge means that a program or a value exceeds one of the engine's fixed limits on size.
	KindTooLarge Kind = "TOO_LARGE"

	// KindSnapshot means that a snapshot or a delta is damaged, or has a later format than this release reads.
	KindSnapshot Kind = "BAD_SNAPSHOT"

	// KindExtension means that one of the functions in [Extensions], or a [CostFunc], panicked or broke its contract.
	// The engine stays usable.
	KindExtension Kind = "EXTENSION_FAILED"

	// KindInternal means that the engine has a bug or that a callback panicked. The engine then refuses all
	// further work.
	KindInternal Kind = "INTERNAL"
)

// Error describes why a request failed. If a request is ended by its context or by an error from a
// callback, it returns that error instead of an Error.
type Error struct {
	Kind Kind
	Diagnostic
	// Explanation says why a rule's panic or a merge conflict came about. It is set only if [Config.Proofs] is.
	Explanation *Explanation
	// Code is a stable name for the cause, such as "unknown-variable", which may be narrower than Kind. Subject is
	// what it is about, such as the variable's name, if the code has a subject. docs/api.md lists the codes.
	Code, Subject string

	stack []byte
}

// Error gives the place and the message on one line.
func (e *Error) Error() string { return e.String() }

// Stack returns the stack trace of the panic that caused an error of KindInternal or KindExtension. It is nil for other
// errors.
func (e *Error) Stack() []byte { return e.stack }

// ErrClosed is the error of every call after Close.
var ErrClosed = interp.ErrClosed

// kinds lacks the limits that only end saturation, since they never fail a request.
var kinds = map[fault.Kind]Kind{
	fault.Syntax: KindSyntax, fault.Type: KindType, fault.Unsupported: KindUnsupported, fault.Invalid: KindInvalid,
	fault.File: KindFile, fault.Check: KindCheck, fault.Panic: KindPanic, fault.Conflict: KindConflict,
	fault.Undefined: KindUndefined, fault.NoTerm: KindNoTerm, fault.Memory: KindMemory, fault.TooLarge: KindTooLarge,
	fault.Snapshot: KindSnapshot, fault.Extension: KindExtension, fault.Stale: KindStale,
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
	explanation, _ := failure.Detail.(*output.Explanation)
	stack, _ := failure.Detail.(extension.Stack)
	return &Error{
		Kind: cmp.Or(kinds[failure.Kind], KindInternal), Explanation: publicExplanation(explanation), stack: stack,
		Code: cmp.Or(failure.Reason, failure.Kind.Reason(), codeInternal), Subject: strings.ToValidUTF8(failure.Subject, "\uFFFD"),
		Diagnostic: Diagnostic(output.Diagnose(failure.At, failure.Message, failure.Hint)),
	}
}

const codeInternal = "internal"

func bug(message string, stack []byte) error {
	return &Error{Kind: KindInternal, Code: codeInternal, Diagnostic: Diagnostic{Message: message}, stack: stack}
}
