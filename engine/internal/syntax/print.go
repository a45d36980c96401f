package syntax

import (
	"fmt"
	"strings"
)

func join(ns []Node) string { return (&Node{Items: ns}).String() }

// Print gives a command as text, with datatypes as sorts and constructors, and rewrites as rules.
func Print(command Command) string {
	switch c := command.(type) {
	case *Sort:
		if c.form.Head() != "sort" {
			return "(sort " + c.Name.Text + ")"
		}
	case *Table:
		if len(c.form.Items) < 2 || c.Name != &c.form.Items[1] || c.Listed { // it has no form of its own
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
	signature := fmt.Sprint(c.Name.Text, " ", join(c.Inputs), " ", c.Output)
	if c.Kind == Function {
		return "(function " + signature + " :no-merge)"
	}
	if c.Cost != 1 {
		signature += fmt.Sprint(" :cost ", c.Cost)
	}
	if c.Unextractable {
		signature += " :unextractable"
	}
	if c.Global {
		signature += " :internal-let"
	}
	return "(constructor " + signature + ")"
}

func printOperand(n *Node) string {
	if n.Is(RootName) {
		return "__matched"
	}
	return n.String()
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
			facts = append(facts, fact.Left.String())
		} else {
			facts = append(facts, "(= "+printOperand(fact.Left)+" "+fact.Right.String()+")")
		}
	}
	for i := range c.Actions {
		actions = append(actions, printAction(&c.Actions[i]))
	}
	text := "(rule (" + strings.Join(facts, " ") + ") (" + strings.Join(actions, " ") + ")"
	if c.Ruleset != nil {
		text += " :ruleset " + c.Ruleset.Text
	}
	if c.Name != "" {
		text += " :name " + string(AppendQuoted(nil, c.Name))
	}
	if c.Naive {
		text += " :naive"
	} else if c.Reads {
		text += " :unsafe-seminaive"
	}
	return text + ")"
}
