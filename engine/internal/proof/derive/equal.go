package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// paths is what one proof knows of the paths within a class. It walks them union by union until that has cost as
// much as building the class's tree does, since most proofs pass through only a few members of a large class.
type paths struct {
	walked int
	tree   *unionTree
}

// equal proves that one value's plain term equals that of another, which it has become.
func (d *deriver) equal(sort *value.Sort, a, b value.Value) proof.StepID {
	if a == b {
		return same
	}
	require(sort.Merges)
	return once(d, d.equalities, pair{sort, a, b}, func() proof.StepID {
		if sort.IsContainer() {
			return d.replacement(sort, a, b)
		}
		f := &d.index.classes
		root := f.root(a, never)
		require(root == f.root(b, never))
		known := once(d, d.paths, root, func() *paths { return new(paths) })
		if known.tree == nil && known.walked > 64+f.size(root)/8 {
			known.tree = newUnionTree(f, root, d.mem)
		}
		if known.tree == nil {
			return d.walk(sort, a, b, known)
		}
		between, number := known.tree.split(a, b)
		if number != 0 {
			return d.directed(sort, number, f.edges[number-1].a != a)
		}
		return d.trans(d.equal(sort, a, between), d.equal(sort, between, b))
	})
}

// walk joins all the unions on the path between two classes.
func (d *deriver) walk(sort *value.Sort, a, b value.Value, known *paths) proof.StepID {
	// All the unions come first, so that postponing one of them wastes no step.
	d.index.classes.path(a, b, d.mem, func(number uint32, _ bool) {
		known.walked++
		d.union(sort, number)
	})
	p := same
	d.index.classes.path(a, b, d.mem, func(number uint32, reversed bool) { p = d.trans(p, d.directed(sort, number, reversed)) })
	return p
}

func (d *deriver) directed(sort *value.Sort, number uint32, reversed bool) proof.StepID {
	if reversed {
		return d.sym(d.union(sort, number))
	}
	return d.union(sort, number)
}

// union proves an edge of the forest, from its a to its b.
func (d *deriver) union(sort *value.Sort, number uint32) proof.StepID {
	return once(d, d.unions, number, func() proof.StepID {
		x, e := d.index, d.index.classes.edges[number-1]
		switch kind, id := history.Split(x.log.At(e.at.pos())); {
		case kind == history.Joined:
			return d.passingUnion(e, sort)
		case kind == history.Unite:
			return d.statedUnion(e.at, sort)
		case kind == history.Congruent:
			return d.collision(e, x.table(id), sort)
		case isTraced(kind):
			if l, _ := x.traced(e.at); l.program.Ops[e.at.op()].Kind == types.Union {
				return d.firedUnion(e.at)
			}
		}
		// A row was meant for the class b, and its key had the class a, or got it just then.
		f, cells := x.appendRow(nil, e.at)
		if x.births[e.a] == e.at {
			return d.sym(d.addition(e.at))
		}
		cells[len(cells)-1] = e.a
		return d.trans(d.row(f, cells, e.at), d.sym(d.addition(e.at)))
	})
}

// collision proves the union of two outputs that have met at one key of a table.
func (d *deriver) collision(e edge, f *types.Func, sort *value.Sort) proof.StepID {
	require(f.Output == sort && !f.Slotted)
	key := slices.Clip(d.index.log.Words(e.at.pos()+3, len(f.Inputs), new([]value.Value)))
	first, second := d.row(f, append(key, e.a), e.at), d.row(f, append(key, e.b), e.at)
	if f.Constructor {
		return d.trans(first, d.sym(second))
	}
	s := proof.Step{Kind: proof.Merge, Func: f, Left: d.plain(sort, e.a), Right: d.plain(sort, e.b), Premises: []proof.StepID{first, second}}
	return d.step(s, stepFacts{true, e.at})
}
