package types

import (
	"hash/maphash"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// leader returns the register that stands for all that the query equates with r.
func (k *checker) leader(r Reg) Reg {
	for k.regs[r].same != r {
		k.regs[r].same = k.regs[k.regs[r].same].same
		r = k.regs[r].same
	}
	return r
}

func (k *checker) equate(a, b Reg) {
	switch a, b = k.leader(a), k.leader(b); {
	case a == b:
	case k.regs[a].isConst && k.regs[b].isConst:
		k.never = true
	case k.regs[b].isConst:
		k.regs[a].same = b
	default:
		k.regs[b].same = a
	}
}

// query lowers the facts.
func (k *checker) query(access prim.Access) *Query {
	k.checkGrounded()
	// Merging two steps can make other steps identical. A few passes find nearly all of them, and a duplicate that
	// remains only makes the query slower.
	for range 3 {
		if !k.shareSteps() {
			break
		}
	}
	q := &Query{Regs: len(k.regs), Never: k.never, Access: access}
	listed := make([]bool, len(k.regs))
	cells := 0
	for i := range k.patterns {
		cells += len(k.argsOf(&k.patterns[i])) + 1
	}
	regs := make([]Reg, 0, cells)
	for i := range k.patterns {
		s, first := &k.patterns[i], len(regs)
		regs = append(append(regs, k.argsOf(s)...), s.out)
		args := regs[first:]
		for j, r := range args {
			if r = k.leader(r); k.regs[r].isConst && !listed[r] {
				listed[r], q.Consts = true, append(q.Consts, k.regs[r].constant(r))
			}
			args[j] = r
		}
		if last := len(args) - 1; s.kind == Apply {
			q.Calls = append(q.Calls, Call{s.prim, args[:last], args[last]})
		} else {
			q.Atoms = append(q.Atoms, Atom{s.fn.Table, args, s.fn.Constructor, s.left})
		}
	}
	q.Sorts = make([]*value.Sort, q.Regs)
	for _, r := range regs {
		q.Sorts[r] = k.sortOf(r)
	}
	q.Variables = k.variables(q)
	return q
}

// variables lists the named variables that a query uses, in order of appearance.
func (k *checker) variables(q *Query) []Variable {
	variables := make([]Variable, 0, len(k.vars))
	for name, r := range k.vars {
		if k.regs[r].inQuery && k.regs[r].node.Is(name) && name != syntax.RootName && q.Sorts[k.leader(r)] != nil {
			variables = append(variables, Variable{name, r})
		}
	}
	slices.SortFunc(variables, func(a, b Variable) int { return int(a.Reg - b.Reg) })
	for i := range variables {
		variables[i].Reg = k.leader(variables[i].Reg)
	}
	return variables
}

// shareSteps removes each step that applies the same function to the same arguments as an earlier one, and
// equates their results. It reports whether any registers were newly equated.
func (k *checker) shareSteps() (merged bool) {
	if len(k.patterns) < 2 {
		return false
	}
	seen := make(map[uint64]int, len(k.patterns))
	kept := k.patterns[:0]
	for _, s := range k.patterns {
		var hash uint64
		if s.fn != nil {
			hash = uint64(s.fn.Table + 1)
		} else {
			hash = maphash.String(digestSeed, s.prim.Name)
		}
		args := k.argsOf(&s)
		k.scratch.Spend(4 + len(args))
		for i, r := range args {
			args[i] = k.leader(r)
			hash = value.Scatter(hash) + uint64(args[i])
		}
		if i, ok := seen[hash]; ok && kept[i].fn == s.fn && kept[i].prim == s.prim && slices.Equal(k.argsOf(&kept[i]), args) {
			merged = merged || k.leader(kept[i].out) != k.leader(s.out)
			k.equate(kept[i].out, s.out)
			continue
		}
		seen[hash] = len(kept)
		kept = append(kept, s)
	}
	k.patterns = kept
	return merged
}

// checkGrounded requires that matching can give every variable of the query a value.
func (k *checker) checkGrounded() {
	grounded := budget.Make[bool](k.scratch, len(k.regs))
	defer budget.Free(k.scratch, &grounded)
	// A call waits on one ungrounded argument at a time.
	type cursor struct{ step, arg int }
	var waiting map[Reg][]cursor
	var ready []cursor
	for i := range k.patterns {
		if s := &k.patterns[i]; s.kind == Apply {
			ready = append(ready, cursor{step: i})
		} else {
			for _, r := range k.argsOf(s) {
				grounded[k.leader(r)] = true
			}
			grounded[k.leader(s.out)] = true
		}
	}
	known := func(r Reg) bool { return grounded[k.leader(r)] || k.regs[k.leader(r)].isConst }
	for i := 0; i < len(ready); i++ {
		c := ready[i]
		s := &k.patterns[c.step]
		args := k.argsOf(s)
		for c.arg < len(args) && known(args[c.arg]) {
			c.arg++
		}
		if out := k.leader(s.out); c.arg == len(args) {
			grounded[out], ready = true, append(ready, waiting[out]...)
			delete(waiting, out)
		} else if r := k.leader(args[c.arg]); waiting == nil {
			waiting = map[Reg][]cursor{r: {c}}
		} else {
			waiting[r] = append(waiting[r], c)
		}
	}
	for r := range k.regs {
		if reg := &k.regs[r]; reg.inQuery && reg.node.Text() != syntax.RootName && !known(Reg(r)) {
			k.ungrounded(Reg(r))
		}
	}
}
