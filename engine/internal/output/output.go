// Package output holds what commands print, as values, and turns those into text.
//
// Package engine declares the same types for its users, and documents their fields.
package output

import (
	"io"
	"time"

	"github.com/egglogd/egglogd/engine/certificate"
	"github.com/egglogd/egglogd/engine/term"
)

// Output is what a command printed: an *Extraction, *Listing, *Sizes, *Statistics, *Explanation or *Code.
// It shares nothing with the engine.
type Output interface {
	io.WriterTo
	TextSize() int64
}

// Extraction is the output of extract.
type Extraction struct {
	DAG      term.DAG
	Terms    []Term
	Variants bool
	Groups   []int
	// SharedCost and Optimal describe all the terms together, after sharing-aware extraction.
	SharedCost uint64
	Optimal    bool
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
	Unit  bool
	CSV   bool
	// Continued and More say that this is a part of a listing, with others before it and after it.
	Continued, More bool
}

// Row is a call of a table on the cheapest terms of its arguments, with that of its value.
type Row struct {
	Call, Value term.ID
	Subsumed    bool
}

// Sizes is the output of print-size.
type Sizes struct {
	Tables []TableSize
	Single bool
}

// Statistics is the output of print-stats.
type Statistics struct {
	Rules []RuleStats
}

// Explanation is the output of explain, prove and prove-exists.
type Explanation struct {
	Text      string
	Truncated bool
	certificate.Certificate
}

// Code is a command as desugaring prints it, or the text of print-table-stats, a PlainCSV or a Named.
type Code struct{ Text string }

// RuleStats is what a rule has done since it was declared.
type RuleStats struct {
	Name    string
	Named   bool
	Place   string
	Ruleset string
	Matches int64
	Time    time.Duration
}

func (s RuleStats) label() string {
	if s.Named {
		return s.Name
	}
	return s.Place + " " + s.Name
}

// TableSize is the number of rows of a table.
type TableSize struct {
	Name string
	Rows int64
}
