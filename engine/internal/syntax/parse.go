package syntax

import (
	"iter"
	"math"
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
}

// A syntax tree takes about twenty times the memory of its text, so a large source is never held as one tree.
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
	p := &parser{Program: Program{Source: source}, mem: mem, extended: extended}
	whole := &Node{Items: Read(source, mem)}
	s := &Schedule{origin: origin{whole}, Kind: Sequence}
	for i := range whole.Items {
		switch n := &whole.Items[i]; {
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

func (p *parser) command(n *Node) {
	switch p.head(n, "a command") {
	case "sort":
		p.sort(n)
	case "datatype":
		p.datatype(n)
	case "datatype*":
		p.datatypes(n)
	case "function":
		p.function(n)
	case "constructor":
		p.constructor(n)
	case "relation":
		args := p.args(n, 2, 2, "(relation NAME (SORT…))")
		p.emit(&Table{origin: origin{n}, Kind: Relation, Name: p.symbol(&args[0], "a name"), Inputs: p.sorts(&args[1]), Cost: 1})
	case "ruleset":
		args := p.args(n, 1, 1, "(ruleset NAME)")
		p.emit(&Ruleset{origin: origin{n}, Name: p.symbol(&args[0], "a name")})
	case "unstable-combined-ruleset":
		args := p.symbols(p.args(n, 1, many, "(unstable-combined-ruleset NAME RULESET…)"), "a ruleset's name")
		p.emit(&Ruleset{origin: origin{n}, Name: &args[0], Combined: true, Parts: args[1:]})
	case "rule":
		p.rule(n)
	case "rewrite", "birewrite":
		p.rewrite(n)
	case "run":
		p.emit(p.run(n))
	case "run-schedule":
		p.emit(&Schedule{origin: origin{n}, Kind: Sequence, Steps: p.schedules(n.Args())})
	case "check":
		p.emit(&Check{origin{n}, p.facts(n.Args())})
	case "extract":
		p.extract(n)
	case "push":
		p.emit(&Push{origin{n}, p.levels(n, "(push [COUNT])")})
	case "pop":
		p.emit(&Pop{origin{n}, p.levels(n, "(pop [COUNT])")})
	case "fail":
		p.fail(n)
	case "print-function":
		p.printFunction(n)
	case "print-size":
		args := p.symbols(p.args(n, 0, 1, "(print-size [TABLE])"), "a table's name")
		p.emit(&PrintSize{origin{n}, optional(args, 0)})
	case "print-stats":
		p.printStats(n)
	case "input":
		args := p.args(n, 2, 2, `(input TABLE "FILE")`)
		p.emit(&Input{origin{n}, p.symbol(&args[0], "a table's name"), p.file(&args[1])})
	case "output":
		args := p.args(n, 1, many, `(output "FILE" EXPR…)`)
		p.emit(&Output{origin{n}, p.file(&args[0]), args[1:]})
	case "include":
		p.emit(&Include{origin{n}, p.file(&p.args(n, 1, 1, `(include "FILE")`)[0])})
	case "prove", "prove-exists":
		p.noProofs(n, n.Head())
	default:
		if p.extended && isDeferred(n.Head()) {
			p.emit(&Deferred{origin{n}})
			return
		}
		action := p.action(n)
		p.emit(&action)
	}
}

func (p *parser) extract(n *Node) {
	if args := n.Args(); len(args) == 3 && args[0].Is(":variants") {
		p.old(&args[0], "(extract :variants N EXPR)", "(extract EXPR N)")
		p.emit(&Extract{origin: origin{n}, Expr: &args[2], Variants: &args[1]})
		return
	}
	args := p.args(n, 1, 2, "(extract EXPR [VARIANTS])")
	p.emit(&Extract{origin: origin{n}, Expr: &args[0], Variants: optional(args, 1)})
}

func (p *parser) noProofs(n *Node, what string) {
	fault.RaiseHint(fault.Unsupported, p.at(n), "use check to test that facts hold",
		"%s is not supported: egglogd has no proof mode", what)
}

// fail parses (fail COMMAND). If COMMAND expands to several commands, as a datatype does, only the last must
// fail.
func (p *parser) fail(n *Node) {
	inner := &p.args(n, 1, 1, "(fail COMMAND)")[0]
	if inner.Head() == "include" {
		p.refuse(inner, "fail cannot be applied to include")
	}
	before := len(p.Commands)
	p.command(inner)
	if len(p.Commands) == before {
		p.refuse(inner, "fail needs a command that does something")
	}
	last := &p.Commands[len(p.Commands)-1]
	*last = &Fail{origin{n}, *last}
}

func (p *parser) levels(n *Node, usage string) int64 {
	if args := p.args(n, 0, 1, usage); len(args) == 1 {
		return p.count(&args[0], "a count")
	}
	return 1
}

func (p *parser) printFunction(n *Node) {
	args := p.args(n, 1, many, `(print-function TABLE [ROWS] [:file "FILE"] [:mode csv|default])`)
	c := &PrintFunction{origin: origin{n}, Name: p.symbol(&args[0], "a table's name"), Rows: math.MaxInt64}
	if args = args[1:]; len(args) > 0 && args[0].Kind == Int {
		c.Rows, args = p.count(&args[0], "a number of rows"), args[1:]
	}
	for _, o := range p.options(args, ":file", ":mode") {
		switch value := p.value(o); {
		case o.name.Text == ":file":
			c.File = p.file(value)
		case value.Is("csv") || value.Is("default"):
			c.CSV = value.Text == "csv"
		default:
			p.expected(value, "csv or default")
		}
	}
	p.emit(c)
}

func (p *parser) printStats(n *Node) {
	c := &PrintStats{origin: origin{n}}
	for _, o := range p.options(p.args(n, 0, 2, `(print-stats [:file "FILE"])`), ":file") {
		c.File = p.file(p.value(o))
	}
	p.emit(c)
}
