package syntax

import (
	"iter"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// commandBytes is what a command is charged, beyond its s-expression.
const commandBytes = 160

// Warning is something in a program that works but should be changed.
type Warning struct {
	At fault.Pos
	// Message does not depend on where the form is used, so that callers can drop repeats.
	Message string
}

// Program is the commands of a source, or of a part of one.
type Program struct {
	Source   *fault.Source
	Commands []Command
	Warnings []Warning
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
	extended bool
	// rulesOnly refuses commands in a schedule.
	rulesOnly bool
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
			first = append(first, parsePart(source, &at, extended, mem))
		}
		for ahead := at; ahead < len(source.Text); {
			lastMem.Close()
			last = parsePart(source, &ahead, extended, lastMem)
		}
		for _, part := range first {
			if !yield(part) {
				return
			}
		}
		for last != nil && at < int(last.Forms[0].Start) {
			if mem.Close(); !yield(parsePart(source, &at, extended, mem)) {
				return
			}
		}
		if mem.Close(); last != nil {
			yield(last)
		}
	}
}

// parsePart parses the part that starts at the offset *at, and advances *at to the start of the next part.
func parsePart(source *fault.Source, at *int, extended bool, mem *budget.Account) *Program {
	p := &parser{Program: Program{Source: source}, mem: mem, extended: extended}
	nodes, ends, next := read(source, *at, *at+partBytes, mem)
	*at, p.Last, p.Forms = next, next == len(source.Text), budget.Make[Form](mem, len(nodes))
	p.Commands = make([]Command, 0, len(nodes))
	for i := range nodes {
		before := len(p.Commands)
		p.command(&nodes[i])
		p.Forms[i] = Form{nodes[i].Offset, ends[i], uint32(len(p.Commands) - before)}
	}
	return &p.Program
}

// ParseFacts returns the facts of a source that holds a query.
func ParseFacts(source *fault.Source, extended bool, mem *budget.Account) []Fact {
	p := &parser{Program: Program{Source: source}, mem: mem, extended: extended}
	return p.facts(Read(source, mem))
}

// ParseSchedule returns the schedule of a source that holds what run-schedule
// takes; a step may also be (run [RULESET] COUNT).
func ParseSchedule(source *fault.Source, extended bool, mem *budget.Account) *Schedule {
	p := &parser{Program: Program{Source: source}, mem: mem, extended: extended, rulesOnly: true}
	whole := new(ListOf(0, Read(source, mem)))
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
	return s
}

func (p *parser) emit(c Command) {
	p.mem.Tick()
	p.mem.Charge(commandBytes)
	p.Commands = append(p.Commands, c)
}
