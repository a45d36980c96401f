package syntax

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// The extended language adds the forms of the egglog paper and of earlier
// releases, each with a warning, and those of egglog-experimental.

const (
	// AutoHint is what Dialect 3 says of a form that it lacks.
	AutoHint = "--dialect auto accepts it"
	// CostTable is the prefix of the function that holds a constructor's dynamic costs.
	CostTable = "cost_table_"

	// InPlaceForm describes a container sort that has no name.
	InPlaceForm = "a container sort written in place"
	// InPlaceToday is what that has become.
	InPlaceToday = "a sort with a name, declared as in (sort Ints (Set i64))"
	// DefineToday is what define has become.
	DefineToday = "let, and start a global's name with $"
)

// OldForm is the message for an old form.
func OldForm(form, today string) string { return form + " is an old form; today, write " + today }

func (p *parser) warn(n *Node, message string) {
	if !slices.ContainsFunc(p.Warnings, func(w Warning) bool { return w.Message == message }) {
		p.Warnings = append(p.Warnings, Warning{p.at(n), message})
	}
}

// old warns of an old form, or refuses it if the language is not extended.
func (p *parser) old(n *Node, form, today string) {
	if !p.extended {
		fault.RaiseHint(fault.Syntax, p.at(n), AutoHint, "%s", OldForm(form, today))
	}
	p.warn(n, OldForm(form, today))
}

func (p *parser) experimental(n *Node) {
	if !p.extended {
		fault.RaiseHint(fault.Syntax, p.at(n), AutoHint, "%s is not in egglog 3.0", n.Head())
	}
}

func isDeferred(head string) bool {
	switch head {
	case "define", "declare", "print", "query-extract", "simplify",
		"for", "with-ruleset", "with-dynamic-cost", "multi-extract", "let-scheduler":
		return true
	}
	return false
}

// Replacement tells what to write for a name that was or is a part of some egglog, but cannot be used where it stands.
func Replacement(name string) string {
	switch name {
	case "define":
		return "write " + DefineToday
	case "declare":
		return "write (constructor NAME () SORT)"
	case "print":
		return "write print-function"
	case "query-extract", "extract":
		return "write (extract EXPR) as a command; a rule can add what it finds to a relation, for print-function"
	case "simplify":
		return "write (push), (let $e EXPR), the schedule, (extract $e) and (pop)"
	case "calc":
		return "write (push), the terms, (run N :until (= A B)), (check (= A B)) and (pop)"
	case "query":
		return "write check, or a rule that fills a relation for print-function"
	case "set-option":
		return "give flags to egglogd run; for match_limit and node_limit, use (let-scheduler NAME (back-off …))"
	case "clear":
		return "write (push) before the facts and (pop) here"
	case "clear-rules", "add-ruleset", "load-ruleset":
		return "declare (ruleset NAME), give rules :ruleset NAME, and write (run NAME N)"
	case "check-proof":
		return "egglogd has no proof mode; write check"
	case "keep-best":
		return "extract the terms, (pop) to a state without them, and add them again"
	case "print-table-stats":
		return "write print-size"
	case "primitive":
		return "write a function, and a rule that sets it"
	case "insert", "get", "contains", "not-contains":
		return "write map-" + name + " or set-" + name
	case ":on_merge":
		return "write a rule that matches the function's value"
	}
	if isDeferred(name) || name == "set-cost" {
		return "--dialect auto accepts it as a command"
	}
	return ""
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

func (p *parser) queryExtract(n *Node) {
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
	args := p.args(n, 2, 2, "(simplify SCHEDULE EXPR)")
	word := func(text string, rest ...Node) origin {
		return origin{&Node{Offset: n.Offset, Items: append([]Node{{Kind: Symbol, Offset: n.Offset, Text: text}}, rest...)}}
	}
	p.emit(&Push{word("push"), 1})
	p.emit(&Action{origin{n}, Evaluate, &args[1], nil})
	if args[0].Kind == Int {
		p.command(word("run", args[0]).form)
	} else {
		p.command(word("run-schedule", args[0]).form)
	}
	p.command(word("extract", args[1]).form)
	p.emit(&Pop{word("pop"), 1})
}

func (p *parser) withRuleset(n *Node) {
	args := p.args(n, 1, many, "(with-ruleset NAME RULE…)")
	name := p.symbol(&args[0], "a ruleset's name")
	for i := range args[1:] {
		p.command(&args[1+i])
	}
	for _, c := range p.Commands {
		rule, ok := c.(*Rule)
		if !ok {
			p.expected(c.Form(), "a rule, rewrite or birewrite")
		}
		if rule.Ruleset != nil {
			p.refuse(rule.Ruleset, "a rule inside with-ruleset cannot name a ruleset of its own")
		}
		rule.Ruleset = name
	}
}

// withDynamicCost declares, for each constructor, the function that set-cost sets.
func (p *parser) withDynamicCost(n *Node) {
	for i := range n.Args() {
		declaration := &n.Args()[i]
		if head := declaration.Head(); head != "datatype" && head != "datatype*" && head != "constructor" {
			p.expected(declaration, "a datatype, datatype* or constructor")
		}
		p.command(declaration)
	}
	for _, c := range p.Commands {
		if t, ok := c.(*Table); ok {
			symbol := func(text string) *Node { return &Node{Kind: Symbol, Offset: t.Name.Offset, Text: text} }
			p.emit(&Table{origin: t.origin, Name: symbol(CostTable + t.Name.Text), Inputs: t.Inputs, Output: symbol("i64"), Cost: 1, Prices: t.Name.Text})
		}
	}
}
