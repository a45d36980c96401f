package fault

import "fmt"

// The codes of errors that their Kind does not tell apart.
const (
	// UnknownName is the code of a name that nothing declares, or that stands for another kind of thing.
	UnknownName = "unknown-name"
	// Consequence is the code of an error that only follows from one that has been reported.
	Consequence = "consequence"
)

// New returns an error without raising it.
func New(kind Kind, at Pos, hint, format string, args ...any) *Error {
	return &Error{Kind: kind, At: at, Message: fmt.Sprintf(format, args...), Hint: hint}
}

// InProgram reports whether a failure of this kind is a mistake that checking a program can find.
func (k Kind) InProgram() bool { return k <= Invalid || k == File || k == TooLarge }

// List collects the errors of one command, and links them by their Next. The zero value is empty.
type List struct {
	// First is the first error, or nil.
	First, last *Error
	count       int
}

// maxListed bounds the work that is spent on a command that is known to be wrong.
const maxListed = 20

// Add adds an error, unless it has the words of an earlier one. It raises the list once that is long.
func (l *List) Add(failure *Error) {
	repeats := false
	for e := l.First; e != nil; e = e.Next {
		repeats = repeats || e.Message == failure.Message
	}
	switch {
	case l.First == nil:
		l.First, l.last = failure, failure
	case !repeats:
		l.last.Next, l.last = failure, failure
	}
	if l.count++; l.count == maxListed {
		l.Raise()
	}
}

// Raise raises the first error, from which the others can be reached. It does nothing if there is none.
func (l *List) Raise() {
	if l.First != nil {
		panic(l.First)
	}
}

// Collect runs work, and adds the mistake that it raises, if any. Any other failure passes through.
func (l *List) Collect(work func()) {
	switch failure := Catch(work); {
	case failure == nil || failure == l.First:
	case !failure.Kind.InProgram():
		panic(failure)
	default:
		l.count = 0
		l.Add(failure)
	}
}
