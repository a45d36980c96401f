// Package fault is how the engine's phases report failure.
//
// A phase that cannot go on calls Raise, which unwinds to the nearest Catch.
// Unwinding keeps error checks out of the inner loops; it is safe because every
// structure is consistent wherever it can raise, and the catcher rolls back to a
// mark. No panic of this kind leaves the engine's public API.
package fault

// Kind says whose fault a failure is, and so who may recover from it.
type Kind uint8

// The kinds of failure.
const (
	// Syntax and Type are found before a command runs; (fail …) does not absorb them.
	Syntax Kind = iota
	Type
	Unsupported

	// These arise while a command runs, and are what (fail …) expects.
	Invalid   // a command that is well typed but names or asks something impossible
	Check     // a check, or a (fail …), did not hold
	Panic     // the panic action
	Conflict  // two values for one key of a :no-merge function
	Undefined // a primitive or function has no value for these arguments
	NoTerm    // a class has no extractable term
	File      // a file is missing or malformed

	// These come from the budget.
	TooLarge
	Memory
	Rows
	Iterations
	Steps
	Time
	Interrupted

	// Snapshot is a snapshot that cannot be read.
	Snapshot

	// Stale is a handle from another state of the database.
	Stale

	// Extension is a panic, or another mistake, in a function that the engine's caller has added to the language.
	Extension

	// Aborted carries an error of the caller's, such as a cancellation.
	Aborted
)

// Expected reports whether a failure of this kind makes (fail …) succeed.
func (k Kind) Expected() bool { return Invalid <= k && k <= File }

// Error is what Raise panics with and Catch returns.
type Error struct {
	Kind    Kind
	At      Pos // the zero Pos stands for the running command
	Message string
	Hint    string
	// Code, if it is set, is a stable name that is narrower than Kind.
	Code string
	// Reason, if it is set, names the cause more narrowly than either, and Subject is what that is about.
	Reason, Subject string
	// Next is another error of the same command, which a List has collected.
	Next  *Error
	Cause error
	// Detail is what the raiser knows beyond the message, for a catcher that can say more with it.
	Detail any
}

func (e *Error) Error() string { return e.Message }

// Raise unwinds to the nearest Catch.
func Raise(kind Kind, at Pos, format string, args ...any) {
	RaiseHint(kind, at, "", format, args...)
}

// RaiseHint is Raise with a suggestion for the user.
func RaiseHint(kind Kind, at Pos, hint, format string, args ...any) {
	panic(New(kind, at, hint, format, args...))
}

// Abort raises an error that came from the engine's caller, such as a failed write. It does nothing if err is
// nil.
func Abort(err error) {
	if err != nil {
		panic(&Error{Kind: Aborted, Message: err.Error(), Cause: err})
	}
}

// Catch runs f and returns what it raised. Any other panic is a bug and passes through.
func Catch(f func()) (err *Error) {
	defer func() {
		if r := recover(); r != nil {
			var ok bool
			if err, ok = r.(*Error); !ok {
				panic(r)
			}
		}
	}()
	f()
	return nil
}
