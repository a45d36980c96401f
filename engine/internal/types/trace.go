package types

// Trace says which words the history keeps of one match of a rule, or of one merge.
// Snapshots hold such words, so a change to it, or to the order of registers and operations, changes their format.
type Trace struct {
	// Witness lists the query's registers, whose values are the first words. It leaves out constants, and
	// the class of a constructor's row that nothing else mentions. A merge starts with old and new instead.
	Witness []Reg
	// Slots has each operation's word, or -1. An operation with a result keeps that, and the others that add
	// a constructor's row keep their effect. An Intern's result has the bit history.Fresh if it is new.
	Slots []int32
	Width int
}

// NewTrace returns the trace of some actions, on the matches of a query or, if that is nil, as a merge expression.
func NewTrace(q *Query, p *Program) *Trace {
	t := &Trace{Width: 2, Slots: make([]int32, len(p.Ops))}
	if q != nil {
		t.Witness = q.Witness()
		t.Width = len(t.Witness)
	}
	for i := range p.Ops {
		switch p.Ops[i].Kind {
		case Intern, Lookup, Apply, Equate, Subsume:
			t.Slots[i] = int32(t.Width)
			t.Width++
		default:
			t.Slots[i] = -1
		}
	}
	return t
}

// Witness returns the registers whose values tell one match from another, in order.
func (q *Query) Witness() (regs []Reg) {
	weight := make([]int, q.Regs)
	for _, a := range q.Atoms {
		for col, r := range a.Args {
			if weight[r] += 2; col == len(a.Args)-1 && a.Constructor {
				weight[r]--
			}
		}
	}
	for _, c := range q.Calls {
		weight[c.Out] += 2
		for _, r := range c.Args {
			weight[r] += 2
		}
	}
	for _, r := range q.Outputs {
		weight[r] += 2
	}
	for _, c := range q.Consts {
		weight[c.Reg] = 0
	}
	for r, w := range weight {
		if w > 1 {
			regs = append(regs, Reg(r))
		}
	}
	return regs
}
