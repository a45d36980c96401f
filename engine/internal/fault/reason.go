package fault

// The reasons of errors, which callers know as their codes. They are stable. The comments give their subjects.
const (
	// Unknown, followed by a word such as "variable", is the reason of a name that is not one: that name.
	Unknown            = "unknown-"
	SortMismatch       = "sort-mismatch"
	WrongArity         = "wrong-arity"         // the table
	NoOverload         = "no-overload"         // the primitive
	AmbiguousOverload  = "ambiguous-overload"  // the primitive
	UndefinedFunction  = "undefined-function"  // the function
	UndefinedPrimitive = "undefined-primitive" // the primitive
	Panicked           = "panic"               // the message
	MergeConflict      = "merge-conflict"      // the function
	DidNotFail         = "did-not-fail"
)

// kindReasons has the reason of an error that has none of its own.
var kindReasons = map[Kind]string{
	Syntax: "syntax", Type: "type", Unsupported: "unsupported", Invalid: "invalid-command", Check: "check-failed", Panic: Panicked,
	Conflict: MergeConflict, Undefined: "undefined-value", NoTerm: "no-term", File: "file", TooLarge: "too-large",
	Memory: "memory-exhausted", Snapshot: "bad-snapshot", Stale: "stale-handle", Extension: "extension-failed",
}

// Reason is the reason of any error of the kind, unless that has a narrower one.
func (k Kind) Reason() string { return kindReasons[k] }

// Because gives an error a reason and its subject, and returns it.
func (e *Error) Because(reason, subject string) *Error {
	e.Reason, e.Subject = reason, subject
	return e
}
