// Package ingest puts data into the database without going through commands:
// the rows of fact files, and the nodes of term DAGs.
package ingest

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Facts adds a row to f for each record of a file. The columns are those that compile.InputColumns gave.
func Facts(d *db.DB, catalog *types.Catalog, f *types.Func, columns []*value.Sort, file *fault.Source, format syntax.FactFormat) {
	mem := d.Budget.Open()
	defer mem.Close()
	if len(columns) == 0 && format.Delimiter == 0 {
		return
	}
	depth := d.Open()
	if nul := strings.IndexByte(file.Text, 0); nul >= 0 && catalog.Extended && hasWideSeparator(file.Text) {
		fault.RaiseHint(fault.File, file.At(uint32(nul)), "save the file as UTF-8", "a zero byte: this is not text, or is UTF-16 or UTF-32 without a byte-order mark")
	}
	l := &loader{
		factReader: factReader{store: d.Values, onWarning: catalog.OnWarning, table: f.Name, columns: columns, first: true, extended: catalog.Extended, header: format.Header},
		db:         d, function: f, file: file, batch: budget.Make[value.Value](mem, db.MaxBatch*len(columns))[:0],
	}
	if format.Delimiter != 0 {
		loadCSV(l, format, mem)
	} else {
		l.loadLines(mem)
	}
	l.flush()
	d.Settle()
	d.Commit(depth)
}

// loadLines loads a file of tab-separated fields.
func (l *loader) loadLines(mem *budget.Account) {
	d, f, file, columns, start := l.db, l.function, l.file, l.columns, 0
	if l.header {
		start = l.skipHeader()
	}
	// A helper splits each block of lines while the one before it is loaded.
	lines := max(min(d.Budget.Grain(blockFields), leastFields+len(file.Text)/512, len(file.Text)/2)/len(columns), 1)
	ready, next := newBlock(mem, lines, len(columns)), newBlock(mem, lines, len(columns))
	if ready.split(file.Text, start, columns); ready.end() < len(file.Text) {
		// A file may repeat its lines, so only a little room is made on trust.
		const mostExpected = 1 << 15
		d.Tables[f.Table].Expect(min((len(ready.starts)-1)*(len(file.Text)/ready.end()+1), mostExpected))
	}
	for ; ready.end() < len(file.Text); ready, next = next, ready {
		d.Budget.Beside(func() { l.load(ready) }, func() { next.split(file.Text, ready.end(), columns) })
	}
	l.load(ready)
}

// skipHeader returns the offset that follows the first line that is not blank.
func (l *loader) skipHeader() (end int) {
	for line := range strings.Lines(l.file.Text) {
		l.db.Budget.Tick()
		if end += len(line); !isSpace(line) {
			l.requireFields(l.file.At(uint32(end-len(line))), line)
			break
		}
	}
	return end
}

// nextRow returns room for a row, which keepRow then adds.
func (l *loader) nextRow() []value.Value { return l.batch[len(l.batch):][:len(l.columns)] }

func (l *loader) keepRow() {
	if len(l.columns) == 0 {
		l.db.Tables[l.function.Table].Intern(nil)
	} else if l.batch = l.batch[:len(l.batch)+len(l.columns)]; len(l.batch) == cap(l.batch) {
		l.flush()
	}
}

func (l *loader) flush() {
	addRows(l.db.Tables[l.function.Table], l.function, l.batch)
	l.batch = l.batch[:0]
}

// loader puts the lines of a fact file into a table.
type loader struct {
	factReader
	db       *db.DB
	function *types.Func
	file     *fault.Source
	// batch has the rows that have yet to be added.
	batch []value.Value
	// above is the last row, which lies in the batch or has just left it.
	above []value.Value
}

func (l *loader) load(b *block) {
	const expected = 16 // lines
	width := len(l.columns)
	for i := range len(b.starts) - 1 {
		if l.db.Budget.Spend(8 * width); i%expected == 0 {
			l.expect(b.fields[i*width : min((i+expected)*width, len(b.fields))])
		}
		if row := l.nextRow(); !l.first && l.takeFields(b.fields[i*width:][:width], row) || l.takeLine(b.starts[i], b.starts[i+1], row) {
			l.keepRow()
		}
	}
}

// expect readies the store for the strings among some fields.
func (l *loader) expect(fields []field) {
	var room [64]uint32
	hashes := room[:0]
	for i := 0; i < len(fields) && len(hashes) < len(room); i++ {
		if fields[i].kind == text {
			hashes = append(hashes, fields[i].known)
		}
	}
	l.store.ExpectStrings(hashes)
}

// takeFields makes a row of a line's fields, and reports whether they were plain enough for that.
func (l *loader) takeFields(fields []field, row []value.Value) bool {
	for i := range fields {
		switch f := &fields[i]; f.kind {
		case small:
			row[i] = value.Value(f.known)
		case text:
			row[i] = l.store.FromHashedString(l.file.Text[f.start:f.end], f.known)
		case repeated:
			row[i] = l.above[i]
		case number:
			var err error
			if row[i], err = parseField(l.store, l.file.Text[f.start:f.end], l.columns[i]); err != nil {
				return false
			}
		case irregular:
			return false
		}
	}
	l.above = row
	return true
}

// takeLine makes a row of any line, and reports false if the line is to be skipped.
func (l *loader) takeLine(start, end uint32, row []value.Value) bool {
	line := l.file.Text[start:end]
	if l.extended {
		// Files that were joined together have a byte-order mark at the start of each.
		if line = strings.TrimPrefix(line, "\uFEFF"); isBlank(line, l.columns) {
			return false
		}
	}
	l.parseRow(l.file.At(end-uint32(len(line))), line, row)
	l.above = row
	return true
}

// addRows adds a batch of a constructor's keys, or of a function's rows.
func addRows(t *db.Table, f *types.Func, cells []value.Value) {
	arity := len(f.Inputs)
	if f.Constructor {
		var classes [db.MaxBatch]value.Value
		t.InternBatch(cells, classes[:len(cells)/max(arity, 1)])
		return
	}
	for row := range slices.Chunk(cells, arity+1) {
		t.Set(row[:arity], row[arity])
	}
}

// hasWideSeparator reports whether a tab or a line end has the zero byte beside it that it has in UTF-16.
func hasWideSeparator(text string) bool {
	return slices.ContainsFunc([]string{"\t\x00", "\x00\t", "\n\x00", "\x00\n"}, func(unit string) bool { return strings.Contains(text, unit) })
}

// isBlank reports whether a line holds nothing. One with the right number of tabs may be a row of empty strings.
func isBlank(line string, columns []*value.Sort) bool {
	if strings.TrimSpace(line) != "" {
		return false
	}
	neverEmpty := func(sort *value.Sort) bool { return sort != value.String && sort != value.Unit }
	return len(columns) == 1 || strings.Count(line, "\t")+1 != len(columns) || slices.ContainsFunc(columns, neverEmpty)
}
