package verify

import (
	"errors"

	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// equivalence is a union-find of values. A value without an entry stands for itself.
type equivalence map[meaning]meaning

func (e equivalence) find(m meaning) meaning {
	for {
		parent, ok := e[m]
		if !ok {
			return m
		}
		if grandparent, ok := e[parent]; ok {
			e[m], parent = grandparent, grandparent
		}
		m = parent
	}
}

// elements checks that two containers are the same once the elements that the premises equate count as one.
func (c *checker) elements(s *proof.Step) error {
	left, right := c.meanings[s.Left], c.meanings[s.Right]
	if left.role != aValue || right.role != aValue || !left.sort.IsContainer() {
		return errors.New("its sides are not containers")
	}
	const entryBytes = 128
	from, to := c.env.Content(left.cell), c.env.Content(right.cell)
	room := entryBytes * (len(s.Premises) + len(from))
	c.mem.Spend(4 * (len(s.Premises) + len(from) + len(to)))
	c.mem.Charge(room)
	defer c.mem.Refund(room)
	equal := equivalence{}
	for _, id := range s.Premises {
		a, b := c.meanings[c.Steps[id].Left], c.meanings[c.Steps[id].Right]
		if a.role != aValue || b.role != aValue {
			return errors.New("a premise is not an equation between elements")
		}
		if a, b = equal.find(a), equal.find(b); a != b {
			equal[a] = b
		}
	}
	before, after := c.representatives(left, equal), c.representatives(right, equal)
	if left.sort.Kind == value.KindMap && !keepsEntries(before.Content(), after.Content()) ||
		left.sort.Kind != value.KindMap && before.Normalize() != after.Normalize() {
		return errConclusion
	}
	return nil
}

// representatives returns a container's content with each element replaced by the one that stands for its equals.
func (c *checker) representatives(container meaning, equal equivalence) value.Draft {
	content := c.env.Content(container.cell)
	draft := c.env.Draft(container.sort, len(content))
	for i, cell := range content {
		if sort := c.env.SortAt(container.sort, content, i); sort != nil {
			cell = equal.find(meaning{sort, cell, aValue}).cell
		}
		draft.Add(cell)
	}
	return draft
}

// keepsEntries reports whether two maps have the same keys, and each entry of after is one of before's.
func keepsEntries(before, after []value.Value) bool {
	entries, keys := map[[2]value.Value]bool{}, map[value.Value]bool{}
	for ; len(before) > 0; before = before[2:] {
		entries[[2]value.Value(before)], keys[before[0]] = true, true
	}
	for ; len(after) > 0; after = after[2:] {
		if !entries[[2]value.Value(after)] {
			return false
		}
		delete(keys, after[0])
	}
	return len(keys) == 0
}
