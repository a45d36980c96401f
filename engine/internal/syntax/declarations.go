package syntax

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

func (p *parser) sort(n *Node) {
	args := p.args(n, 1, many, "(sort NAME) or (sort NAME (CONTAINER SORT…))")
	c := &Sort{origin: origin{n}, Name: p.symbol(&args[0], "a name")}
	if args = args[1:]; len(args) > 0 && args[0].Kind == List {
		p.head(&args[0], "a container sort, such as (Vec i64)")
		c.Container, args = &args[0], args[1:]
	}
	for _, o := range p.options(args, ":internal-uf", ":internal-proof-func", ":internal-proof-names", ":internal-container-rebuild") {
		if o.name.Text() != ":internal-uf" {
			p.noProofs(o.name, o.name.Text())
		}
		if c.Container != nil || len(o.values) == 0 || len(o.values) > 2 {
			p.refuse(o.name, ":internal-uf takes a table's name, on a sort that is not a container")
		}
		c.Leaders = p.symbols(o.values, "a table's name")[0].Text()
	}
	p.emit(c)
}

func (p *parser) sorts(n *Node) []Node {
	return p.sortNames(p.list(n, "a list of sorts"))
}

// sortNames checks that each node is a sort's name or, in the extended language, a container sort such as (Set
// i64).
func (p *parser) sortNames(ns []Node) []Node {
	for i := range ns {
		if ns[i].Head() == "" {
			p.symbol(&ns[i], "a sort's name")
		} else if !p.extended {
			p.old(&ns[i], InPlaceForm, InPlaceToday)
		}
	}
	return ns
}

func (p *parser) datatype(n *Node) {
	args := p.args(n, 1, many, "(datatype NAME (CONSTRUCTOR SORT…)…)")
	p.emit(&Sort{origin: origin{n}, Name: p.symbol(&args[0], "a name")})
	for i := range args[1:] {
		p.emit(p.variant(&args[1+i], &args[0]))
	}
}

// datatypes declares the sorts of classes, then the containers, then the
// constructors, so that all may refer to one another.
func (p *parser) datatypes(n *Node) {
	parts := n.Args()
	for i := range parts {
		if part := &parts[i]; p.head(part, "(NAME VARIANT…) or (sort NAME (CONTAINER SORT…))") != "sort" {
			p.emit(&Sort{origin: origin{part}, Name: &part.Items()[0]})
		}
	}
	for i := range parts {
		if part := &parts[i]; part.Head() == "sort" {
			p.head(&p.args(part, 2, 2, "(sort NAME (CONTAINER SORT…))")[1], "a container sort, such as (Vec i64)")
			p.sort(part)
		}
	}
	for _, part := range parts {
		if part.Head() == "sort" {
			continue
		}
		for i := range part.Args() {
			c := p.variant(&part.Args()[i], &part.Items()[0])
			if c.Unextractable {
				c.Unextractable = false
				p.warn(c.form, fault.NoEffect, "egglog 3.0 ignores :unextractable inside datatype*; declare such a variant with constructor instead")
			}
			p.emit(c)
		}
	}
}

func (p *parser) variant(n, sort *Node) *Table {
	p.head(n, "a variant, such as (Num i64)")
	c := &Table{origin: origin{n}, Kind: Constructor, Name: &n.Items()[0], Inputs: n.Args(), Output: sort, Cost: 1}
	if i := slices.IndexFunc(c.Inputs, func(arg Node) bool { return arg.Is(":cost-by") }); i >= 0 {
		p.addition(&c.Inputs[i])
		if i+1 == len(c.Inputs) {
			p.refuse(&c.Inputs[i], ":cost-by takes one value, but has 0")
		}
		c.CostBy, c.Inputs = &c.Inputs[i+1], slices.Concat(c.Inputs[:i], c.Inputs[i+2:])
	}
	switch last := len(c.Inputs) - 1; {
	case last >= 0 && c.Inputs[last].Is(":unextractable"):
		c.Unextractable, c.Inputs = true, c.Inputs[:last]
	case last >= 1 && c.Inputs[last-1].Is(":cost"):
		c.Cost, c.Inputs = uint64(p.count(&c.Inputs[last], "a cost")), c.Inputs[:last-1]
	}
	p.sortNames(c.Inputs)
	return c
}

