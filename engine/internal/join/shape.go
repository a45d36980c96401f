package join

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// The items that remain at a node fall into components: two are in the same one if a chain of
// unbound registers links them. What a component matches depends only on its frontier, which
// is the bound registers that its items mention. This file finds components and frontiers.

const (
	// maxItems is the size of a query beyond which finding its components would take too long.
	maxItems = 1 << 13
	// maxKey is the most registers by which anything is remembered.
	maxKey = 32
)

// shape is what has been worked out about a query as a whole.
type shape struct {
	// parts numbers the distinct parts, so that nodes which are reached in different orders share what they remember.
	parts map[string]uint32
	// acyclic says, for each root that has been asked about, whether what remains at it is acyclic.
	acyclic map[*node]bool
}

// part is some of the items that remain at a node, with the bound registers that decide what they give.
type part struct {
	id    uint32 // zero if there are too many registers
	items itemSet
	regs  []types.Reg
	// blames holds the blame of each register at this node.
	blames []blame
	empty  bool // of items
}

type itemSet []byte

func (set itemSet) has(item int32) bool { return set[item/8]&(1<<(item%8)) != 0 }

// mask says which of the part's registers a cause involves. Unlike the cause, it means the same at every node.
func (p *part) mask(cause blame) (mask uint32) {
	for i, b := range p.blames {
		if b&^cause == 0 {
			mask |= 1 << i
		}
	}
	return mask
}

// cause is the inverse of mask.
func (p *part) cause(mask uint32) (cause blame) {
	for ; mask != 0; mask &= mask - 1 {
		cause |= p.blames[bits.TrailingZeros32(mask)]
	}
	return cause
}

// layout describes one atom's choice at one node.
type layout struct {
	// own is the atom's component.
	own part
	// open is the components that have yet to bind an output, keyed also by the outputs that are bound.
	open part
	// fleeting says that the key of open comes again only beneath the same row of the root.
	fleeting bool
	// rest is nil unless what remains is worth recording.
	rest *rest
	// collapses says that different rows of the atom can leave the search in the same state,
	// which is then the values of the registers in lasting.
	collapses bool
	lasting   []types.Reg
}

// layoutOf returns the layout of a choice that has been planned.
func (s *Search) layoutOf(n *node, c *choice) *layout {
	site := &c.child.site
	if site.layout != nil {
		return site.layout
	}
	l, labels := new(layout), s.components(n)
	// A cautious node takes other steps, so a row leaves it in another state, and it must not share a shortlist with other nodes.
	tag := 2*c.atom + int32(value.FromBool(n.cautious))
	l.own = s.part(labels, func(label int32) bool { return label == labels[c.atom] }, nil, tag)
	if s.query.Distinct {
		open := map[int32]bool{}
		for _, r := range s.query.Outputs {
			if !s.isBound(r) {
				open[labels[len(s.items)+int(r)]] = true
			}
		}
		l.open = s.part(labels, func(label int32) bool { return open[label] }, s.query.Outputs, -1)
		l.fleeting = s.fixesRootRow(n, l.open.regs)
		l.rest = s.planRest(n, labels, &l.open)
		l.lasting, l.collapses = s.lasting(c)
	}
	s.nodes.Charge(208 + 2*len(l.own.items) + 12*(len(l.own.regs)+len(l.open.regs)+len(l.lasting)))
	site.layout = l
	return l
}

// fixesRootRow reports whether some registers include the key of the row that the root has proposed on the way to a node.
func (s *Search) fixesRootRow(n *node, regs []types.Reg) bool {
	for n.depth > 1 {
		n = n.parent
	}
	key := n.binds[:max(len(n.binds)-1, 0)]
	return n.depth == 1 && !slices.ContainsFunc(key, func(c column) bool { return !slices.Contains(regs, c.reg) })
}

func (s *Search) eachReg(item int32, visit func(types.Reg)) {
	args, out := s.item(item)
	for _, r := range args {
		visit(r)
	}
	visit(out)
}

// components labels each item, and then each register, with its component at a node. An item
// that is done gets -1. It leaves the planner's state at that node.
func (s *Search) components(n *node) []int32 {
	s.recall(n)
	s.mem.Spend(len(s.items) + s.query.Regs + len(s.uses))
	items := int32(len(s.items))
	labels, remains := make([]int32, len(s.items)+s.query.Regs), make([]bool, items)
	for i := range labels {
		labels[i] = int32(i)
	}
	find := func(i int32) int32 {
		for labels[i] != i {
			labels[i] = labels[labels[i]]
			i = labels[i]
		}
		return i
	}
	for i := range items {
		s.eachReg(i, func(r types.Reg) {
			if !s.isBound(r) {
				remains[i], labels[find(items+int32(r))] = true, find(i)
			}
		})
	}
	for _, p := range n.pending {
		remains[p.item] = true
	}
	for i := range labels {
		labels[i] = find(int32(i))
	}
	for i := range items {
		if !remains[i] {
			labels[i] = -1
		}
	}
	return labels
}

