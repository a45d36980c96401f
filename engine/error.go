package engine

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/egglogd/egglogd/engine/internal/fault"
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

func diagnose(at fault.Pos, message, hint string) Diagnostic {
	d := Diagnostic{Message: strings.ToValidUTF8(message, "\uFFFD"), Hint: hint}
	if at.Source != nil {
		place := at.Place()
		d.File, d.Line, d.Column = at.Source.Name, place.Line, place.Column
		d.Excerpt, d.Caret = strings.Clone(strings.ToValidUTF8(place.Excerpt, "\uFFFD")), place.Caret
	}
	return d
}

// printable keeps a program's text from acting on a terminal or forging a line.
func printable(s string) string {
	return strings.Map(func(c rune) rune {
		switch {
		case c == '\t':
			return ' '
		case c < ' ':
			return '␀' + c
		case unicode.IsControl(c) || unicode.Is(unicode.Bidi_Control, c):
			return unicode.ReplacementChar
		}
		return c
	}, s)
}

// String gives the place and the message on one line.
func (d Diagnostic) String() string {
	if d.Line == 0 {
		return printable(d.Message)
	}
	return printable(fmt.Sprintf("%s:%d:%d: %s", d.File, d.Line, d.Column, d.Message))
}

// Report gives the whole diagnostic for people to read, as lines.
func (d Diagnostic) Report() string {
	report := d.String() + "\n"
	if d.Excerpt != "" {
		report += "  " + printable(d.Excerpt) + "\n  " + strings.Repeat(" ", min(max(d.Caret, 0), len(d.Excerpt))) + "^\n"
	}
	if d.Hint != "" {
		report += "  " + printable(d.Hint) + "\n"
	}
	return report
}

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

func publicError(failure *fault.Error) error {
	if failure.Kind == fault.Aborted {
		return failure.Cause
	}
	kind, ok := map[fault.Kind]Kind{
		fault.Syntax: KindSyntax, fault.Type: KindType, fault.Unsupported: KindUnsupported, fault.Invalid: KindInvalid,
		fault.File: KindFile, fault.Check: KindCheck, fault.Panic: KindPanic, fault.Conflict: KindConflict,
		fault.Undefined: KindUndefined, fault.NoTerm: KindNoTerm, fault.Memory: KindMemory, fault.TooLarge: KindTooLarge,
		fault.Snapshot: KindSnapshot,
	}[failure.Kind]
	if !ok {
		kind = KindInternal // the other limits never leave an iteration
	}
	return &Error{Kind: kind, Diagnostic: diagnose(failure.At, failure.Message, failure.Hint)}
}
