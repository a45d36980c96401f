// Package analysis describes a program that has been checked and not run: what is wrong with it, and what its
// names stand for. It is plain data, which the engine's Check returns.
package analysis

// Report is all that checking a program has found.
type Report struct {
	// Findings are in the order of Files, and within a file in the order of their places.
	Findings []Finding
	// Files lists the program and the files that it includes, each once.
	Files []File
	// Symbols and Uses are filled only on request. Uses are ordered as Findings are, and no two overlap.
	Symbols []Symbol
	Uses    []Use
}

// Failed reports whether any finding is an error.
func (r *Report) Failed() bool {
	for i := range r.Findings {
		if r.Findings[i].Severity == Error {
			return true
		}
	}
	return false
}

// File is a text that was checked.
type File struct {
	// Name is the request's name for the program, or the name that an include gave.
	Name string
	// Text is what the offsets of spans refer to. It is the file's content, unless that had a byte-order mark, was
	// in UTF-16, or had lines that end in a lone CR.
	Text string
}

// Span is the bytes of a file from Start up to End. The zero Span is no place.
type Span struct {
	File       string
	Start, End int
}

// Severity says whether a finding stops a program from running.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
)

// Finding is an error or a warning.
type Finding struct {
	Span
	// Line and Column are those of Start, and EndLine and EndColumn those of End. They count from 1, and
	// columns count characters.
	Line, Column       int
	EndLine, EndColumn int
	Severity           Severity
	// Code names the kind of finding, such as "unknown-name". A later release may add codes, but keeps these.
	Code    string
	Message string
	// Hint suggests what to do, if there is something to suggest.
	Hint string
	// Excerpt is the text of the first line, shortened if it is long. Caret is the number of its characters
	// that come before Start.
	Excerpt string
	Caret   int
}

// Kind is what a name stands for.
type Kind string

// The kinds of symbol. Only a rule with a :name is a symbol.
const (
	Sort        Kind = "sort"
	Constructor Kind = "constructor"
	Function    Kind = "function"
	Relation    Kind = "relation"
	Global      Kind = "global"
	Primitive   Kind = "primitive"
	Ruleset     Kind = "ruleset"
	Rule        Kind = "rule"
	Scheduler   Kind = "scheduler"
	Variable    Kind = "variable"
)

// Symbol is one declaration. A name that is declared again after a pop is another symbol, and so is each
// overload of a built-in primitive.
type Symbol struct {
	Name string
	Kind Kind
	// Signature is a table's or primitive's inputs and output, as in "(Math Math) Math", a container sort's
	// shape, or the sort of a global or a variable. It is empty if there is none, or an error has hidden it.
	Signature string
	// At is the name where it is declared, or where a variable first appears. It is zero for what is built in,
	// for what the engine had declared before, and for old, new, _0 and the like.
	At Span
	// Form is the whole declaration or, for a variable, the command that is its scope.
	Form Span
}

// Use is a place where a name is written, which may be its declaration. For a name in a string, as in
// (unstable-fn "f"), the span leaves out the quotes.
type Use struct {
	Span
	// Symbol is an index into [Report.Symbols].
	Symbol int
}
