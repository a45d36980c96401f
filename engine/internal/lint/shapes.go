package lint

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// shaper writes a rule's core as bytes that do not depend on the names of its variables.
type shaper struct {
	text []byte
	// numbers gives each register of the query its number in order of appearance, plus one.
	numbers []int
	next    int
	prims   map[*prim.Def]int
}

func (s *shaper) put(words ...int) {
	for _, word := range words {
		s.text = binary.AppendUvarint(s.text, uint64(word))
	}
}

func (s *shaper) putRegs(regs ...types.Reg) {
	s.put(len(regs))
	for _, r := range regs {
		if s.numbers[r] == 0 {
			s.next++
			s.numbers[r] = s.next
		}
		s.put(s.numbers[r])
	}
}

func (s *shaper) putPrim(p *prim.Instance) {
	if s.prims == nil {
		s.prims = map[*prim.Def]int{}
	}
	if s.prims[p.Def] == 0 {
		s.prims[p.Def] = len(s.prims) + 1
	}
	if s.put(s.prims[p.Def]); p.Out != nil {
		s.put(p.Out.ID)
	}
}

// shape is valid until the next call. Two rules that are both declared do the same if they have the same shape.
func (s *shaper) shape(rule *types.Rule) []byte {
	q, p := rule.Query, rule.Actions
	s.text, s.numbers, s.next = s.text[:0], append(s.numbers[:0], make([]int, q.Regs)...), 0
	s.put(rule.Ruleset.ID, int(value.FromBool(rule.Naive)), int(value.FromBool(q.SeesSubsumed)), len(q.Atoms), len(q.Calls), len(q.Consts), len(p.Ops))
	// The facts may be in any order. Sorting them by what they call undoes that, unless two call the same.
	for _, atom := range slices.SortedStableFunc(slices.Values(q.Atoms), func(a, b types.Atom) int { return a.Table - b.Table }) {
		s.put(atom.Table)
		s.putRegs(atom.Args...)
	}
	for _, call := range slices.SortedStableFunc(slices.Values(q.Calls), func(a, b types.Call) int { return strings.Compare(a.Prim.Name, b.Prim.Name) }) {
		s.putPrim(call.Prim)
		s.putRegs(call.Args...)
		s.putRegs(call.Out)
	}
	for _, c := range slices.SortedFunc(slices.Values(q.Consts), func(a, b types.Const) int { return s.numbers[a.Reg] - s.numbers[b.Reg] }) {
		s.put(s.numbers[c.Reg], q.Sorts[c.Reg].ID, int(c.Value))
	}
	s.putRegs(q.Outputs...)
	for i := range p.Ops {
		op := &p.Ops[i]
		if s.put(int(op.Kind), int(op.Out), len(op.Args)); op.Func != nil {
			s.put(op.Func.Table)
		} else if op.Prim != nil {
			s.putPrim(op.Prim)
		}
		for _, r := range op.Args {
			s.put(int(r))
		}
	}
	for _, c := range p.Consts {
		s.put(int(c.Reg), p.Sorts[c.Reg].ID, int(c.Value))
	}
	return s.text
}

// duplicate warns of a rule that its ruleset already has under other names.
func (l *Linter) duplicate(rule *types.Rule) {
	shape := l.shaper.shape(rule)
	earlier := l.shapes[string(shape)]
	if earlier == nil || earlier.ID >= len(l.catalog.Rules) || l.catalog.Rules[earlier.ID] != earlier { // a pop may have taken it
		l.mem.Charge(noteBytes + len(shape))
		l.shapes[string(shape)] = rule
		return
	}
	if earlier.At == rule.At { // a birewrite that is its own reverse
		return
	}
	l.mem.Spend(int(earlier.At.Offset) / 64)
	place := fmt.Sprint("on line ", earlier.At.Place().Line)
	if earlier.At.Source != rule.At.Source {
		place += " of " + fault.Clip(earlier.At.Source.Name)
	}
	l.warn(rule.At, DuplicateRule, "", "this rule repeats the one %s", place)
}
