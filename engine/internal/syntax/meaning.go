package syntax

import "slices"

// Meaning says what a sort's classes stand for, or a table's rows. Running a program only keeps its text.
type Meaning struct {
	origin
	// Subject is a sort's name, or the call of a table on variables.
	Subject *Node
	// Output is the variable of (= VARIABLE CALL), if the subject is written so.
	Output *Node
	// Body is a base sort's name, an expression, or facts. Which of these is for the subject's declaration to say.
	Body []Node
	When []Node
}

func parseMeaning(p *parser, n *Node) {
	args := p.args(n, 2, many, "(meaning SORT BASE), (meaning (TABLE VARIABLE…) EXPR) or (meaning (= VARIABLE (FUNCTION VARIABLE…)) FACT)")
	c := &Meaning{origin: origin{n}, Subject: &args[0], Body: args[1:]}
	if c.Subject.Kind != List {
		p.symbol(c.Subject, "a sort's name, or a table's call")
		p.symbol(&p.args(n, 2, 2, "(meaning SORT BASE)")[1], "a base sort's name")
		p.emit(c)
		return
	}
	if c.Subject.Head() == "=" {
		sides := p.args(c.Subject, 2, 2, "(= VARIABLE (FUNCTION VARIABLE…))")
		if c.Output, c.Subject = &sides[0], &sides[1]; c.Output.Kind == List {
			c.Output, c.Subject = c.Subject, c.Output
		}
		p.symbol(c.Output, "a variable")
	}
	p.head(c.Subject, "a table's call, such as (Add a b)")
	p.symbols(c.Subject.Args(), "a variable")
	if i := slices.IndexFunc(c.Body, func(item Node) bool { return isOption(&item) }); i == 0 {
		p.expected(&c.Body[0], "an expression or a fact")
	} else if i > 0 {
		for _, o := range p.options(c.Body[i:], ":when") {
			c.When = slices.Concat(c.When, p.listOfLists(p.value(o), "a list of facts"))
		}
		for j := range c.When {
			p.head(&c.When[j], "a fact")
		}
		c.Body = c.Body[:i]
	}
	p.emit(c)
}