// part gathers the wanted components. Its registers are their frontier and the bound ones
// among extra, except those that are the same throughout a run. Parts with different tags are kept apart.
func (s *Search) part(labels []int32, wanted func(label int32) bool, extra []types.Reg, tag int32) part {
	p := part{items: make(itemSet, (len(s.items)+7)/8), empty: true}
	add := func(r types.Reg) {
		if s.blameOf(r) != 0 {
			p.regs = append(p.regs, r)
		}
	}
	for i := range int32(len(s.items)) {
		if labels[i] >= 0 && wanted(labels[i]) {
			p.items[i/8] |= 1 << (i % 8)
			p.empty = false
			s.eachReg(i, add)
		}
	}
	for _, r := range extra {
		add(r)
	}
	slices.Sort(p.regs)
	if p.regs = slices.Clone(slices.Compact(p.regs)); len(p.regs) > maxKey {
		return part{items: p.items}
	}
	name := binary.AppendVarint(slices.Clone(p.items), int64(tag))
	for _, r := range p.regs {
		name, p.blames = binary.AppendVarint(name, int64(r)), append(p.blames, s.blameOf(r))
	}
	if p.id = s.shape.parts[string(name)]; p.id == 0 {
		if s.nodes.Charge(48 + len(name)); s.shape.parts == nil {
			s.shape.parts = map[string]uint32{}
		}
		p.id = uint32(len(s.shape.parts) + 1)
		s.shape.parts[string(name)] = p.id
	}
	return p
}

// lasting returns the registers that a choice and its steps bind, and that the outputs or the remaining items need.
// Collapses is false if those include the atom's whole key, since every row then differs in them.
func (s *Search) lasting(c *choice) (regs []types.Reg, collapses bool) {
	next, labels, needed := c.child, s.components(c.child), map[types.Reg]bool{}
	for _, r := range s.query.Outputs {
		needed[r] = true
	}
	for i := range int32(len(s.items)) {
		if labels[i] >= 0 {
			s.eachReg(i, func(r types.Reg) { needed[r] = true })
		}
	}
	for _, column := range next.binds {
		if needed[column.reg] {
			regs = append(regs, column.reg)
		} else if int(column.col) < len(s.query.Atoms[c.atom].Args)-1 {
			collapses = true
		}
	}
	for i := range next.steps {
		if st := &next.steps[i]; st.binds && needed[st.out] {
			regs = append(regs, st.out)
		}
	}
	return regs, collapses && len(regs) <= maxKey
}

// failedElsewhere reports whether the latest failure lies outside the component of a choice,
// so that no other row of it can help. Blame tells the same, except where choices share a bit.
func (s *Search) failedElsewhere(n *node, c *choice) bool {
	return s.failed != noFailure && len(s.items) <= maxItems && !s.layoutOf(n, c).own.items.has(s.failed)
}

// acyclic reports whether what remains at the root is an acyclic query.
func (s *Search) acyclic() bool {
	acyclic, known := s.shape.acyclic[s.root]
	if !known {
		if acyclic = s.isAcyclic(); s.shape.acyclic == nil {
			s.shape.acyclic = map[*node]bool{}
		}
		s.shape.acyclic[s.root] = acyclic
	}
	return acyclic
}

// isAcyclic is the GYO reduction: it drops variables that only one atom has, and atoms whose
// variables another atom has too. The atoms of an acyclic query all go.
func (s *Search) isAcyclic() bool {
	s.recall(s.root)
	var edges [][]types.Reg
	holders := make([]int, s.query.Regs)
	for _, a := range s.query.Atoms {
		edge := slices.Compact(slices.Sorted(slices.Values(a.Args)))
		edge = slices.DeleteFunc(edge, s.isBound)
		for _, r := range edge {
			holders[r]++
		}
		edges = append(edges, edge)
	}
	for before := -1; len(edges) != before && len(edges) > 1; {
		before = len(edges)
		for i := len(edges) - 1; i >= 0; i-- {
			edge := slices.DeleteFunc(edges[i], func(r types.Reg) bool { return holders[r] == 1 })
			edges[i] = edge
			s.mem.Spend(len(edges) * (1 + len(edge)))
			covers := func(other []types.Reg) bool {
				return !slices.ContainsFunc(edge, func(r types.Reg) bool { return !slices.Contains(other, r) })
			}
			if slices.ContainsFunc(edges[:i], covers) || slices.ContainsFunc(edges[i+1:], covers) {
				for _, r := range edge {
					holders[r]--
				}
				edges = slices.Delete(edges, i, i+1)
			}
		}
	}
	return len(edges) <= 1
}
