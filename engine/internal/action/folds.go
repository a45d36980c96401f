package action

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// folds leaves out a rule's matches for which a number would pass the limit on size. None of such a match's
// actions may take effect, so the numbers of a batch, and all that they are made from, are computed first.
type folds struct {
	// early says, by operation, whether it is computed first. It is empty if the program makes no large number.
	early []bool
	// fates has one for each match of the batch.
	fates [db.MaxBatch]fate
	// onDrop is told of each match that is left out.
	onDrop func(*fault.Error)
}

type fate uint8

const (
	folded fate = iota
	// unfinished says that an operation has no value yet, which is for the actions themselves to find.
	unfinished
	dropped
)

// plan finds the operations that make large numbers, and those that they need.
func (f *folds) plan(p *types.Program, b *budget.Budget) {
	makesNumber := func(op *types.Op) bool { return op.Kind == types.Apply && prim.MayPassNumberLimit(op.Prim) }
	var needed []bool
	f.early = f.early[:0]
	for i := range slices.Backward(p.Ops) {
		op := &p.Ops[i]
		if needed == nil && makesNumber(op) {
			b.Spend(p.Regs / 8)
			needed, f.early = make([]bool, p.Regs), append(f.early, make([]bool, len(p.Ops))...)
		}
		if needed != nil && op.Kind <= types.Apply && (needed[op.Out] || makesNumber(op)) {
			f.early[i] = true
			for _, r := range op.Args {
				needed[r] = true
			}
		}
	}
}

// fold computes the early operations for n matches, and moves those that remain to the front. It returns
// their number, and whether the early operations need not run again.
func (m *Machine) fold(n int) (kept int, done bool) {
	fates := m.folds.fates[:n]
	clear(fates)
	if r := &m.recording; r.trace != nil {
		log := m.env.DB.History
		defer log.From(log.From(r.source()))
	}
	m.loadConsts(n)
	for i, early := range m.folds.early {
		if early {
			m.foldOp(&m.program.Ops[i], fates)
		}
	}
	for lane, f := range fates {
		if f != dropped {
			m.moveLane(lane, kept)
			kept++
		}
	}
	return kept, !slices.Contains(fates, unfinished)
}

// foldOp computes an operation for each match that has not failed yet.
func (m *Machine) foldOp(op *types.Op, fates []fate) {
	args, outs, width := m.gather(op.Args, len(fates)), m.column(op.Out, len(fates)), len(op.Args)
	m.env.Budget.Spend(len(fates) * (1 + width/2))
	for lane, last := 0, -1; lane < len(fates); lane++ {
		failure := fault.Catch(func() {
			for ; lane < len(fates); lane++ {
				switch {
				case fates[lane] != folded:
				case op.Uniform && last >= 0:
					outs[lane] = outs[last]
				case m.peek(op, args[lane*width:][:width], &outs[lane]):
					last = lane
				default:
					fates[lane] = unfinished
				}
			}
		})
		if failure == nil {
			return
		}
		if !prim.PassedNumberLimit(failure) {
			panic(failure)
		}
		fates[lane] = dropped
		m.folds.onDrop(failure)
	}
}

// peek gives an operation's result without adding its row, and reports whether there is one.
func (m *Machine) peek(op *types.Op, args []value.Value, out *value.Value) (ok bool) {
	if op.Kind == types.Apply {
		*out, ok = op.Prim.Apply(&m.env, op.Prim, args)
		return ok
	}
	t := m.env.DB.Tables[op.Func.Table]
	row := t.Find(args)
	if row != db.NoRow {
		*out = t.Out(row)
	}
	return row != db.NoRow
}

func (m *Machine) moveLane(from, to int) {
	if from == to {
		return
	}
	m.env.Budget.Spend(m.program.Regs / 4)
	for at := 0; at < len(m.regs); at += m.lanes {
		m.regs[at+to] = m.regs[at+from]
	}
	if r := &m.recording; r.trace != nil {
		copy(r.words[to*r.trace.Width:], r.words[from*r.trace.Width:][:r.trace.Width])
	}
}
