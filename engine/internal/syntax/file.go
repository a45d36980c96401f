package syntax

import (
	"sort"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
)

// Span is the bytes of a text from Start up to End.
type Span struct{ Start, End uint32 }

// File is a whole source as tools need it: with its comments, and with all its syntax errors.
type File struct {
	Source *fault.Source
	// Forms are the top-level s-expressions.
	Forms []TopForm
	// Comments each run from a semicolon to the end of its line, and are in order.
	Comments []Span
	// Errors are in order. There is at most one for a form, and one for a line.
	Errors   []*fault.Error
	Warnings []fault.Warning
}

// TopForm is a top-level s-expression, and the commands that it stands for.
type TopForm struct {
	Node     *Node
	Commands []Command
	// Broken says that an error has been reported for this form. Node is then a guess, in which all that was
	// open has been closed, and Commands is empty unless that has a command's shape.
	Broken bool
}

// ParseFile parses a whole source, and goes on at the next command after a syntax error. It raises only
// if the source is not UTF-8 or exceeds a limit. The result is charged to mem.
func ParseFile(source *fault.Source, dialect Dialect, mem *budget.Account) *File {
	checkReadable(source)
	f := &File{Source: source}
	r := recovery{reader: reader{source: source, text: source.Text, dialect: dialect, mem: mem, comments: &f.Comments}}
	r.readAll()
	f.Forms = budget.Make[TopForm](mem, len(r.done))
	p, flaws := newParser(source, dialect, mem), r.flaws
	// lineEnd is that of the last error. If inProse is set that was a stray word, and the rest of its line is no command either.
	lineEnd, inProse := -1, false
	report := func(failure *fault.Error) {
		if at := int(failure.At.Offset); at > lineEnd {
			lineEnd, inProse = lex.CommentEnd(source.Text, at), false
			mem.Charge(commandBytes + len(failure.Message) + len(failure.Hint))
			f.Errors = append(f.Errors, failure)
		}
	}
	for i := range r.done {
		for ; len(flaws) > 0 && flaws[0].to <= i; flaws = flaws[1:] {
			report(flaws[0].failure)
		}
		form, before := &f.Forms[i], len(p.Commands)
		form.Node, form.Broken = &r.done[i], len(flaws) > 0 && flaws[0].from <= i || inProse && int(r.done[i].Offset) < lineEnd
		if failure := p.attempt(func() { p.command(form.Node) }, fault.Unsupported); failure != nil && !form.Broken {
			report(failure)
			form.Broken, inProse = true, form.Node.Kind != List
		}
		form.Commands = p.Commands[before:len(p.Commands):len(p.Commands)]
	}
	for _, flaw := range flaws {
		report(flaw.failure)
	}
	f.Warnings = p.Warnings
	return f
}

// NodeAt returns the node that starts at an offset, or nil.
func (f *File) NodeAt(offset uint32) *Node {
	i := sort.Search(len(f.Forms), func(i int) bool { return f.Forms[i].Node.Offset > offset })
	if i == 0 {
		return nil
	}
	n := f.Forms[i-1].Node
	for n.Offset != offset {
		items := n.Items()
		if i = sort.Search(len(items), func(i int) bool { return items[i].Offset > offset }); i == 0 {
			return nil
		}
		n = &items[i-1]
	}
	return n
}

// recovery is a reader that goes on after an error.
type recovery struct {
	reader
	flaws []flaw
	// overruns counts the failed readings, each of which may have gone to the end of the text.
	overruns int
}

// flaw is an error of the reader, and the range of the top-level nodes that it puts in doubt.
type flaw struct {
	failure  *fault.Error
	from, to int
}

// maxOverruns keeps the work linear. After so many, no form is read beyond the line on which the next seems to start.
const maxOverruns = 32

func (r *recovery) readAll() {
	boundary := 0
	for r.readUpTo(0); r.at < len(r.text); r.readUpTo(0) {
		switch start := r.at; {
		case r.text[start] == ')':
			r.stray()
		case r.overruns < maxOverruns && r.tryForm(len(r.text)) == nil:
		default:
			if r.overruns++; boundary <= start {
				boundary = r.nextCommand(start)
			}
			r.readBefore(boundary)
		}
	}
}

// tryForm reads one form from the text before an offset. If that fails, it leaves the reader as it was.
func (r *recovery) tryForm(end int) *fault.Error {
	start, done, comments := r.at, len(r.done), len(*r.comments)
	r.text = r.source.Text[:end]
	failure := fault.Catch(func() { r.readUpTo(start + 1) })
	if r.text = r.source.Text; failure == nil {
		return nil
	}
	if failure.Kind != fault.Syntax {
		panic(failure)
	}
	r.at, r.done, r.open, r.depth, *r.comments = start, r.done[:done], 0, 0, (*r.comments)[:comments]
	return failure
}

// readBefore reads a form that must end before an offset, and mends it if need be.
func (r *recovery) readBefore(end int) {
	failure := r.tryForm(end)
	if failure == nil {
		return
	}
	r.mends = true
	_ = r.tryForm(end) // a reader that mends finds no syntax error in one form
	r.mends = false
	budget.Push(r.mem, &r.flaws, flaw{failure, len(r.done) - 1, len(r.done)})
}

// nextCommand returns the start of the first line after an offset that begins with a parenthesis, and is
// indented no further than the offset. If there is none, it returns the end of the text.
func (r *recovery) nextCommand(start int) int {
	const mostIndented = 256
	line := r.text[max(start-mostIndented, 0):start]
	line = line[strings.LastIndexByte(line, '\n')+1:]
	indent := len(line) - len(strings.TrimLeft(line, " \t"))
	for at := start; ; {
		next := strings.IndexByte(r.text[at:], '\n')
		if next < 0 {
			r.mem.Spend((len(r.text) - at) / 64)
			return len(r.text)
		}
		r.mem.Spend(1 + next/64)
		at += next + 1
		if strings.HasPrefix(strings.TrimLeft(r.text[at:min(at+indent+1, len(r.text))], " \t"), "(") {
			return at
		}
	}
}

// stray passes over a parenthesis that closes nothing. The one too many may have come earlier, and cut
// a command into pieces, so all is in doubt since the last command that began a line.
func (r *recovery) stray() {
	failure := &fault.Error{Kind: fault.Syntax, At: r.pos(r.at), Message: "this ) closes nothing"}
	r.at++
	floor := 0
	if len(r.flaws) > 0 {
		floor = r.flaws[len(r.flaws)-1].to
	}
	from := len(r.done)
	for from > floor {
		from--
		if n := &r.done[from]; n.Head() != "" && r.startsLine(n.Offset) {
			budget.Push(r.mem, &r.flaws, flaw{failure, from, len(r.done)})
			return
		}
	}
	if len(r.flaws) > 0 { // it is a piece of the form that has been reported
		r.flaws[len(r.flaws)-1].to = len(r.done)
	} else {
		budget.Push(r.mem, &r.flaws, flaw{failure, 0, len(r.done)})
	}
}

func (r *recovery) startsLine(offset uint32) bool {
	before := strings.TrimRight(r.text[:offset], " \t")
	return before == "" || before[len(before)-1] == '\n'
}
