package present

import (
	"cmp"
	"hash/maphash"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// shape is what a node of the DAG stands for, where its text does not tell.
type shape uint8

const (
	plain shape = iota
	global
	container
	relationRow
	functionRow
	primitiveCall
)

// entryBytes is what an entry of a small map is charged.
const entryBytes = 48

// terms is a DAG in which no two nodes are alike.
type terms struct {
	dag    term.DAG
	shapes []shape
	// nodes has the node of each term of the proof.
	nodes []term.ID
	// subqueries has the calls that are negations or aggregates. Their first argument is their text, as prim.Subquery has it.
	subqueries map[term.ID]bool

	// mem pays for the result, and scratch for what is dropped once the result is made.
	mem, scratch *budget.Account
	store        *value.Store
	index        map[uint64]term.ID
	literals     map[extract.Root]term.ID
	// scalars spells literals as extract does, and imported has our node for each of its own.
	scalars  *extract.Builder
	imported []term.ID
}

func newTerms(p *proof.Proof, d *db.DB, catalog *types.Catalog, mem, scratch *budget.Account) *terms {
	x := extract.New(d, nil)
	defer x.Close()
	ts := &terms{
		mem: mem, scratch: scratch, store: d.Values, scalars: extract.NewBuilder(x, scratch),
		subqueries: map[term.ID]bool{}, index: map[uint64]term.ID{}, literals: map[extract.Root]term.ID{}, nodes: budget.Make[term.ID](scratch, len(p.Terms)),
	}
	for i := range p.Terms {
		t := &p.Terms[i]
		if t.Kind == proof.Apply && t.Func.Slotted {
			ts.nodes[i] = ts.add(term.Node{Sort: t.Sort.Name, Text: globalName(catalog, p.Terms[t.Args[0]].Value)}, global)
		} else {
			ts.nodes[i] = ts.convert(t)
		}
	}
	return ts
}

// globalName names a slot. One that no global has holds a root of a request.
func globalName(catalog *types.Catalog, slot value.Value) string {
	if f := catalog.GlobalAt(slot); f != nil {
		return f.Name
	}
	return "<root " + strconv.Itoa(int(types.RootSlot(0)-slot)+1) + ">"
}

var seed = maphash.MakeSeed()

// add returns the node that is like n, and makes it if there is none. It may keep n's arguments.
func (ts *terms) add(n term.Node, s shape) term.ID {
	ts.mem.Spend(8 + len(n.Args) + len(n.Text)/16)
	hash := value.Scatter(maphash.String(seed, n.Text)+uint64(n.Int)) + maphash.String(seed, n.Sort) + math.Float64bits(n.Float)
	for _, arg := range n.Args {
		hash = value.Scatter(hash) + uint64(arg)
	}
	for ; ; hash++ {
		id, taken := ts.index[hash]
		if !taken {
			break
		}
		if m := &ts.dag[id]; m.Kind == n.Kind && m.Int == n.Int && math.Float64bits(m.Float) == math.Float64bits(n.Float) &&
			m.Text == n.Text && m.Sort == n.Sort && slices.Equal(m.Args, n.Args) {
			// A call such as (set-of) is spelt as its own result.
			if ts.shapes[id] == primitiveCall {
				ts.shapes[id] = s
			}
			return id
		}
	}
	ts.scratch.Charge(entryBytes)
	if ts.mem.Charge(4 * cap(n.Args)); n.Kind == term.String {
		ts.mem.Charge(len(n.Text))
	}
	id := term.ID(len(ts.dag))
	budget.Push(ts.mem, (*[]term.Node)(&ts.dag), n)
	budget.Push(ts.scratch, &ts.shapes, s)
	ts.index[hash] = id
	return id
}

// room returns a list of n nodes. The memory is checked here, and charged if a node keeps the list.
func (ts *terms) room(n int) []term.ID {
	ids := budget.Make[term.ID](ts.mem, n)
	ts.mem.Refund(4 * cap(ids))
	return ids
}

func (ts *terms) convert(t *proof.Term) term.ID {
	n, s := term.Node{Args: ts.room(len(t.Args))}, plain
	for i, arg := range t.Args {
		n.Args[i] = ts.nodes[arg]
	}
	if t.Sort != nil {
		n.Sort = t.Sort.Name
	}
	switch t.Kind {
	case proof.Literal:
		return ts.literal(t.Sort, t.Value)
	case proof.Container:
		return ts.container(t.Sort, n.Args)
	case proof.Opaque:
		n.Kind, n.Int = term.Missing, int64(t.Value)
	case proof.Call:
		if n.Text, s = t.Prim.Name, primitiveCall; t.Prim.Operator != nil {
			n.Args = slices.Insert(n.Args, 0, ts.add(term.Node{Kind: term.String, Sort: value.String.Name, Text: t.Prim.Signature}, plain))
			id := ts.add(n, s)
			ts.subqueries[id] = true
			return id
		}
	case proof.Apply:
		switch n.Text = t.Func.Name; {
		case !t.Func.Constructor:
			s = functionRow
		case t.Sort.Relation:
			s = relationRow
		case t.Func.Global:
			s = global
		}
	}
	return ts.add(n, s)
}

// literal converts a value that holds no classes. It recurses only as deep as containers nest.
func (ts *terms) literal(sort *value.Sort, v value.Value) term.ID {
	key := extract.Root{Sort: sort, Value: v}
	id, ok := ts.literals[key]
	if ts.mem.Tick(); ok {
		return id
	}
	if sort.IsContainer() {
		content := ts.store.Content(v)
		cells := ts.room(len(content))
		for i, cell := range content {
			cells[i] = ts.literal(cmp.Or(ts.store.SortAt(sort, content, i), value.I64), cell)
		}
		id = ts.container(sort, cells)
	} else {
		best, _ := ts.scalars.Best(sort, v) // every scalar has a term
		for _, n := range ts.scalars.DAG[len(ts.imported):] {
			n.Args = slices.Clone(n.Args)
			for i, arg := range n.Args {
				n.Args[i] = ts.imported[arg]
			}
			budget.Push(ts.scratch, &ts.imported, ts.add(n, plain))
		}
		id = ts.imported[best.Root]
	}
	ts.scratch.Charge(entryBytes)
	ts.literals[key] = id
	return id
}

// container writes a container as the call that makes it. Those that normalize alike get the same node.
func (ts *terms) container(sort *value.Sort, cells []term.ID) term.ID {
	n := term.Node{Sort: sort.Name, Args: cells}
	switch sort.Kind {
	case value.KindVec:
		if n.Text = "vec-of"; len(cells) == 0 {
			n.Text = "vec-empty"
		}
	case value.KindPair:
		n.Text = "pair"
	case value.KindMaybe:
		n.Text = value.MaybeMaker(len(cells))
	case value.KindSet:
		budget.SortFunc(ts.mem.Budget, cells, ts.compare)
		n.Text, n.Args = "set-of", slices.Compact(cells)
	case value.KindMap:
		n.Text, n.Args = "map-of", cells[:0]
		for _, e := range ts.entries(cells, func(_, later term.ID) term.ID { return later }) {
			n.Args = append(n.Args, e.key, e.value)
		}
	case value.KindMultiSet:
		return ts.multiset(sort, ts.entries(cells, func(a, b term.ID) term.ID {
			return ts.add(term.Node{Kind: term.Int, Sort: value.I64.Name, Int: ts.dag[a].Int + ts.dag[b].Int}, plain)
		}))
	default:
		name := ts.store.Targets[ts.dag[cells[0]].Int].Name
		n.Text, cells[0] = prim.MakeFunction, ts.add(term.Node{Kind: term.String, Sort: value.String.Name, Text: name}, plain)
	}
	return ts.add(n, container)
}

// compare puts literals in their natural order, and calls in the order of their names.
func (ts *terms) compare(a, b term.ID) int {
	m, n := &ts.dag[a], &ts.dag[b]
	ts.mem.Spend(min(len(m.Text), len(n.Text)) / 64)
	return cmp.Or(cmp.Compare(m.Int, n.Int), cmp.Compare(m.Float, n.Float), strings.Compare(m.Text, n.Text), cmp.Compare(a, b))
}

type entry struct {
	key, value term.ID
	place      int
}

// entries sorts a map's or a multiset's pairs of cells by key, and combines the values of equal keys.
func (ts *terms) entries(cells []term.ID, combine func(earlier, later term.ID) term.ID) []entry {
	all := budget.Make[entry](ts.scratch, len(cells)/2)
	for i := range all {
		all[i] = entry{cells[2*i], cells[2*i+1], i}
	}
	budget.SortFunc(ts.mem.Budget, all, func(a, b entry) int { return cmp.Or(ts.compare(a.key, b.key), a.place-b.place) })
	kept := all[:0]
	for _, e := range all {
		if last := len(kept) - 1; last >= 0 && kept[last].key == e.key {
			kept[last].value = combine(kept[last].value, e.value)
		} else {
			kept = append(kept, e)
		}
	}
	return kept
}

// multiset repeats each element as often as it occurs, except that one which occurs very often is added with its count.
func (ts *terms) multiset(sort *value.Sort, entries []entry) term.ID {
	const often = 16
	call := func(name string, args ...term.ID) term.ID {
		return ts.add(term.Node{Sort: sort.Name, Text: name, Args: args}, container)
	}
	var elements, counted []term.ID
	for _, e := range entries {
		if count := ts.dag[e.value].Int; count > often {
			budget.Push(ts.scratch, &counted, call("multiset-single", e.key, e.value))
		} else {
			for range count {
				budget.Push(ts.scratch, &elements, e.key)
			}
		}
	}
	id := call("multiset-of", elements...)
	for _, part := range counted {
		id = call("multiset-sum", id, part)
	}
	return id
}

func (ts *terms) isRow(id term.ID) bool {
	return ts.shapes[id] == relationRow || ts.shapes[id] == functionRow
}
