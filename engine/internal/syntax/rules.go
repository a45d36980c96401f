package syntax

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// RootName is the variable that a rewrite gives the class it matched. No
// program can write it, since it holds a space.
const RootName = "matched class"

// AsNaiveRule is the hint for a rewrite that needs :naive, which only a rule can have.
const AsNaiveRule = "write the rewrite as (rule ((= e LEFT)) ((union e RIGHT)) :naive)"

func (p *parser) rule(n *Node) {
	args := p.args(n, 2, many, "(rule (FACT…) (ACTION…) OPTION…)")
	c := &take(p, &p.ruleSlab, 1)[0]
	c.form, c.Query = n, p.facts(p.listOfLists(&args[0], "a list of facts"))
	c.Actions = p.actions(p.listOfLists(&args[1], "a list of actions"))
	for _, o := range p.options(args[2:], ":ruleset", ":name", ":naive", ":unsafe-seminaive", ":no-decomp", ":internal-include-subsumed") {
		switch o.name.Text() {
		case ":naive", ":unsafe-seminaive":
			if c.Reads {
				p.refuse(o.name, "a rule takes only one of :naive and :unsafe-seminaive")
			}
			c.Reads, c.Naive = p.flag(o), o.name.Text() == ":naive"
		case ":no-decomp":
			p.flag(o) // it tunes a planner that we do not have
		case ":internal-include-subsumed":
			c.SeesSubsumed = p.flag(o)
		default:
			p.ruleOption(c, o)
		}
	}
	p.emit(c)
}

func (p *parser) ruleOption(c *Rule, o option) {
	if o.name.Text() == ":ruleset" {
		c.Ruleset = p.symbol(p.value(o), "a ruleset's name")
	} else {
		c.Name = p.ofKind(p.value(o), String, "a name in quotes").Text()
	}
}

func (p *parser) rewrite(n *Node) {
	both := n.Head() == "birewrite"
	args := p.args(n, 2, many, "("+n.Head()+" LEFT RIGHT OPTION…)")
	known := []string{":ruleset", ":name", ":when", ":subsume"}
	if both {
		known = known[:3]
	}
	for i := range args {
		switch arg := &args[i]; {
		case i >= 2 && (arg.Is(":naive") || arg.Is(":unsafe-seminaive")):
			fault.RaiseHint(fault.Syntax, p.at(arg), AsNaiveRule, "%s is an option of rule, and not of %s", arg.Text(), n.Head())
		case i < 2 && isWord(arg) && len(args) > 2 && !isOption(&args[2]):
			p.expectedHint(&args[2], "an option", callHint(arg))
		}
	}
	shared := Rule{origin: origin{n}}
	subsume := false
	for _, o := range p.options(args[2:], known...) {
		switch o.name.Text() {
		case ":when":
			if p.dialect != Auto {
				shared.Query = nil
			}
			shared.Query = append(shared.Query, p.facts(p.listOfLists(p.value(o), "a list of facts"))...)
		case ":subsume":
			subsume = p.flag(o)
		default:
			p.ruleOption(&shared, o)
		}
	}
	forward := p.directed(&shared, &args[0], &args[1])
	if subsume {
		p.head(&args[0], "a call, which :subsume can hide")
		forward.Actions = append(forward.Actions, Action{origin: origin{&args[0]}, Kind: Subsume, Left: &args[0]})
	}
	p.emit(forward)
	if both {
		backward := p.directed(&shared, &args[1], &args[0])
		backward.Reversed = true
		if shared.Name != "" {
			forward.Name, backward.Name = shared.Name+"=>", shared.Name+"<="
		}
		p.emit(backward)
	}
}

// directed returns a copy of a rule that matches the pattern from and unions the matched class with to.
func (p *parser) directed(shared *Rule, from, to *Node) *Rule {
	c, root := &take(p, &p.ruleSlab, 1)[0], &take(p, &p.nodeSlab, 1)[0]
	*c, *root = *shared, Atom(Symbol, from.Offset, RootName)
	c.Query, c.Actions = take(p, &p.factSlab, 1+len(shared.Query)), take(p, &p.actionSlab, 1)
	c.Query[0], c.Actions[0] = Fact{from, root, from}, Action{origin: origin{to}, Kind: Union, Left: root, Right: to}
	copy(c.Query[1:], shared.Query)
	return c
}

func (p *parser) facts(ns []Node) []Fact {
	facts := take(p, &p.factSlab, len(ns))[:0]
	for i := range ns {
		n := &ns[i]
		if p.head(n, "a fact") != "=" {
			facts = append(facts, Fact{Form: n, Left: n})
			continue
		}
		args := p.args(n, 2, many, "(= EXPR EXPR)")
		if len(args) > 2 {
			p.old(&args[2], "= with more than two sides", "an = for each pair")
			budget.Reserve(p.mem, &facts, len(args)+len(ns)-i)
		}
		for j := range args[1:] {
			facts = append(facts, Fact{n, &args[j], &args[j+1]})
		}
	}
	return facts
}

func (p *parser) actions(ns []Node) []Action {
	actions := take(p, &p.actionSlab, len(ns))
	for i := range ns {
		n := &ns[i]
		if !p.extended || n.Head() != "subsume" {
			actions[i] = p.action(n)
		} else if misshapen := p.attempt(func() { actions[i] = p.action(n) }); misshapen != nil {
			actions[i] = Action{origin: origin{n}, Left: n, Misshapen: misshapen}
		}
	}
	return actions
}

func (p *parser) actionCommand(n *Node) {
	action := &take(p, &p.actionSlab, 1)[0]
	*action = p.action(n)
	p.emit(action)
}

func (p *parser) action(n *Node) Action {
	const row = "a table's name and arguments, such as (f x)"
	switch p.head(n, "an action") {
	case "let":
		args := p.operands(n, 1, 2, 2, "(let NAME EXPR)")
		return Action{origin: origin{n}, Kind: Let, Left: p.symbol(&args[0], "a name"), Right: &args[1]}
	case "set":
		args := p.operands(n, 0, 2, 2, "(set (FUNCTION EXPR…) EXPR)")
		p.head(&args[0], row)
		return Action{origin: origin{n}, Kind: Set, Left: &args[0], Right: &args[1]}
	case "union":
		args := p.operands(n, 0, 2, 2, "(union EXPR EXPR)")
		return Action{origin: origin{n}, Kind: Union, Left: &args[0], Right: &args[1]}
	case "delete":
		args := p.operands(n, 0, 1, 1, "(delete (TABLE EXPR…))")
		p.head(&args[0], row)
		return Action{origin: origin{n}, Kind: Delete, Left: &args[0]}
	case "subsume":
		args := p.operands(n, 0, 1, 1, "(subsume (CONSTRUCTOR EXPR…))")
		p.head(&args[0], row)
		return Action{origin: origin{n}, Kind: Subsume, Left: &args[0]}
	case "panic":
		args := p.args(n, 1, 1, `(panic "MESSAGE")`)
		return Action{origin: origin{n}, Kind: Panic, Left: p.ofKind(&args[0], String, "a message in quotes")}
	}
	return *call(n)
}
