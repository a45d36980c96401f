package types

import (
	"fmt"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// Any name that a query does not know is a variable, and matches anything. So a slip of the pen makes a rule
// fire, or a check pass, where it should not. This file warns of the variables that were hardly meant as such.

// suspect looks at a variable that a query has just introduced, and reports whether it has warned of it.
func (k *checker) suspect(name *syntax.Node) (warned bool) {
	warn := func(code, rest string) {
		warned = true
		k.Warn(fault.Warning{At: k.at(name), Code: code, Message: name.Brief() + " is a variable, which matches anything; " + rest})
	}
	switch text := name.Text(); {
	case text[0] == '$' && (k.rule == nil || !k.Strict):
		switch global, near := k.nearestGlobal(text); {
		case near:
			warn(fault.UnknownGlobal, "did you mean the global "+global+"?")
		case k.rule != nil:
		case global != "":
			warn(fault.UnknownGlobal, "no global has that name, and the nearest is "+global)
		default:
			warn(fault.UnknownGlobal, "no global has that name")
		}
	case syntax.LooksNumeric(text):
		if i, ok := syntax.MachineInt(text); ok {
			warn(fault.LiteralLike, fmt.Sprint("for the number, write ", i, ", or use --dialect auto"))
		} else {
			warn(fault.LiteralLike, "it begins like a number, but is not one that i64 or f64 can hold")
		}
	case syntax.LooksQuoted(text):
		warn(fault.LiteralLike, `a string needs straight double quotes, as in "text"`)
	}
	return warned
}

// suspectSides looks at a query that is not a rule's. A variable that is a whole side of an equation, and
// is used nowhere else, makes the equation hold of anything. It may be a global's name, mistyped.
func (k *checker) suspectSides(facts []syntax.Fact) {
	var sides []*syntax.Node
	for _, fact := range facts {
		for _, side := range [...]*syntax.Node{fact.Left, fact.Right} {
			if side != nil && side.Kind == syntax.Symbol && side.Text()[0] != '$' {
				if _, ok := k.vars[side.Text()]; ok {
					sides = append(sides, side)
				}
			}
		}
	}
	if len(sides) == 0 {
		return
	}
	uses := map[string]int{}
	var count func(n *syntax.Node)
	count = func(n *syntax.Node) {
		if n.Kind == syntax.Symbol {
			uses[n.Text()]++
		}
		for i := 1; i < len(n.Items()); i++ {
			count(&n.Items()[i])
		}
	}
	for _, fact := range facts {
		if count(fact.Left); fact.Right != nil {
			count(fact.Right)
		}
	}
	for _, side := range sides {
		if uses[side.Text()] > 1 {
			continue
		}
		if global, near := k.nearestGlobal(side.Text()); near {
			k.Warn(fault.Warning{At: k.at(side), Code: fault.UnknownGlobal,
				Message: side.Brief() + " is a variable, which matches anything; did you mean the global " + global + "?"})
		}
	}
}

// comparisonsPerRequest bounds the work of looking for the globals that were meant.
const comparisonsPerRequest = 1 << 18

// nearestGlobal returns the global whose name is most like the given one, and whether the two are close.
func (c *Catalog) nearestGlobal(name string) (global string, near bool) {
	const longest = 64
	bare := strings.ToLower(strings.TrimPrefix(name, "$"))
	if len(bare) > longest {
		return "", false
	}
	best := 2 * longest
	for i := len(c.decls) - 1; i >= 0 && c.comparisons < comparisonsPerRequest; i-- {
		d := &c.decls[i]
		if c.comparisons++; d.global == nil || len(d.name) > longest {
			continue
		}
		c.mem.Spend(len(name) * len(d.name) / 4)
		if far := distance(bare, strings.ToLower(strings.TrimPrefix(d.name, "$"))); far < best {
			global, best = d.name, far
		}
	}
	if name[0] == '$' {
		return global, best <= len(name)/3
	}
	return global, best <= len(name)/4
}
