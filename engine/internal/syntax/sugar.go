package syntax

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
)

// These are the commands of egglog-experimental.

// CostTable is the prefix of the function that holds a constructor's dynamic costs.
const CostTable = "cost_table_"

func (p *parser) forEach(n *Node) {
	args := p.args(n, 2, 2, "(for (FACT…) (ACTION…))")
	p.emit(&Rule{
		origin: origin{n}, Once: true, Reads: true,
		Query: p.facts(p.listOfLists(&args[0], "a list of facts")), Actions: p.actions(p.listOfLists(&args[1], "a list of actions")),
	})
}

func (p *parser) multiExtract(n *Node) {
	items := slices.DeleteFunc(budget.Clone(p.mem, n.Items()), func(item Node) bool { return item.Is(":dag") })
	bare, sharing := p.extractor(new(ListOf(n.Offset, items)))
	args := p.args(bare, 2, many, "(multi-extract VARIANTS [:dag] EXPR…)")
	p.emit(&MultiExtract{origin{n}, &args[0], args[1:], sharing, len(items) < len(n.Items())})
}

// extractor returns a command without the option :extractor at its end, and whether it had that.
func (p *parser) extractor(n *Node) (bare *Node, sharing bool) {
	option := len(n.Items()) - 2
	if option < 2 || !n.Items()[option].Is(":extractor") {
		return n, false
	}
	p.addition(&n.Items()[option])
	if name := &n.Items()[option+1]; !name.Is("greedy-dag") {
		p.expectedHint(name, "the extractor greedy-dag", "leave out :extractor to get the cheapest tree")
	}
	return new(ListOf(n.Offset, n.Items()[:option])), true
}

func (p *parser) keepBest(n *Node) {
	bare, sharing := p.extractor(n)
	args := p.args(bare, 1, many, `(keep-best "TABLE"… [:extractor greedy-dag])`)
	for i := range args {
		p.ofKind(&args[i], String, "a table's name in quotes")
	}
	p.emit(&KeepBest{origin{n}, args, sharing})
}

func (p *parser) printTableStats(n *Node) {
	args := p.symbols(p.args(n, 0, 1, "(print-table-stats [TABLE])"), "a table's name")
	p.emit(&PrintTableStats{origin{n}, optional(args, 0)})
}

// primitive takes a single input without parentheses too, which is how egglog-python writes it.
func (p *parser) primitive(n *Node) {
	args := p.operands(n, 3, 4, 4, "(primitive NAME (SORT…) SORT EXPR), where EXPR calls the arguments _0, _1 and so on, or give each as (ARGUMENT SORT)")
	inputs := args[1:2]
	if args[1].Kind == List {
		inputs = args[1].Items()
	}
	p.emit(&Primitive{origin{n}, p.symbol(&args[0], "a name"), p.sortNames(inputs), &p.sortNames(args[2:3])[0], &args[3]})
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

// withDynamicCost declares, for each constructor, the function that set-cost sets. The option :merge may stand anywhere among the declarations.
func (p *parser) withDynamicCost(n *Node) {
	var merge *Node
	for args := n.Args(); len(args) > 0; args = args[1:] {
		declaration := &args[0]
		if declaration.Is(":merge") {
			if merge != nil || len(args) == 1 {
				p.refuse(declaration, "with-dynamic-cost takes one :merge, with an expression such as (min old new)")
			}
			merge, args = &args[1], args[1:]
			continue
		}
		if head := declaration.Head(); head != "datatype" && head != "datatype*" && head != "constructor" {
			p.expected(declaration, "a datatype, datatype* or constructor")
		}
		keywords[declaration.Head()].parse(p, declaration)
	}
	for _, c := range p.Commands {
		if t, ok := c.(*Table); ok {
			symbol := func(text string) *Node { return new(Atom(Symbol, t.Name.Offset, text)) }
			p.emit(&Table{origin: t.origin, Name: symbol(CostTable + t.Name.Text()), Inputs: t.Inputs, Output: symbol("i64"), Merge: merge, Cost: 1})
		}
	}
}
