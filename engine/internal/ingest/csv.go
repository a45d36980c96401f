package ingest

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// usualDelimiters are those that spreadsheets and databases write.
const usualDelimiters = ",;\t|"

// csvLoader reads a file of RFC 4180 for a loader.
type csvLoader struct {
	*loader
	format syntax.FactFormat
	// columns leaves out a function's output if that is (), which has no field.
	columns []*value.Sort
	records *csv.Reader
	// record is the text of the last record, and start its offset.
	record string
	start  int
}

func loadCSV(l *loader, format syntax.FactFormat, mem *budget.Account) {
	source := &meteredText{rest: l.file.Text, delimiter: string(format.Delimiter), mem: mem}
	c := &csvLoader{loader: l, format: format, columns: l.columns, records: csv.NewReader(source)}
	if last := len(c.columns) - 1; last >= 0 && c.columns[last] == value.Unit {
		c.columns = c.columns[:last]
	}
	c.records.Comma, c.records.FieldsPerRecord, c.records.ReuseRecord = format.Delimiter, -1, true
	header := format.Header
	for fields := c.next(); fields != nil; fields = c.next() {
		if source.pending = 0; c.isBlank(fields) {
			continue
		}
		if fields = c.counted(fields); header {
			c.requireHeader(fields)
			header = false
			continue
		}
		c.parse(fields, l.nextRow())
		l.keepRow()
	}
}

// meteredText charges for the room that encoding/csv takes for its longest record.
type meteredText struct {
	rest, delimiter string
	mem             *budget.Account
	// pending is for the record that is being read.
	pending, charged int
}

func (m *meteredText) Read(p []byte) (int, error) {
	const perByte, perField = 8, 128
	if m.rest == "" {
		return 0, io.EOF
	}
	n := copy(p, m.rest)
	m.mem.Spend(n)
	if m.pending += perByte*n + perField*strings.Count(m.rest[:n], m.delimiter[:1]); m.pending > m.charged {
		m.mem.Charge(m.pending - m.charged)
		m.charged = m.pending
	}
	m.rest = m.rest[n:]
	return n, nil
}

// next returns the fields of the next record, or nil at the end.
func (c *csvLoader) next() []string {
	from := int(c.records.InputOffset())
	fields, err := c.records.Read()
	end := int(c.records.InputOffset())
	c.record = strings.TrimLeft(c.file.Text[from:end], "\r\n")
	c.start = end - len(c.record)
	if failure, ok := errors.AsType[*csv.ParseError](err); ok {
		hint := `a field with a quote in it must be in quotes, with each of its own doubled, as in "say ""hi"""`
		fault.RaiseHint(fault.File, c.at(), cmp.Or(c.delimiterHint(), hint), "this record is not CSV: %v", failure.Err)
	}
	return fields
}

func (c *csvLoader) at() fault.Pos { return c.file.At(uint32(c.start)) }

func (c *csvLoader) fieldAt(i int) fault.Pos {
	first, _ := c.records.FieldPos(0)
	line, column := c.records.FieldPos(i)
	offset := 0
	for range line - first {
		offset += strings.IndexByte(c.record[offset:], '\n') + 1
	}
	return c.file.At(uint32(c.start + offset + column - 1))
}

func isSpace(field string) bool { return strings.TrimSpace(field) == "" }

// isBlank reports whether a record is a spreadsheet's empty row. A row of empty strings has quotes.
func (c *csvLoader) isBlank(fields []string) bool {
	return !slices.ContainsFunc(fields, func(field string) bool { return !isSpace(field) }) &&
		(!strings.Contains(c.record, `"`) || slices.ContainsFunc(c.columns, func(sort *value.Sort) bool { return sort != value.String }))
}

// counted requires a field for each column, and drops the empty columns that a spreadsheet may have after them.
func (c *csvLoader) counted(fields []string) []string {
	for len(fields) > len(c.columns) && isSpace(fields[len(fields)-1]) {
		fields = fields[:len(fields)-1]
	}
	if len(fields) == len(c.columns) {
		return fields
	}
	hint := c.delimiterHint()
	switch {
	case hint != "":
	case c.first && len(fields) == 1:
		hint = noTitle
	case len(fields) > len(c.columns) && fields[0] == c.table:
		hint = "print-function has written this with :mode csv; only what :mode plain-csv writes can be read back"
	case len(fields) > len(c.columns):
		hint = fmt.Sprintf("a field that holds %q must be in quotes", c.format.Delimiter)
	}
	fault.RaiseHint(fault.File, c.at(), hint, "%s takes %d fields, separated by %q, but this record has %d", c.table, len(c.columns), c.format.Delimiter, len(fields))
	return nil
}

// delimiterHint names another delimiter, if that gives the first line of the record the right number of fields.
func (c *csvLoader) delimiterHint() string {
	const longest = 1 << 16
	line, _, _ := strings.Cut(c.record[:min(len(c.record), longest)], "\n")
	if rest, ok := strings.CutPrefix(line, "sep="); ok && c.first {
		if delimiter, _ := utf8.DecodeRuneInString(rest); delimiter != c.format.Delimiter {
			return "remove this line, and " + addDelimiter(delimiter)
		}
		return "remove this line"
	}
	for _, delimiter := range usualDelimiters {
		other := csv.NewReader(strings.NewReader(line))
		other.Comma = delimiter
		if fields, err := other.Read(); err == nil && delimiter != c.format.Delimiter && len(fields) == len(c.columns) && len(fields) > 1 {
			return addDelimiter(delimiter)
		}
	}
	return ""
}

func addDelimiter(delimiter rune) string {
	return fmt.Sprintf("if %q separates the fields, add :delimiter %q", delimiter, string(delimiter))
}

// requireHeader refuses a title, which a spreadsheet fills up with empty fields.
func (c *csvLoader) requireHeader(fields []string) {
	if len(fields) > 1 && isSpace(strings.Join(fields[1:], "")) {
		fault.RaiseHint(fault.File, c.at(), noTitle, "this record has only one name, so it is not a header")
	}
}

func (c *csvLoader) parse(fields []string, row []value.Value) {
	clear(row)
	for i, field := range fields {
		sort := c.columns[i]
		if sort != value.String {
			field = strings.TrimSpace(field)
		} else if strings.HasPrefix(field, " ") && len(c.warned) == 0 && !strings.Contains(c.record, `" `) {
			c.warn(c.fieldAt(i), "in CSV, the spaces around a field are a part of the string")
		}
		var err error
		if row[i], err = parseField(c.store, field, sort); err != nil {
			fault.RaiseHint(fault.File, c.fieldAt(i), cmp.Or(c.delimiterHint(), c.numberHint(field, sort)), "field %d of %s: %v", i+1, c.table, err)
		}
	}
	if !c.first {
		return
	}
	if hint := c.delimiterHint(); hint != "" && !c.format.Chosen {
		c.warn(c.at(), "input reads this record as separated by commas; "+hint)
	} else if !c.format.Header && looksLikeHeader(slices.Values(fields)) {
		c.warn(c.at(), "this record looks like a header, but input reads it as a row; to skip it, add :header")
	}
	c.first = false
}
