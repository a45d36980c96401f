package syntax

import (
	"fmt"
	"math"
	"strings"
)

func join(ns []Node) string { return new(ListOf(0, ns)).String() }

// Print gives a command as text, with datatypes as sorts and constructors, and rewrites as rules.
func Print(command Command) string {
	switch c := command.(type) {
	case *Sort:
		if c.form.Head() != "sort" {
			return "(sort " + c.Name.Text() + ")"
		}
	case *Table:
		if len(c.form.Items()) < 2 || c.Name != &c.form.Items()[1] || c.Listed { // it is a variant, a cost table or a declare
			return printTable(c)
		}
	case *Rule:
		if !c.Once {
			return printRule(c)
		}
	case *Action:
		return printAction(c)
	case *Fail:
		return "(fail " + Print(c.Command) + ")"
	}
	return command.Form().String()
}

func printTable(c *Table) string {
	signature := fmt.Sprint(c.Name.Text(), " ", join(c.Inputs), " ", c.Output)
	if c.Kind == Function {
		return "(function " + signature + " :no-merge)"
	}
	if c.Cost != 1 {
		signature += fmt.Sprint(" :cost ", c.Cost)
	}
	if c.CostBy != nil {
		signature += " :cost-by " + c.CostBy.String()
	}
	if c.Unextractable {
		signature += " :unextractable"
	}
	if c.Global {
		signature += " :internal-let"
	}
	return "(constructor " + signature + ")"
}

// printOperand prints an expression. It invents printable names for the class that a rewrite matched and for
// each wildcard. Wildcards need names because :subsume repeats the left side in an action.
func printOperand(n *Node) string { return string(appendOperand(nil, n)) }

func appendOperand(text []byte, n *Node) []byte {
	switch {
	case n.Is(RootName):
		return append(text, "__matched"...)
	case n.Is("_"):
		return fmt.Append(text, "__", n.Offset)
	case len(n.Items()) == 0:
		return n.Append(text, math.MaxInt)
	}
	separator := byte('(')
	for i := range n.Items() {
		text, separator = appendOperand(append(text, separator), &n.Items()[i]), ' '
	}
	return append(text, ')')
}

func printAction(a *Action) string {
	text := printOperand(a.Left)
	if a.Kind == Evaluate {
		return text
	}
	if a.Right != nil {
		text += " " + printOperand(a.Right)
	}
	return "(" + [...]string{Let: "let", Set: "set", Union: "union", Delete: "delete", Subsume: "subsume", Panic: "panic"}[a.Kind] + " " + text + ")"
}

func printRule(c *Rule) string {
	var facts, actions []string
	for _, fact := range c.Query {
		if fact.Right == nil {
			facts = append(facts, printOperand(fact.Left))
		} else {
			facts = append(facts, "(= "+printOperand(fact.Left)+" "+printOperand(fact.Right)+")")
		}
	}
	for i := range c.Actions {
		actions = append(actions, printAction(&c.Actions[i]))
	}
	text := "(rule (" + strings.Join(facts, " ") + ") (" + strings.Join(actions, " ") + ")"
	if c.Ruleset != nil {
		text += " :ruleset " + c.Ruleset.Text()
	}
	if c.Name != "" {
		text += " :name " + string(AppendQuoted(nil, c.Name))
	}
	if c.SeesSubsumed {
		text += " :internal-include-subsumed"
	}
	if c.Naive {
		text += " :naive"
	} else if c.Reads {
		text += " :unsafe-seminaive"
	}
	return text + ")"
}
