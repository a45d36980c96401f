package engine

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// inputColumns returns the sorts of the fields that a file has for f.
func inputColumns(f *types.Func, at fault.Pos) []*value.Sort {
	columns := f.Inputs
	for _, sort := range columns {
		if sort != value.I64 && sort != value.F64 && sort != value.String {
			fault.Raise(fault.Invalid, at, "input reads arguments of i64, f64 and String, but %s takes %s", f.Name, sort.Name)
		}
	}
	if f.Constructor {
		return columns
	}
	if sort := f.Output; f.Slotted || sort != value.I64 && sort != value.String && sort != value.Unit {
		fault.Raise(fault.Invalid, at, "input reads into functions to i64, String and Unit, and %s is not one", f.Name)
	}
	return append(columns[:len(columns):len(columns)], f.Output)
}

// input reads a row from each line of a file of tab-separated fields.
func (r *run) input(src *fault.Source, c *syntax.Input) {
	f := r.catalog.Func(c.Name.Text, src.At(c.Name.Offset))
	columns, t := inputColumns(f, src.At(c.Name.Offset)), r.db.Tables[f.Table]
	mem := r.budget.Open()
	defer mem.Close()
	name := r.factPath(c.File.Text)
	file := r.readText(name, src.At(c.File.Offset), mem)
	if len(columns) == 0 {
		return
	}
	depth := r.open()
	row, offset := make([]value.Value, len(columns)), 0
	for line := range strings.Lines(file.Text) {
		r.budget.Spend(8 * len(columns))
		at := file.At(uint32(offset))
		if offset += len(line); r.catalog.Extended && isBlank(line, columns) {
			continue
		}
		if r.parseRow(f, at, line, columns, row); f.Constructor {
			t.Intern(row)
		} else {
			t.Set(row[:len(row)-1], row[len(row)-1])
		}
	}
	r.db.Settle()
	r.commit(depth)
}

// isBlank reports whether a line holds nothing. One with the right number of tabs may be a row of empty strings.
func isBlank(line string, columns []*value.Sort) bool {
	if strings.TrimSpace(line) != "" {
		return false
	}
	isNumber := func(sort *value.Sort) bool { return sort == value.I64 || sort == value.F64 }
	return len(columns) == 1 || strings.Count(line, "\t")+1 != len(columns) || slices.ContainsFunc(columns, isNumber)
}

func isQuoted(field string) bool {
	return len(field) > 1 && field[0] == '"' && field[len(field)-1] == '"'
}

func (r *run) parseRow(f *types.Func, at fault.Pos, line string, columns []*value.Sort, row []value.Value) {
	first := at.Offset == 0
	if fields := strings.Count(line, "\t") + 1; fields != len(columns) {
		hint := ""
		if i := strings.IndexAny(line, ",;|"); fields == 1 && i >= 0 {
			hint = fmt.Sprintf("if %q separates the fields, save the file with tabs instead", line[i])
		} else if first {
			hint = "every line is a row: the file cannot have a title"
		}
		fault.RaiseHint(fault.File, at, hint, "%s takes %d fields, separated by tabs, but this line has %d", f.Name, len(columns), fields)
	}
	for i, sort := range columns {
		raw, rest, _ := strings.Cut(line, "\t")
		field := strings.TrimSpace(raw)
		var err error
		if row[i], err = r.parseField(field, sort); err != nil {
			hint := ""
			if isQuoted(field) {
				hint = "save the file without quotes around its fields"
			} else if first {
				hint = "if this line is a header, remove it"
			}
			fault.RaiseHint(fault.File, at, hint, "field %d of %s: %v", i+1, f.Name, err)
		}
		if isQuoted(field) {
			r.catalog.Warn(at, "quotes", "input keeps the quotes around a field as a part of the string, as egglog 3.0 does")
		}
		line, at.Offset = rest, at.Offset+uint32(len(raw))+1
	}
}

func (r *run) parseField(field string, sort *value.Sort) (value.Value, error) {
	store := r.db.Values
	switch {
	case sort == value.String:
		return store.FromString(field), nil
	case sort == value.I64:
		if i, err := strconv.ParseInt(field, 10, 64); err == nil {
			return store.FromInt(i), nil
		}
	case sort == value.F64:
		if f, ok := parseFloat(field); ok {
			return store.FromFloat(f), nil
		}
	default:
		return 0, nil
	}
	return 0, fmt.Errorf("%q is not an %s", fault.Clip(field), sort.Name)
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
