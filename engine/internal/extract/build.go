package extract

import (
	"cmp"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Builder writes extracted terms into one DAG, in which each value appears once.
type Builder struct {
	DAG term.DAG

	x        *Extractor
	mem      *budget.Account
	built    value.Map                  // by vertex: its node plus one
	literals map[*value.Sort]*value.Map // likewise, by cell
	// variants has, by class, up to most of them.
	variants map[value.Value][]Term
	most     int64
	args     []term.ID
	stack    []frame
}

// Term is a root with its tree cost.
type Term struct {
	Root term.ID
	Cost uint64
}

// NewBuilder starts a DAG that is charged to mem.
func NewBuilder(x *Extractor, mem *budget.Account) *Builder {
	return &Builder{x: x, mem: mem, literals: map[*value.Sort]*value.Map{}}
}

// Add appends a node.
func (b *Builder) Add(n term.Node) term.ID {
	b.mem.Charge(4 * cap(n.Args))
	budget.Push(b.mem, (*[]term.Node)(&b.DAG), n)
	return term.ID(len(b.DAG) - 1)
}

// Expect makes room for about so many more nodes, which spares a large DAG its copies. A guess
// that is far too high costs at most about as much memory as the extractor has already.
func (b *Builder) Expect(nodes int) {
	budget.Reserve(b.mem, (*[]term.Node)(&b.DAG), min(nodes, 2*len(b.x.vertices)))
}

// Best returns a value's cheapest term, if it has a finite one.
func (b *Builder) Best(sort *value.Sort, v value.Value) (Term, bool) {
	if !isVertex(sort) {
		return Term{b.literal(sort, v), 1}, true
	}
	id := b.x.vertexOf(sort, v)
	if b.x.solve(); !b.x.vertices[id].settled {
		return Term{}, false
	}
	return Term{b.vertex(id), b.x.vertices[id].rank.cost}, true
}

type frame struct{ vertex, next uint32 }

// vertex builds the best term of a settled vertex, children first.
func (b *Builder) vertex(root uint32) term.ID {
	x, stack := b.x, b.stack
	enter := func(id uint32) {
		if b.built.Get(value.Key(id)) == 0 {
			budget.Push(b.mem, &stack, frame{id, x.edges[x.vertices[id].best].first})
		}
	}
	for enter(root); len(stack) > 0; {
		b.mem.Tick()
		top := &stack[len(stack)-1]
		if e := &x.edges[x.vertices[top.vertex].best]; top.next < e.end {
			top.next++
			enter(x.children[top.next-1])
		} else {
			node := b.edge(e)
			*b.built.At(b.mem, value.Key(top.vertex)) = uint32(node) + 1
			stack = stack[:len(stack)-1]
		}
	}
	b.stack = stack
	return term.ID(b.built.Get(value.Key(root)) - 1)
}

// edge builds the node of an edge whose children are built.
func (b *Builder) edge(e *edge) term.ID {
	x := b.x
	children := x.children[e.first:e.end]
	part := func(sort *value.Sort, v value.Value) term.ID {
		if !isVertex(sort) {
			return b.literal(sort, v)
		}
		child := children[0]
		children = children[1:]
		return term.ID(b.built.Get(value.Key(child)) - 1)
	}
	if e.fn == nil {
		return b.Value(x.vertices[e.vertex].sort, x.vertices[e.vertex].value, part)
	}
	row, args := x.db.Tables[e.fn.Table].Row(e.row), b.newArgs(len(e.fn.Inputs))
	b.mem.Spend(len(row))
	for i, sort := range e.fn.Inputs {
		args[i] = part(sort, row[i])
	}
	budget.Push(b.mem, (*[]term.Node)(&b.DAG), term.Node{Sort: e.fn.Output.Name, Text: e.fn.Name, Args: args})
	return term.ID(len(b.DAG) - 1)
}

// newArgs returns room for a node's arguments, which it takes from larger and larger blocks.
func (b *Builder) newArgs(n int) []term.ID {
	if n > len(b.args) {
		b.args = budget.Make[term.ID](b.mem, max(n, min(2*len(b.DAG), 1<<12)))
	}
	args := b.args[:n:n]
	b.args = b.args[n:]
	return args
}

// container writes a container as the call that makes it. Unordered ones list
// their elements in the order of their terms, which does not depend on class ids.
func (b *Builder) container(v vertex, args []term.ID) term.Node {
	n := term.Node{Sort: v.sort.Name, Args: args}
	switch v.sort.Kind {
	case value.KindVec:
		if n.Text = "vec-of"; len(args) == 0 {
			n.Text = "vec-empty"
		}
	case value.KindSet:
		n.Text = "set-of"
		budget.SortFunc(b.mem.Budget, args, b.compare)
	case value.KindMultiSet:
		n.Text = "multiset-of"
		budget.SortFunc(b.mem.Budget, args, b.compare)
	case value.KindMap:
		n.Text = "map-of"
		entries := budget.Make[[2]term.ID](b.mem, len(args)/2)
		for i := range entries {
			entries[i] = [2]term.ID(args[2*i:])
		}
		budget.SortFunc(b.mem.Budget, entries, func(p, q [2]term.ID) int { return b.compare(p[0], q[0]) })
		for i := range entries {
			copy(args[2*i:], entries[i][:])
		}
		budget.Free(b.mem, &entries)
	case value.KindPair:
		n.Text = "pair"
	case value.KindMaybe:
		n.Text = value.MaybeMaker(len(args))
	default:
		store := b.x.db.Values
		name := b.text(store.Targets[store.Content(v.value)[0]].Name)
		n.Text, n.Args = prim.MakeFunction, slices.Insert(args, 0, name)
	}
	return n
}

// compare orders terms by their heads, and then by the first arguments that differ.
func (b *Builder) compare(p, q term.ID) int {
	pairs := [][2]term.ID{{p, q}}
	for len(pairs) > 0 {
		pair := pairs[len(pairs)-1]
		if pairs = pairs[:len(pairs)-1]; pair[0] == pair[1] {
			continue
		}
		m, n := &b.DAG[pair[0]], &b.DAG[pair[1]]
		b.mem.Spend(1 + len(m.Args) + len(m.Text)/64)
		if c := cmp.Or(cmp.Compare(m.Kind, n.Kind), cmp.Compare(m.Int, n.Int), cmp.Compare(-n.Float, -m.Float),
			strings.Compare(m.Text, n.Text), cmp.Compare(len(m.Args), len(n.Args))); c != 0 {
			return c
		}
		for i := range slices.Backward(m.Args) {
			pairs = append(pairs, [2]term.ID{m.Args[i], n.Args[i]})
		}
	}
	return 0
}

func (b *Builder) text(s string) term.ID {
	b.mem.Charge(len(s))
	return b.Add(term.Node{Kind: term.String, Sort: value.String.Name, Text: s})
}

func (b *Builder) literal(sort *value.Sort, v value.Value) term.ID {
	built := b.literals[sort]
	if built == nil {
		built = new(value.Map)
		b.literals[sort] = built
	} else if id := built.Get(value.Key(v)); id != 0 {
		return term.ID(id - 1)
	}
	store, n := b.x.db.Values, term.Node{Sort: sort.Name}
	switch sort.Kind {
	case value.KindBool:
		n.Kind, n.Int = term.Bool, int64(v)
	case value.KindI64:
		n.Kind, n.Int = term.Int, store.Int(v)
	case value.KindF64:
		n.Kind, n.Float = term.Float, store.Float(v)
	case value.KindString:
		b.mem.Charge(len(store.Bytes(v)))
		n.Kind, n.Text = term.String, string(store.Bytes(v))
	case value.KindForeign:
		n.Text, n.Args = sort.Name, []term.ID{b.literal(value.String, v)}
	case value.KindBigInt:
		n.Text, n.Args = "from-string", []term.ID{b.text(store.Digits(v))}
	case value.KindBigRat:
		numerator, denominator := store.Ratio(v)
		n.Text, n.Args = "bigrat", []term.ID{b.literal(value.BigInt, numerator), b.literal(value.BigInt, denominator)}
	case value.KindRational:
		n.Text, n.Args = "rational", b.rational(v)
	default:
		n.Kind = term.Unit
	}
	id := b.Add(n)
	*built.At(b.mem, value.Key(v)) = uint32(id) + 1
	return id
}

// rational gives the parts of a Rational as i64s if both fit, and otherwise as BigInts.
func (b *Builder) rational(v value.Value) []term.ID {
	store := b.x.db.Values
	numerator, denominator := store.Ratio(v)
	n, d := store.Big(numerator), store.Big(denominator)
	if !n.IsInt64() || !d.IsInt64() {
		return []term.ID{b.literal(value.BigInt, numerator), b.literal(value.BigInt, denominator)}
	}
	integer := func(i int64) term.ID { return b.Add(term.Node{Kind: term.Int, Sort: value.I64.Name, Int: i}) }
	return []term.ID{integer(n.Int64()), integer(d.Int64())}
}