// signature parses what functions and constructors share, and returns the options.
func (p *parser) signature(n *Node, kind TableKind, usage string) (*Table, []Node) {
	args := p.args(n, 3, many, usage)
	return &Table{
		origin: origin{n}, Kind: kind, Cost: 1,
		Name: p.symbol(&args[0], "a name"), Inputs: p.sorts(&args[1]), Output: &p.sortNames(args[2:3])[0],
	}, args[3:]
}

func (p *parser) visibility(c *Table, o option) {
	switch o.name.Text() {
	case ":unextractable":
		c.Unextractable = p.flag(o)
	case ":internal-hidden":
		c.Hidden = p.flag(o)
	case ":internal-let":
		c.Global = p.flag(o)
	default:
		p.noProofs(o.name, o.name.Text())
	}
}

func (p *parser) constructor(n *Node) {
	c, rest := p.signature(n, Constructor, "(constructor NAME (SORT…) SORT [:cost N] [:unextractable])")
	for _, o := range p.options(rest, ":cost", ":cost-by", ":unextractable", ":internal-hidden", ":internal-let") {
		switch o.name.Text() {
		case ":cost":
			c.Cost = uint64(p.count(p.value(o), "a cost"))
		case ":cost-by":
			p.addition(o.name)
			c.CostBy = p.value(o)
		default:
			p.visibility(c, o)
		}
	}
	p.emit(c)
}

func (p *parser) function(n *Node) {
	c, rest := p.signature(n, Function, "(function NAME (SORT…) SORT :merge EXPR) or (function NAME (SORT…) SORT :no-merge)")
	merges := false
	for _, o := range p.options(rest, ":merge", ":no-merge", ":default", ":cost", ":unextractable", ":internal-hidden", ":internal-let", ":internal-term-constructor") {
		switch o.name.Text() {
		case ":merge", ":no-merge":
			if merges {
				p.refuse(o.name, "a function takes only one of :merge and :no-merge")
			}
			if merges = true; o.name.Text() == ":merge" {
				c.Merge = p.value(o)
			} else {
				p.flag(o)
			}
		case ":default":
			p.old(o.name, ":default", "a rule that sets the value where it is needed")
			c.Default = p.value(o)
		case ":cost":
			p.old(o.name, ":cost on a function", "(constructor NAME (SORT…) SORT :cost N)")
			c.Cost = uint64(p.count(p.value(o), "a cost"))
		default:
			p.visibility(c, o)
		}
	}
	if c.Old = !merges; c.Old {
		p.old(n, "a function with no merge option", "constructor for one that makes terms, and otherwise :no-merge or :merge EXPR")
	}
	p.emit(c)
}

func (p *parser) relation(n *Node) {
	args := p.args(n, 2, 2, "(relation NAME (SORT…))")
	p.emit(&Table{origin: origin{n}, Kind: Relation, Name: p.symbol(&args[0], "a name"), Inputs: p.sorts(&args[1]), Cost: 1})
}

func (p *parser) ruleset(n *Node) {
	args := p.args(n, 1, 1, "(ruleset NAME)")
	p.emit(&Ruleset{origin: origin{n}, Name: p.symbol(&args[0], "a name")})
}

func (p *parser) combinedRuleset(n *Node) {
	args := p.symbols(p.args(n, 1, many, "(unstable-combined-ruleset NAME RULESET…)"), "a ruleset's name")
	p.emit(&Ruleset{origin: origin{n}, Name: &args[0], Combined: true, Parts: args[1:]})
}
