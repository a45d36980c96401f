package derive

import (
	"cmp"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// eachElement visits the cells of a container that may hold classes.
func (d *deriver) eachElement(sort *value.Sort, container value.Value, visit func(inner *value.Sort, element value.Value)) {
	content := d.index.content(sort, container)
	for i, element := range content {
		d.mem.Spend(4)
		if inner := d.index.store.SortAt(sort, content, i); inner != nil && inner.Merges {
			visit(inner, element)
		}
	}
}

// containerTerm returns the term of a container, given those of its cells. The elements of an unordered one
// are sorted, so that the same terms make the same container whatever the order of their classes.
func (d *deriver) containerTerm(sort *value.Sort, container value.Value, termOf func(*value.Sort, value.Value) proof.TermID) proof.TermID {
	content := d.index.content(sort, container)
	width := 1
	if sort.Kind == value.KindMap || sort.Kind == value.KindMultiSet {
		width = 2
	}
	entries := budget.Make[[2]proof.TermID](d.mem, len(content)/width)
	defer budget.Free(d.mem, &entries)
	for i, cell := range content {
		d.mem.Tick()
		entries[i/width][i%width] = termOf(cmp.Or(d.index.store.SortAt(sort, content, i), value.I64), cell)
	}
	if width == 2 || sort.Kind == value.KindSet {
		budget.SortFunc(d.mem.Budget, entries, func(a, b [2]proof.TermID) int { return slices.Compare(a[:], b[:]) })
	}
	args := budget.Make[proof.TermID](d.mem, len(content))[:0]
	defer d.mem.Refund(4 * len(content)) // a new term is charged for them again
	for _, entry := range entries {
		args = append(args, entry[:width]...)
	}
	return d.term(proof.Term{Kind: proof.Container, Sort: sort, Args: args})
}

// replacement proves that two containers are equal which have a successor in common. It takes one
// step for each, however many successors came between.
func (d *deriver) replacement(sort *value.Sort, a, b value.Value) proof.StepID {
	x := d.index
	number, equal := x.containers.joining(a, b)
	require(equal)
	e := x.containers.edges[number-1]
	if e.b != b {
		return d.trans(d.equal(sort, a, e.b), d.sym(d.equal(sort, b, e.b)))
	}
	// At that moment the successor's elements were canonical, so each old one had become exactly one of them.
	root := func(inner *value.Sort, v value.Value) pair {
		return pair{sort: inner, a: x.forestOf(inner).root(v, e.at)}
	}
	defer d.borrow(entryBytes * len(x.content(sort, b)))()
	partners := map[pair]value.Value{}
	d.eachElement(sort, b, func(inner *value.Sort, v value.Value) { partners[root(inner, v)] = v })
	var links []proof.StepID
	d.eachElement(sort, a, func(inner *value.Sort, v value.Value) {
		if partner, ok := partners[root(inner, v)]; ok && partner != v { // a map's value may have been displaced
			budget.Push(d.mem, &links, d.equal(inner, v, partner))
		}
	})
	return d.elements(d.plain(sort, a), d.plain(sort, b), links)
}

// elements shows that two containers are equal, given the links between their elements.
func (d *deriver) elements(left, right proof.TermID, links []proof.StepID) proof.StepID {
	if left == right {
		return same
	}
	defer d.borrow(entryBytes * len(links))()
	seen := map[[2]proof.TermID]bool{}
	needed := slices.DeleteFunc(links, func(link proof.StepID) bool {
		if d.mem.Spend(4); link == same {
			return true
		}
		sides := [2]proof.TermID{d.Steps[link].Left, d.Steps[link].Right}
		needless := sides[0] == sides[1] || seen[sides]
		seen[sides] = true
		return needless
	})
	return d.step(proof.Step{Kind: proof.Elements, Left: left, Right: right, Premises: needed}, stepFacts{})
}
