package ingest

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// factReader parses the lines of one fact file. What cannot be a row is refused.
// What egglog 3.0 takes as a row but may not be meant as one is taken, with a warning.
type factReader struct {
	store     *value.Store
	onWarning func(at fault.Pos, message string)
	table     string
	columns   []*value.Sort
	extended  bool
	header    bool     // the file's first row is skipped
	first     bool     // no row has been read
	warned    []string // each warning is given once for a file
}

func (fr *factReader) warn(at fault.Pos, message string) {
	if !slices.Contains(fr.warned, message) {
		fr.warned = append(fr.warned, message)
		fr.onWarning(at, message)
	}
}

// option returns advice to use an option of input, if the dialect has options, and otherwise the other advice.
func (fr *factReader) option(advice, otherwise string) string {
	if fr.extended {
		return advice
	}
	return otherwise
}

func (fr *factReader) requireFields(at fault.Pos, line string) {
	if fields := strings.Count(line, "\t") + 1; fields != len(fr.columns) {
		fault.RaiseHint(fault.File, at, fr.countHint(line, fields), "%s takes %d fields, separated by tabs, but this line has %d", fr.table, len(fr.columns), fields)
	}
}

func (fr *factReader) parseRow(at fault.Pos, line string, row []value.Value) {
	fr.requireFields(at, line)
	start, rest := at, line
	for i, sort := range fr.columns {
		var raw string
		raw, rest, _ = strings.Cut(rest, "\t")
		field := strings.TrimSpace(raw)
		var err error
		if row[i], err = parseField(fr.store, field, sort); err != nil {
			fault.RaiseHint(fault.File, at, fr.numberHint(field, sort), "field %d of %s: %v", i+1, fr.table, err)
		}
		if strings.HasPrefix(field, `"`) {
			fr.warn(at, "input keeps the quotes around a field as a part of the string, as egglog 3.0 does"+fr.option(`; to drop them, add :delimiter "\t"`, ""))
		}
		at.Offset += uint32(len(raw)) + 1
	}
	switch {
	case strings.TrimSpace(line) == "":
		fr.warn(start, "input reads this blank line as a row of empty strings, as egglog 3.0 does")
	case fr.first && !fr.header && looksLikeHeader(strings.SplitSeq(line, "\t")):
		fr.warn(start, "this line looks like a header, but input reads it as a row, as egglog 3.0 does"+fr.option("; to skip it, add :header", ""))
	}
	fr.first = false
}

// countHint says why a line may have the wrong number of fields.
func (fr *factReader) countHint(line string, fields int) string {
	separator := strings.IndexAny(line, ",;|")
	switch {
	case fields == 1 && separator >= 0:
		advice := fr.option(fmt.Sprintf("add :mode csv :delimiter %q", line[separator:][:1]), "save the file with tabs instead")
		return fmt.Sprintf("if %q separates the fields, %s", line[separator], strings.TrimSuffix(advice, ` :delimiter ","`))
	case strings.HasPrefix(line, `"`) || strings.Contains(line, "\t\""):
		return "a field cannot hold a tab or a line break, even in quotes" + fr.option(`, unless you add :delimiter "\t"`, "")
	case fields > len(fr.columns) && strings.HasSuffix(strings.TrimRight(line, " \r\n"), "\t"):
		return "remove the tab at the end of the line"
	case fr.first && fields == 1:
		return noTitle
	}
	return ""
}

const noTitle = "the file cannot have a title"

// numberHint says why a field may not be a number.
func (fr *factReader) numberHint(field string, sort *value.Sort) string {
	initial, _ := utf8.DecodeRuneInString(field)
	switch {
	case initial == '"':
		return "save the file without quotes around its fields" + fr.option(`, or add :delimiter "\t"`, "")
	case field == "":
		return "a number or a bool cannot be left out"
	case fr.first && !fr.header && unicode.IsLetter(initial):
		return "if this line is a header, " + fr.option("add :header", "remove it")
	case sort == value.Bool:
		return "write true or false"
	case sort == value.I64:
		return "write a whole number of at most 64 bits in plain digits, as in -1200"
	}
	return "write a number in plain digits with a decimal point, as in -1200.5"
}

// columnNames are the usual headings of a table of strings, where no sort tells a header from a row.
var columnNames = strings.Fields("from to source target src dst dest destination name id key value label type parent child head tail left right col column field")

func looksLikeHeader(fields iter.Seq[string]) bool {
	for field := range fields {
		name := strings.TrimRight(strings.TrimSpace(field), "_ 0123456789")
		if !slices.ContainsFunc(columnNames, func(usual string) bool { return strings.EqualFold(usual, name) }) {
			return false
		}
	}
	return true
}

func parseField(store *value.Store, field string, sort *value.Sort) (value.Value, error) {
	switch sort {
	case value.String:
		return store.FromString(field), nil
	case value.I64:
		if i, err := strconv.ParseInt(field, 10, 64); err == nil {
			return store.FromInt(i), nil
		}
	case value.F64:
		if f, ok := parseFloat(field); ok {
			return store.FromFloat(f), nil
		}
	case value.Bool:
		if b, err := strconv.ParseBool(field); err == nil {
			return value.FromBool(b), nil
		}
	default:
		return 0, nil
	}
	return 0, fmt.Errorf("%q is not %s", fault.Clip(field), types.Article(sort))
}

// parseFloat reads a decimal number, which may round to an infinity, or a word for an infinity or NaN.
func parseFloat(field string) (float64, bool) {
	if len(field) == 4 && strings.EqualFold(field[1:], "nan") && (field[0] == '+' || field[0] == '-') {
		return math.NaN(), true
	}
	f, err := strconv.ParseFloat(field, 64)
	if syntax.Decimal(field) {
		return f, err == nil || errors.Is(err, strconv.ErrRange)
	}
	return f, err == nil && (math.IsInf(f, 0) || math.IsNaN(f))
}
