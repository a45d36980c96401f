package join

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// runVariants is semi-naive evaluation. In its variant an atom matches only new
// rows and the atoms before it only old ones, so each new match is found once.
func (s *Search) runVariants(root *node) {
	smallest := s.smallest(root.near, nil)
	for i := range root.near {
		c := &root.near[i]
		a := &s.atoms[c.atom]
		v := a.view
		if v.old == v.all {
			continue
		}
		if s.shared.wanted && !s.shared.tried && s.variantsFrom(root, i) > 1 && !s.siftForRest() {
			return
		}
		whole := s.slots[c.slot]
		a.lo, a.size = v.split, v.all-v.old
		if delta, ok := a.restrict(whole); ok && !s.repeatsEarlierVariant(root, i) {
			s.slots[c.slot] = delta
			s.beginPass()
			s.applyShared()
			s.propose(root, s.leader(root, c, smallest))
			s.endPass()
			s.slots[c.slot] = whole
		}
		if v.old == 0 || s.counted() {
			return
		}
		a.lo, a.hi, a.size = 0, v.split, v.old
	}
}

// variantsFrom counts the variants from that of the root's i'th choice on.
func (s *Search) variantsFrom(root *node, i int) (count int) {
	s.env.Budget.Spend(len(root.near) / 4)
	for _, c := range root.near[i:] {
		v := s.atoms[c.atom].view
		if count += int(value.FromBool(v.old != v.all)); v.old == 0 {
			break
		}
	}
	return count
}

// leader picks the atom that proposes first in the variant of delta. A few new rows
// are preferred even to a smaller atom, since they are the likelier to lead nowhere. Many
// give way to fewer old ones, whose partners are then at the head of their chains.
func (s *Search) leader(root *node, delta, smallest *choice) *choice {
	best, least := delta, s.slots[delta.slot].count
	if least < largeTable {
		if least > deltaBias*min(s.slots[smallest.slot].count, largeTable) {
			return smallest
		}
		return delta
	}
	for i := range root.near {
		c := &root.near[i]
		if count := min(s.slots[c.slot].count, s.atoms[c.atom].size); count < least {
			best, least = c, count
		}
	}
	return best
}

// repeatsEarlierVariant reports whether the variant of the root's i'th choice can give no outputs but those of an earlier one.
// That is so if an earlier atom accepts whichever row this one does, and binds nothing else that is needed.
func (s *Search) repeatsEarlierVariant(root *node, i int) bool {
	const mostCompared = 16
	own := s.query.Atoms[root.near[i].atom].Args
	return s.skipsRepeats() && slices.ContainsFunc(root.near[max(i-mostCompared, 0):i], func(c choice) bool {
		if s.atoms[c.atom].view != s.atoms[root.near[i].atom].view {
			return false
		}
		s.env.Budget.Spend(len(own) / 4)
		for col, r := range s.query.Atoms[c.atom].Args {
			if r != own[col] && (s.isNeeded(r) || s.isConstant(r)) {
				return false
			}
		}
		return true
	})
}

func (s *Search) isConstant(r types.Reg) bool {
	s.env.Budget.Spend(len(s.query.Consts) / 4)
	return slices.ContainsFunc(s.query.Consts, func(c types.Const) bool { return c.Reg == r })
}
