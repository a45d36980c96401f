package syntax

import (
	"iter"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// commandBytes is what a command is charged, beyond its s-expression.
const commandBytes = 160

// Program is the commands of a source, or of a part of one.
type Program struct {
	Source   *fault.Source
	Commands []Command
	Warnings []fault.Warning
	// Forms locates the top-level s-expressions that the commands came from. It is empty in a Program that
	// Deferred.Expand returns.
	Forms []Form
	// Last says that the source has no further part.
	Last bool
}

// Form is the extent of an s-expression in its source, and the number of commands that it stands for.
type Form struct{ Start, End, Commands uint32 }

type parser struct {
	Program
	mem      *budget.Account
	dialect  Dialect
	extended bool
	// rulesOnly refuses commands in a schedule.
	rulesOnly bool

	// given is the list that options last returned.
	given []option
	// The commands of a part die together, so they are cut from slabs of slabSize.
	slabSize   int
	ruleSlab   []Rule
	factSlab   []Fact
	actionSlab []Action
	nodeSlab   []Node
}

// take returns n zero elements, charged to the parser.
func take[T any](p *parser, slab *[]T, n int) []T {
	if n > len(*slab) {
		*slab = budget.Make[T](p.mem, max(n, p.slabSize))
	}
	taken := (*slab)[:n:n]
	*slab = (*slab)[n:]
	return taken
}

func newParser(source *fault.Source, dialect Dialect, mem *budget.Account) *parser {
	return &parser{Program: Program{Source: source}, mem: mem, dialect: dialect, extended: dialect != Standard}
}

// A syntax tree takes about ten times the memory of its text, so a large source is never held as one tree.
// It is parsed in parts of about partBytes. The first pass looks for syntax errors, and keeps only the parts
// in the first keptBytes and the last part. The others are parsed again when they are needed.
const (
	partBytes = 64 << 10
	keptBytes = 1 << 20
)

// Parse checks the whole source for syntax errors, and then yields its commands in parts. Each part is charged
// to b until the caller asks for the next one. If extended is set, Parse also accepts older and experimental
// forms that egglog 3.0 refuses.
func Parse(source *fault.Source, extended bool, b *budget.Budget) iter.Seq[*Program] {
	return ParseAs(source, DialectOf(extended), b)
}

// ParseAs is Parse for any dialect.
func ParseAs(source *fault.Source, dialect Dialect, b *budget.Budget) iter.Seq[*Program] {
	return func(yield func(*Program) bool) {
		checkReadable(source)
		mem, lastMem := b.Open(), b.Open()
		defer mem.Close()
		defer lastMem.Close()
		var (
			first []*Program
			last  *Program
			at    int
		)
		for at < min(len(source.Text), keptBytes) {
			first = append(first, parsePart(source, &at, dialect, mem))
		}
		for ahead := at; ahead < len(source.Text); {
			lastMem.Close()
			last = parsePart(source, &ahead, dialect, lastMem)
		}
		for _, part := range first {
			if !yield(part) {
				return
			}
		}
		for last != nil && at < int(last.Forms[0].Start) {
			if mem.Close(); !yield(parsePart(source, &at, dialect, mem)) {
				return
			}
		}
		if mem.Close(); last != nil {
			yield(last)
		}
	}
}

// parsePart parses the part that starts at the offset *at, and advances *at to the start of the next part.
func parsePart(source *fault.Source, at *int, dialect Dialect, mem *budget.Account) *Program {
	p := newParser(source, dialect, mem)
	r := reader{source: source, text: source.Text, at: *at, dialect: dialect, mem: mem}
	r.readUpTo(*at + partBytes)
	nodes := r.done
	*at, p.Last, p.Forms = r.at, r.at == len(source.Text), budget.Make[Form](mem, len(nodes))
	p.Commands, p.slabSize = make([]Command, 0, len(nodes)), min(len(nodes)/4, 64)
	for i := range nodes {
		before := len(p.Commands)
		p.command(&nodes[i])
		p.Forms[i] = Form{nodes[i].Offset, nodes[i].End(), uint32(len(p.Commands) - before)}
	}
	return &p.Program
}

// ParseFacts returns the facts of a source that holds a query.
func ParseFacts(source *fault.Source, extended bool, mem *budget.Account) []Fact {
	p := newParser(source, DialectOf(extended), mem)
	return p.facts(Read(source, p.dialect, mem))
}

// ParseSchedule returns the schedule of a source that holds what run-schedule
// takes; a step may also be (run [RULESET] COUNT).
func ParseSchedule(source *fault.Source, extended bool, mem *budget.Account) *Schedule {
	p := newParser(source, DialectOf(extended), mem)
	p.rulesOnly = true
	whole := new(ListOf(0, Read(source, p.dialect, mem)))
	s := &Schedule{origin: origin{whole}, Kind: Sequence}
	for i := range whole.Items() {
		switch n := &whole.Items()[i]; {
		case n.Head() == "run-schedule":
			s.Steps = append(s.Steps, p.schedules(n.Args())...)
		case n.Head() == "run" && slices.ContainsFunc(n.Args(), func(arg Node) bool { return arg.Kind == Int }):
			s.Steps = append(s.Steps, p.run(n))
		default:
			s.Steps = append(s.Steps, p.schedule(n))
		}
	}
	s.Warnings = p.Warnings
	return s
}
