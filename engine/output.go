package engine

import (
	"io"
	"time"

	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/term"
)

// Output is what a command printed: an *Extraction, *Listing, *Sizes, *Statistics or *Code.
// It shares nothing with the engine.
type Output interface {
	// WriteTo writes the text that the command line prints.
	io.WriterTo
	// TextSize is about the length of that text, which sharing in terms can make huge.
	TextSize() int64
}

// Extraction is the output of extract.
type Extraction struct {
	DAG term.DAG
	// Terms holds the cheapest term or, if Variants is set, the variants from the cheapest on.
	Terms    []Term
	Variants bool
	// Groups, for multi-extract, tells how many of the terms belong to each of its expressions.
	Groups []int
}

// Term is a root in a DAG with its tree cost, which stops at the greatest uint64.
type Term struct {
	Root term.ID
	Cost uint64
}

// Listing is the output of print-function.
type Listing struct {
	Table string
	DAG   term.DAG
	Rows  []Row
	// Unit says that the table's values are all (), which the text leaves out.
	Unit bool
	CSV  bool
}

// Row is a call of a table on the cheapest terms of its arguments, with that of its value.
type Row struct {
	Call, Value term.ID
	Subsumed    bool
}

// Sizes is the output of print-size.
type Sizes struct {
	Tables []TableSize
	// Single says that the command named the one table.
	Single bool
}

// Statistics is the output of print-stats.
type Statistics struct {
	// Rules are in order of time, the slowest last.
	Rules []RuleStats
}

// Code is a command that Request.Desugar has printed.
type Code struct{ Text string }

// RuleStats is what a rule has done since it was declared.
type RuleStats struct {
	// Name is the rule's :name if it is Named, and otherwise the start of its text.
	Name  string
	Named bool
	// Place is the file and line of its declaration.
	Place   string
	Ruleset string
	Matches int64
	// Time is spent searching and applying.
	Time time.Duration
}

// WriteTo writes a term on each line, and variants within parentheses.
func (e *Extraction) WriteTo(w io.Writer) (int64, error) { return internalOutput(e).WriteTo(w) }

// TextSize is about the length of what WriteTo writes.
func (e *Extraction) TextSize() int64 { return internalOutput(e).TextSize() }

// WriteTo writes a row on each line.
func (l *Listing) WriteTo(w io.Writer) (int64, error) { return internalOutput(l).WriteTo(w) }

// TextSize is about the length of what WriteTo writes.
func (l *Listing) TextSize() int64 { return internalOutput(l).TextSize() }

// WriteTo writes the one number, or a list of names and numbers.
func (s *Sizes) WriteTo(w io.Writer) (int64, error) { return internalOutput(s).WriteTo(w) }

// TextSize is the length of what WriteTo writes.
func (s *Sizes) TextSize() int64 { return internalOutput(s).TextSize() }

// WriteTo writes a line for each rule.
func (s *Statistics) WriteTo(w io.Writer) (int64, error) { return internalOutput(s).WriteTo(w) }

// TextSize is the length of what WriteTo writes.
func (s *Statistics) TextSize() int64 { return internalOutput(s).TextSize() }

// WriteTo writes the command on a line.
func (c *Code) WriteTo(w io.Writer) (int64, error) { return internalOutput(c).WriteTo(w) }

// TextSize is the length of what WriteTo writes.
func (c *Code) TextSize() int64 { return internalOutput(c).TextSize() }

// WriteShared writes an output as WriteTo does, but keeps the sharing in its
// terms: each that is used more than once is first named by a let.
func WriteShared(w io.Writer, out Output) (int64, error) {
	return output.WriteShared(w, internalOutput(out))
}
