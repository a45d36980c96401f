package output

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/term"
)

// maxRecord bounds a CSV record, which must be held whole to be quoted.
const maxRecord = 256 << 20

// eachRecord gives the fields of each row, which are its arguments and, if withValue is set, its value.
// Each is printed as a term, except that a string is bare if plain is set.
func (l *Listing) eachRecord(p *printer, withValue, plain bool, write func(fields []string)) {
	var field bytes.Buffer
	buffered := bufio.NewWriter(&field)
	for i := 0; i < len(l.Rows) && p.err == nil; i++ {
		row := l.Rows[i]
		if p.terms.Size(row.Call)+p.terms.Size(row.Value) > maxRecord {
			p.err = fmt.Errorf("a row of %s is longer than %d bytes, the limit for CSV", l.Table, maxRecord)
			return
		}
		cells := l.DAG[row.Call].Args
		if withValue {
			cells = append(slices.Clip(cells), row.Value)
		}
		fields := make([]string, len(cells))
		for j, cell := range cells {
			if fields[j] = l.DAG[cell].Text; !plain || l.DAG[cell].Kind != term.String {
				field.Reset()
				_ = p.terms.Print(buffered, cell) // a buffer takes everything
				_ = buffered.Flush()
				fields[j] = field.String()
			}
		}
		write(fields)
	}
}

func (l *Listing) printCSV(p *printer) {
	records := csv.NewWriter(p.w)
	l.eachRecord(p, !l.Unit, false, func(fields []string) { p.err = records.Write(slices.Insert(fields, 0, l.Table)) })
	if records.Flush(); p.err == nil {
		p.err = records.Error()
	}
}

// PlainCSV is a listing as input reads it with :mode csv. It is only ever turned into text.
type PlainCSV struct {
	*Listing
	// Arguments is the number of a row's arguments. WithValue says that its value has a field too.
	Arguments         int
	WithValue, Header bool
}

// WriteTo writes a record for each row.
func (c PlainCSV) WriteTo(w io.Writer) (int64, error) {
	return printTo(w, c.DAG, func(p *printer) {
		if c.Header && !c.Continued {
			p.record(c.names())
		}
		c.eachRecord(p, c.WithValue, true, p.record)
	})
}

func (c PlainCSV) names() (names []string) {
	for i := range c.Arguments {
		names = append(names, "column"+strconv.Itoa(i+1))
	}
	if c.WithValue {
		names = append(names, "value")
	}
	return names
}

// record quotes more than encoding/csv would, so that no reader takes a row of empty strings for a blank line, a
// string's first character for a byte-order mark, or a semicolon for the delimiter.
func (p *printer) record(fields []string) {
	if len(fields) == 0 {
		fields = []string{""} // input drops an empty last column
	}
	blank := !slices.ContainsFunc(fields, func(field string) bool { return field != "" })
	for i, field := range fields {
		if i > 0 {
			p.text(",")
		}
		if blank || strings.ContainsAny(field, "\",;|\t\r\n\uFEFF") || field != strings.TrimSpace(field) {
			field = `"` + strings.ReplaceAll(field, `"`, `""`) + `"`
		}
		p.text(field)
	}
	p.text("\n")
}
