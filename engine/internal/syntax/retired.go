package syntax

import (
	"math"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// These are the commands of the egglog paper and of earlier releases that egglog 3.0 no longer has.

func (p *parser) define(n *Node) {
	p.old(n, "define", DefineToday)
	args := p.args(n, 2, 4, "(let NAME EXPR)")
	for _, o := range p.options(args[2:], ":cost") {
		p.count(p.value(o), "a cost") // a global is never extracted, so it has no use for one
	}
	p.emit(&Action{origin: origin{n}, Kind: Let, Left: p.symbol(&args[0], "a name"), Right: &args[1]})
}

func (p *parser) declare(n *Node) {
	p.old(n, "declare", "(constructor NAME () SORT), and call it as (NAME)")
	args := p.symbols(p.args(n, 2, 2, "(declare NAME SORT)"), "a name")
	p.emit(&Table{origin: origin{n}, Kind: Constructor, Name: &args[0], Output: &args[1], Cost: 1, Global: true, Listed: true})
	p.emit(&Action{origin: origin{n}, Kind: Evaluate, Left: new(ListOf(n.Offset, args[:1]))})
}

func (p *parser) print(n *Node) {
	p.old(n, "print", "print-function")
	p.printFunction(n)
}

// setOption emits no command for an option that means nothing here.
func (p *parser) setOption(n *Node) {
	args := p.args(n, 2, 2, "(set-option NAME VALUE)")
	switch name := p.symbol(&args[0], "an option's name"); name.Text() {
	case MatchLimit, RowLimit:
		p.old(n, "set-option", "(let-scheduler NAME (back-off :match-limit N :node-limit N)), and use it with run-with")
		limit := p.ofKind(&args[1], Int, "a limit (an integer)").Int()
		if limit < 0 { // early releases read it as a very large number
			limit = math.MaxInt64
		}
		p.emit(&SetOption{origin{n}, name.Text(), limit})
	case "enable_proofs", "interactive_mode":
		p.warn(name, fault.NoEffect, "the old option "+name.Text()+" has no effect")
	default:
		p.warn(name, fault.NoEffect, "an unknown option has no effect; set-option knows "+MatchLimit+" and "+RowLimit)
	}
}

func (p *parser) queryExtract(n *Node) {
	p.old(n, "query-extract", "(extract EXPR [VARIANTS])")
	const usage = "(query-extract [:variants N] EXPR)"
	args, c := p.args(n, 1, 3, usage), &Extract{origin: origin{n}, Matching: true}
	switch {
	case len(args) == 1:
		c.Expr = &args[0]
	case len(args) == 3 && args[0].Is(":variants"):
		c.Variants, c.Expr = &args[1], &args[2]
	default:
		p.expected(&args[0], usage)
	}
	p.emit(c)
}

func (p *parser) simplify(n *Node) {
	p.old(n, "simplify", "(push), (let $e EXPR), the schedule, (extract $e) and (pop)")
	args := p.args(n, 2, 2, "(simplify SCHEDULE EXPR)")
	word := func(text string, rest ...Node) origin {
		return origin{new(ListOf(n.Offset, append([]Node{Atom(Symbol, n.Offset, text)}, rest...)))}
	}
	p.emit(&Push{word("push"), 1})
	p.emit(&Action{origin: origin{n}, Kind: Evaluate, Left: &args[1]})
	if args[0].Kind == Int {
		p.command(word("run", args[0]).form)
	} else {
		p.command(word("run-schedule", args[0]).form)
	}
	p.command(word("extract", args[1]).form)
	p.emit(&Pop{word("pop"), 1})
}
