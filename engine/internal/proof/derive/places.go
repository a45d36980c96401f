package derive

import (
	"fmt"
	"strings"
	"weak"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof"
)

// source returns what has brought about a record that no rule accounts for.
func (x *Index) source(pos history.Pos) history.Source {
	origin, found := x.latest(history.Origin, pos)
	require(found)
	_, id := history.Split(x.log.At(origin))
	return history.Source(id)
}

// place returns the file and line that a record comes from, or "".
func (x *Index) place(pos history.Pos, mem *budget.Account) string {
	file, named := x.latest(history.File, pos)
	origin, found := x.latest(history.Origin, pos)
	require(named && found)
	line := x.log.At(origin + 1)
	if line == 0 {
		return ""
	}
	_, length := history.Split(x.log.At(file))
	return fmt.Sprintf("%s:%d", x.log.Bytes(file+1, length, mem), line)
}

// commandAt returns the input that a record belongs to.
func commandAt(d *deriver, pos history.Pos) *proof.Command {
	// The checker reads a command's whole text, which for a long one is worth keeping between proofs.
	const long = 1 << 10
	x, length := d.index, 0
	start, found := x.latest(history.Text, pos)
	if found {
		length = int(x.log.At(start + 1))
	}
	if length == 0 {
		start, _ = x.latest(history.Origin, pos)
	}
	read := func(mem *budget.Account) *proof.Command {
		mem.Charge(commandBytes)
		return &proof.Command{Place: x.place(start+1, mem), Text: x.log.Bytes(start+2, length, mem), Mem: mem}
	}
	if length < long {
		return once(d, d.commands, start, func() *proof.Command { return read(d.result) })
	}
	if x.kept[start].command == nil {
		x.kept[start] = kept{command: read(x.mem)}
	}
	return x.kept[start].command
}

// commandBytes is what a command is charged, with an empty map of spellings.
const commandBytes = 384

// declaration returns the command that a rule comes from. The rule of a for command gets the start of that as its name.
func (x *Index) declaration(l *layout) *proof.Command {
	const most = 400
	if l.declaration != nil {
		return l.declaration
	}
	x.mem.Charge(commandBytes)
	if at := l.rule.At; l.once == 0 {
		x.mem.Charge(len(at.Source.Name))
		l.declaration = &proof.Command{Place: fmt.Sprintf("%s:%d", at.Source.Name, x.line(at))}
		return l.declaration
	}
	text, found := x.latest(history.Text, l.once)
	require(found)
	start := x.log.Bytes(text+2, min(int(x.log.At(text+1)), most), x.mem)
	l.rule.Name = fault.Clip(strings.ToValidUTF8(strings.Join(strings.Fields(start), " "), ""))
	l.declaration = &proof.Command{Place: x.place(l.once, x.mem)}
	return l.declaration
}

// line returns the line of a position. It remembers that of each block's start, so that no text is counted twice.
func (x *Index) line(at fault.Pos) int {
	const block = 4 << 10
	text, source := at.Source.Text, weak.Make(at.Source)
	count := func(from, to int) int {
		x.mem.Spend((to - from) / 64)
		// The byte before tells whether the first is the end of a CRLF.
		return fault.CountLines(text[max(from-1, 0):to]) - fault.CountLines(text[max(from-1, 0):from])
	}
	lines, last := x.lines[source], int(at.Offset)/block
	if lines == nil {
		x.mem.Charge(entryBytes)
		budget.Push(x.mem, &lines, at.Source.LinesBefore+1)
	}
	for n := len(lines); n <= last; n++ {
		x.mem.Charge(2 * 8)
		lines = append(lines, lines[n-1]+count((n-1)*block, n*block))
	}
	x.lines[source] = lines
	return lines[last] + count(last*block, int(at.Offset))
}
