package verify

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// enterLet numbers a let* as its body, in which each name is spelt as its expression.
func (t *text) enterLet(n *syntax.Node, mem *budget.Account) spelling {
	if t.bound == nil {
		t.bound = map[string][]spelling{}
	}
	bindings := n.Args()[0].Items()
	for _, binding := range bindings {
		mem.Charge(nameBytes)
		spelt := t.enter(&binding.Items()[1], false, mem)
		t.bound[binding.Head()] = append(t.bound[binding.Head()], spelt)
	}
	body := t.enter(&n.Args()[1], false, mem)
	for _, binding := range bindings {
		stack := t.bound[binding.Head()]
		t.bound[binding.Head()] = stack[:len(stack)-1]
	}
	return body
}

// isLet tells the built-in let* from a program's own, whose first argument cannot be a list of bindings, unless that is empty.
func (t *text) isLet(n *syntax.Node) bool {
	return n.Head() == syntax.LetWord && syntax.MisshapenLet(n) == nil && (len(n.Args()[0].Items()) > 0 || !t.catalog.Callable(syntax.LetWord))
}

// conditional spells the if that a primitive stands for, given the spellings of its arguments.
func (t *text) conditional(parts *[3]*prim.Body, args []spelling) spelling {
	return t.call(aList, prim.If, t.part(parts[0], args), t.part(parts[1], args), t.part(parts[2], args))
}

func (t *text) part(b *prim.Body, args []spelling) spelling {
	mem := t.mem.Open()
	defer mem.Close()
	regs, cells := budget.Make[spelling](mem, len(b.Sorts)), budget.Make[value.Value](mem, len(b.Sorts))
	copy(regs, args)
	for _, l := range b.Literals {
		regs[l.Reg], cells[l.Reg] = t.literal(&proof.Term{Kind: proof.Literal, Sort: b.Sorts[l.Reg], Value: l.Value}), l.Value
	}
	for i := range b.Steps {
		s := &b.Steps[i]
		spellings, first := budget.Make[spelling](mem, len(s.Args)), value.Value(0)
		for j, r := range s.Args {
			spellings[j], first = regs[r], cells[s.Args[0]]
		}
		if s.Prim != nil {
			regs[s.Out] = t.primitiveCall(s.Prim, first, spellings)
		} else {
			regs[s.Out] = t.tableCall(t.catalog.Funcs[s.Table], first, spellings)
		}
	}
	return regs[b.Result]
}
