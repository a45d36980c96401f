package syntax

import (
	"cmp"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

func (p *parser) check(n *Node) { p.emit(&Check{origin{n}, p.facts(n.Args())}) }
func (p *parser) push(n *Node)  { p.emit(&Push{origin{n}, p.levels(n, "(push [COUNT])")}) }
func (p *parser) pop(n *Node)   { p.emit(&Pop{origin{n}, p.levels(n, "(pop [COUNT])")}) }
func (p *parser) prove(n *Node) { p.emit(&Prove{origin: origin{n}, Facts: p.facts(n.Args())}) }

func (p *parser) explain(n *Node) {
	if len(n.Args()) == 0 {
		p.refuse(n, "write (explain FACT…), as in (explain (= a b))")
	}
	p.emit(&Prove{origin: origin{n}, Facts: p.facts(n.Args()), InWords: true})
}

func (p *parser) proveExists(n *Node) {
	args := p.operands(n, 1, 1, 1, "(prove-exists CONSTRUCTOR)")
	p.emit(&Prove{origin: origin{n}, Constructor: p.symbol(&args[0], "a constructor's name")})
}

func (p *parser) extract(n *Node) {
	if args := n.Args(); len(args) == 3 && args[0].Is(":variants") {
		p.old(&args[0], "(extract :variants N EXPR)", "(extract EXPR N)")
		p.emit(&Extract{origin: origin{n}, Expr: &args[2], Variants: &args[1]})
		return
	}
	bare, sharing := p.extractor(n)
	args := p.operands(bare, 0, 1, 2, "(extract EXPR [VARIANTS])")
	p.emit(&Extract{origin: origin{n}, Expr: &args[0], Variants: optional(args, 1), Sharing: sharing})
}

// noProofs refuses an option that only egglog 3.0's own encoding of proofs uses.
func (p *parser) noProofs(n *Node, what string) {
	fault.RaiseHint(fault.Unsupported, p.at(n), "run the original program with --proofs instead",
		"%s is not supported: it belongs to the programs that egglog generates for its proofs", what)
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

func (p *parser) printStats(n *Node) {
	c := &PrintStats{origin: origin{n}}
	for _, o := range p.options(p.args(n, 0, 2, `(print-stats [:file "FILE"])`), ":file") {
		c.File = p.file(p.value(o))
	}
	p.emit(c)
}

func (p *parser) printSize(n *Node) {
	args := p.symbols(p.args(n, 0, 1, "(print-size [TABLE])"), "a table's name")
	p.emit(&PrintSize{origin{n}, optional(args, 0)})
}

func (p *parser) printFunction(n *Node) {
	args := p.args(n, 1, many, `(print-function TABLE [ROWS] [:file "FILE"] [:mode csv|default])`)
	c := &PrintFunction{origin: origin{n}, Name: p.symbol(&args[0], "a table's name"), Rows: math.MaxInt64}
	if args = args[1:]; len(args) > 0 && args[0].Kind == Int {
		c.Rows, args = p.count(&args[0], "a number of rows"), args[1:]
	}
	for _, o := range p.options(args, ":file", ":mode", ":header") {
		switch o.name.Text() {
		case ":file":
			c.File = p.file(p.value(o))
		case ":header":
			c.Header = p.flag(o)
		default:
			mode := p.value(o)
			if c.CSV, c.Plain = mode.Is("csv"), mode.Is("plain-csv"); c.Plain {
				p.addition(mode)
			} else if !c.CSV && !mode.Is("default") {
				p.expected(mode, "csv, plain-csv or default")
			}
		}
	}
	if c.Header && !c.Plain {
		p.refuse(n, ":header needs :mode plain-csv")
	}
	p.emit(c)
}

func (p *parser) input(n *Node) {
	args := p.args(n, 2, many, `(input TABLE "FILE" [:mode csv] [:delimiter ";"] [:header])`)
	c := &Input{origin: origin{n}, Name: p.symbol(&args[0], "a table's name"), File: p.file(&args[1])}
	for _, o := range p.options(args[2:], ":mode", ":delimiter", ":header") {
		switch p.addition(o.name); o.name.Text() {
		case ":header":
			c.Header = p.flag(o)
		case ":delimiter":
			c.Delimiter, c.Chosen = p.delimiter(p.value(o)), true
		default:
			if mode := p.value(o); !mode.Is("csv") {
				p.expectedHint(mode, "csv", "leave out :mode to read fields that tabs separate, without quotes")
			}
			c.Delimiter = cmp.Or(c.Delimiter, ',')
		}
	}
	p.emit(c)
}

func (p *parser) delimiter(n *Node) rune {
	delimiter, size := utf8.DecodeRuneInString(n.Text())
	if n.Kind != String || size != len(n.Text()) || strings.ContainsRune("\x00\"\r\n\uFFFD", delimiter) {
		p.expected(n, `one character in quotes, such as ";", that is no quote or line break`)
	}
	return delimiter
}

func (p *parser) output(n *Node) {
	args := p.args(n, 1, many, `(output "FILE" EXPR…)`)
	p.emit(&Output{origin{n}, p.file(&args[0]), args[1:]})
}

func (p *parser) include(n *Node) {
	args := p.args(n, 1, 1, "("+n.Head()+` "FILE")`)
	p.emit(&Include{origin{n}, p.file(&args[0]), n.Head() == "import"})
}
