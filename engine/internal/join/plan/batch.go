package plan

import "slices"

// Batch is what a node can do to many proposed rows at once: the probes that need only such a row and what was bound before it.
type Batch struct {
	// Differ lists pairs that must not be equal. The first of each is a column.
	Differ  [][2]Column
	Lookups []Probe // of atoms, and of the keys that negations want absent
	Groups  []Probe
	// Outputs is set if each row that passes is a match, and says where the query's outputs come from.
	Outputs []Column
	Leaf    bool
}

// Probe is a step or a count of a node, by its place there.
type Probe struct {
	At int32
	// Key says where each cell comes from. The column is -1 for a register that was bound before the row.
	Key []Column
}

// mostProbes bounds the probes of each kind.
const mostProbes = 4

// PlanBatch fills a node's Batch.
func (p *Plan) PlanBatch(n *Node) {
	b := new(Batch)
	p.mem.Spend(len(n.Steps) + len(p.Query.Outputs)*len(n.Binds)/8)
	for i := range n.Steps[:min(len(n.Steps), 2*mostProbes)] {
		step := &n.Steps[i]
		key, ok := n.sources(step.Args, i)
		switch {
		case !ok:
		case (step.Prim == nil || step.Prim.Operator != nil && step.Prim.Operator.Sift != nil) && len(b.Lookups) < mostProbes:
			b.Lookups = append(b.Lookups, Probe{int32(i), key})
		case step.Prim != nil && step.Prim.Builtin() == "!=" && key[0].Col < 0:
			b.Differ = append(b.Differ, [2]Column{key[1], key[0]})
		case step.Prim != nil && step.Prim.Builtin() == "!=":
			b.Differ = append(b.Differ, [2]Column(key))
		}
	}
	for i := 0; i < min(len(n.Counts), mostProbes) && len(n.Steps) <= 2*mostProbes; i++ {
		if key, ok := n.sources(n.Counts[i].Regs, len(n.Steps)); ok && n.Counts[i].Before != n.Counts[i].Slot {
			b.Groups = append(b.Groups, Probe{int32(i), key})
		}
	}
	used := func(step Step) bool {
		return (!step.Binds || p.Read(step.Out)) && (step.Prim == nil || !p.IsConst(step.Out))
	}
	if b.Leaf = len(n.Parts) == 0 && len(b.Differ)+len(b.Lookups) == len(n.Steps) && !slices.ContainsFunc(n.Steps, used); b.Leaf {
		b.Outputs, _ = n.sources(p.Query.Outputs, 0)
	}
	p.mem.Charge(128 + 96*(len(b.Differ)+len(b.Lookups)+len(b.Groups)) + 8*len(b.Outputs))
	n.Batch = b
}

// sources says where some registers come from. It reports false if they need one of the node's first steps, or none needs the row.
func (n *Node) sources(regs []Reg, steps int) (columns []Column, ok bool) {
	columns = make([]Column, len(regs))
	for i, r := range regs {
		if slices.ContainsFunc(n.Steps[:steps], func(step Step) bool { return step.Binds && step.Out == r }) {
			return nil, false
		}
		columns[i] = Column{-1, r}
		if at := slices.IndexFunc(n.Binds, func(c Column) bool { return c.Reg == r }); at >= 0 {
			columns[i], ok = n.Binds[at], true
		}
	}
	return columns, ok
}
