package syntax

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

func isDeferred(head string) bool {
	switch head {
	case "define", "declare", "print", "query-extract", "simplify",
		"for", "with-ruleset", "with-dynamic-cost", "multi-extract", "let-scheduler":
		return true
	}
	return false
}

// Expand returns the commands that d stands for; declared says that a function has its name.
func (d *Deferred) Expand(source *fault.Source, declared bool, mem *budget.Account) *Program {
	p, n := &parser{Program: Program{Source: source}, mem: mem, extended: true}, d.form
	if declared {
		p.emit(&Action{origin{n}, Evaluate, n, nil})
	} else {
		p.deferred(n)
	}
	return &p.Program
}

func (p *parser) deferred(n *Node) {
	switch n.Head() {
	case "define":
		p.old(n, "define", DefineToday)
		args := p.args(n, 2, 4, "(let NAME EXPR)")
		for _, o := range p.options(args[2:], ":cost") {
			p.count(p.value(o), "a cost") // a global is never extracted, so it has no use for one
		}
		p.emit(&Action{origin{n}, Let, p.symbol(&args[0], "a name"), &args[1]})
	case "declare":
		p.old(n, "declare", "(constructor NAME () SORT), and call it as (NAME)")
		args := p.symbols(p.args(n, 2, 2, "(declare NAME SORT)"), "a name")
		p.emit(&Table{origin: origin{n}, Kind: Constructor, Name: &args[0], Output: &args[1], Cost: 1, Global: true, Listed: true})
		p.emit(&Action{origin{n}, Evaluate, &Node{Offset: n.Offset, Items: args[:1]}, nil})
	case "print":
		p.old(n, "print", "print-function")
		p.printFunction(n)
	case "query-extract":
		p.old(n, "query-extract", "(extract EXPR [VARIANTS])")
		p.queryExtract(n)
	case "simplify":
		p.old(n, "simplify", "(push), (let $e EXPR), the schedule, (extract $e) and (pop)")
		p.simplify(n)
	case "for":
		args := p.args(n, 2, 2, "(for (FACT…) (ACTION…))")
		p.emit(&Rule{
			origin: origin{n}, Once: true, Reads: true,
			Query: p.facts(p.list(&args[0], "a list of facts")), Actions: p.actions(p.list(&args[1], "a list of actions")),
		})
	case "with-ruleset":
		p.withRuleset(n)
	case "with-dynamic-cost":
		p.withDynamicCost(n)
	case "multi-extract":
		args := p.args(n, 2, many, "(multi-extract VARIANTS EXPR…)")
		p.emit(&MultiExtract{origin{n}, &args[0], args[1:]})
	case "let-scheduler":
		p.emit(p.letScheduler(n))
	}
}
