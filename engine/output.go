package engine

import (
	"io"
	"math"
	"time"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/term"
)

// Output is what a command printed: an *Extraction, *Listing, *Sizes, *Statistics, *Explanation or *Code.
// It shares nothing with the engine.
type Output interface {
	// WriteTo writes the text that the command line prints.
	io.WriterTo
	// TextSize estimates the length of that text without writing it. The text can be far larger than the
	// output, because a shared subterm is written out each time it occurs.
	TextSize() int64
}

// Extraction is the output of extract.
type Extraction struct {
	DAG term.DAG
	// Terms holds the cheapest term of each root. If Variants is set, it holds each root's variants instead,
	// the cheapest first.
	Terms    []Term
	Variants bool
	// Groups is set when variants were asked for by multi-extract or by an [ExtractRequest]. It gives, for
	// each root in turn, how many of the Terms belong to it.
	Groups []int
}

// Term is an extracted term. Root is its node in the extraction's DAG. Cost is the sum of the costs of its
// nodes, counting a subterm each time it occurs, or [CostOverflow].
type Term struct {
	Root term.ID
	Cost uint64
}

// CostOverflow stands for every cost that is as large or larger. Extraction still compares such costs exactly.
const CostOverflow uint64 = math.MaxUint64

// Listing is the output of print-function.
type Listing struct {
	Table string
	DAG   term.DAG
	Rows  []Row
	// Unit says that the table's values are all (), which the text leaves out.
	Unit bool
	// CSV says that WriteTo writes comma-separated values.
	CSV bool
	// Continued and More are set only by [Request.SplitListing]. They say that other parts of the same listing come
	// before this one and after it. Each part has its own DAG, and the parts' texts together are the listing's text.
	Continued, More bool
}

// Row is one row of a Listing, given as nodes of the listing's DAG. Call applies the table to the cheapest
// terms of the row's arguments, and Value is the cheapest term of the row's value.
type Row struct {
	Call, Value term.ID
	Subsumed    bool
}

// Sizes is the output of print-size.
type Sizes struct {
	Tables []TableSize
	// Single says that the command asked for the size of one table, so the text is only that number.
	Single bool
}

// Statistics is the output of print-stats.
type Statistics struct {
	// Rules are sorted by the time that they took, with the slowest last.
	Rules []RuleStats
}

// Explanation says why some facts hold. It is the output of explain, prove and prove-exists.
type Explanation struct {
	// Text is the proof in words, or for prove and prove-exists in egglog's notation. It ends with a newline.
	Text string
	// Truncated says that Text leaves out steps or parts of terms, because it would be too long.
	Truncated bool
	// Certificate is the whole proof as data, with the rules that it uses.
	certificate.Certificate
	// Warnings are about the query of [Engine.Explain]. A command's warnings are those of its request.
	Warnings []Diagnostic
}

// Code is an s-expression as text. It is the output for one command when [Request.Desugar] is set, and that of
// print-table-stats. It also holds the text of print-function with :mode plain-csv, and of multi-extract with :dag.
type Code struct{ Text string }

// RuleStats is what a rule has done since it was declared.
type RuleStats struct {
	// Name is the rule's :name if it has one, and Named is then true. Otherwise Name is the start of the
	// rule's text.
	Name  string
	Named bool
	// Place is the file and line of its declaration.
	Place   string
	Ruleset string
	Matches int64
	// Time is the total time spent searching for the rule's matches and running its actions.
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

// WriteTo writes Text.
func (e *Explanation) WriteTo(w io.Writer) (int64, error) { return internalOutput(e).WriteTo(w) }

// TextSize is the length of Text.
func (e *Explanation) TextSize() int64 { return internalOutput(e).TextSize() }

// WriteTo writes the command on a line.
func (c *Code) WriteTo(w io.Writer) (int64, error) { return internalOutput(c).WriteTo(w) }

// TextSize is the length of what WriteTo writes.
func (c *Code) TextSize() int64 { return internalOutput(c).TextSize() }

// WriteShared writes an output as its WriteTo method does, except that a subterm which occurs more than
// once is written only once, in a let, and is then referred to by name.
func WriteShared(w io.Writer, out Output) (int64, error) {
	return output.WriteShared(w, internalOutput(out))
}
