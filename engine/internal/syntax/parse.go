package syntax

import (
	"math"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// commandBytes is what a command is charged, beyond its s-expression.
const commandBytes = 160

// Warning is something in a program that works but should be changed.
type Warning struct {
	At      fault.Pos
	Message string
}

// Program is the commands of one source.
type Program struct {
	Source   *fault.Source
	Commands []Command
	Warnings []Warning
}

type parser struct {
	Program
	mem *budget.Account
}

// Parse returns the commands of a source, charging them to mem.
func Parse(source *fault.Source, mem *budget.Account) *Program {
	p := &parser{Program: Program{Source: source}, mem: mem}
	forms := Read(source, mem)
	for i := range forms {
		p.command(&forms[i])
	}
	return &p.Program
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
		args := p.args(n, 1, 2, "(extract EXPR [VARIANTS])")
		p.emit(&Extract{origin{n}, &args[0], optional(args, 1)})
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
		action := p.action(n)
		p.emit(&action)
	}
}

func (p *parser) noProofs(n *Node, what string) {
	fault.RaiseHint(fault.Unsupported, p.at(n), "use check to test that facts hold",
		"%s is not supported: egglogd has no proof mode", what)
}

// fail wraps the last of the commands that its argument stands for.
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

// The rest of this file takes lists apart, refusing those of the wrong shape.

const many = math.MaxInt

func (p *parser) at(n *Node) fault.Pos { return p.Source.At(n.Offset) }

func (p *parser) refuse(n *Node, format string, args ...any) {
	fault.Raise(fault.Syntax, p.at(n), format, args...)
}

func (p *parser) expected(n *Node, what string) {
	p.refuse(n, "expected %s, but found %s", what, n.Brief())
}

func (p *parser) head(n *Node, what string) string {
	head := n.Head()
	if head == "" {
		p.expected(n, what)
	}
	return head
}

func (p *parser) args(n *Node, least, most int, usage string) []Node {
	args := n.Args()
	if len(args) < least {
		fault.RaiseHint(fault.Syntax, p.at(n), "write "+usage, "%s has too few arguments", n.Head())
	}
	if len(args) > most {
		fault.RaiseHint(fault.Syntax, p.at(&args[most]), "write "+usage, "%s has too many arguments", n.Head())
	}
	return args
}

func optional(args []Node, i int) *Node {
	if i < len(args) {
		return &args[i]
	}
	return nil
}

func (p *parser) ofKind(n *Node, kind Kind, what string) *Node {
	if n.Kind != kind {
		p.expected(n, what)
	}
	return n
}

func (p *parser) symbol(n *Node, what string) *Node { return p.ofKind(n, Symbol, what) }
func (p *parser) list(n *Node, what string) []Node  { return p.ofKind(n, List, what).Items }
func (p *parser) file(n *Node) *Node                { return p.ofKind(n, String, "a file name in quotes") }

func (p *parser) symbols(ns []Node, what string) []Node {
	for i := range ns {
		p.symbol(&ns[i], what)
	}
	return ns
}

func (p *parser) count(n *Node, what string) int64 {
	if n.Kind != Int || n.Int() < 0 {
		p.expected(n, what+" (an integer, not negative)")
	}
	return n.Int()
}

// option is a :name with the values that follow it.
type option struct {
	name   *Node
	values []Node
}

func isOption(n *Node) bool { return n.Kind == Symbol && n.Text[0] == ':' }

func (p *parser) options(args []Node, known ...string) []option {
	var options []option
	for len(args) > 0 {
		name, end := &args[0], 1
		if !isOption(name) {
			p.expected(name, "an option")
		}
		p.knownOption(name, known)
		for end < len(args) && !isOption(&args[end]) {
			end++
		}
		budget.Push(p.mem, &options, option{name, args[1:end]})
		args = args[end:]
	}
	return options
}

func (p *parser) knownOption(name *Node, known []string) {
	var public []string
	for _, k := range known {
		if k == name.Text {
			return
		}
		if !strings.HasPrefix(k, ":internal-") {
			public = append(public, k)
		}
	}
	hint := "it takes no options"
	if len(public) > 0 {
		hint = "the options here are " + strings.Join(public, ", ")
	}
	fault.RaiseHint(fault.Syntax, p.at(name), hint, "unknown option %s", name.Brief())
}

func (p *parser) value(o option) *Node {
	if len(o.values) != 1 {
		p.refuse(o.name, "%s takes one value, but has %d", o.name.Text, len(o.values))
	}
	return &o.values[0]
}

func (p *parser) flag(o option) bool {
	if len(o.values) > 0 {
		p.refuse(&o.values[0], "%s takes no value", o.name.Text)
	}
	return true
}
