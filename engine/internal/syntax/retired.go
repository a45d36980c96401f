package syntax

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
