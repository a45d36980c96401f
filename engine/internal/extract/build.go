package extract

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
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
}

// Term is a root with its tree cost.
type Term struct {
	Root term.ID
	Cost uint64
}

// Builder starts a DAG that is charged to mem.
func (x *Extractor) Builder(mem *budget.Account) *Builder {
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

// Variants returns up to n terms of a value, cheapest first: one for each row of
// its class, over the cheapest terms of the row's arguments.
func (b *Builder) Variants(sort *value.Sort, v value.Value, n int64) []Term {
	x := b.x
	if sort.Kind != value.KindClass {
		if best, ok := b.Best(sort, v); ok {
			return []Term{best}
		}
		return nil
	}
	id := x.vertexOf(sort, v)
	x.solve()
	variants := x.variantsOf(id, b.mem)
	terms := budget.Make[Term](b.mem, int(min(n, int64(len(variants)))))
	for i := range terms {
		terms[i] = Term{b.variant(variants[i].edge), variants[i].rank.cost}
	}
	budget.Free(b.mem, &variants)
	return terms
}

type variant struct {
	edge *edge
	rank rank
}

// variantsOf lists the edges of a solved vertex that have terms, the cheapest first.
func (x *Extractor) variantsOf(id uint32, mem *budget.Account) (variants []variant) {
	for i := x.vertices[id].first; i < x.vertices[id].end; i++ {
		if e := &x.edges[i]; e.waiting == 0 {
			budget.Push(mem, &variants, variant{e, x.rankOf(i)})
		}
	}
	x.sortVariants(variants)
	return variants
}

func (x *Extractor) sortVariants(variants []variant) {
	budget.SortFunc(x.db.Budget, variants, func(p, q variant) int {
		if !p.rank.costsAs(q.rank) {
			return p.rank.compareCosts(q.rank)
		}
		if p.edge.fn != q.edge.fn {
			return strings.Compare(p.edge.fn.Name, q.edge.fn.Name)
		}
		t := x.db.Tables[p.edge.fn.Table]
		return slices.Compare(t.Row(p.edge.row), t.Row(q.edge.row))
	})
}

// variant builds an edge over the best terms of its children.
func (b *Builder) variant(e *edge) term.ID {
	for _, child := range b.x.children[e.first:e.end] {
		b.vertex(child)
	}
	return b.edge(e)
}

// vertex builds the best term of a settled vertex, children first.
func (b *Builder) vertex(root uint32) term.ID {
	type frame struct{ vertex, next uint32 }
	x := b.x
	var stack []frame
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
	budget.Free(b.mem, &stack)
	return term.ID(b.built.Get(value.Key(root)) - 1)
}

// edge builds the node of an edge whose children are built.
func (b *Builder) edge(e *edge) term.ID {
	x := b.x
	owner := x.vertices[e.vertex]
	total := uint64(0)
	x.eachPart(e, func(_ *value.Sort, _ value.Value, times uint64) { total = add(total, times) })
	if total > math.MaxInt32 {
		fault.Raise(fault.TooLarge, fault.Pos{}, "a multiset of %d elements is too large to print", total)
	}
	args := budget.Make[term.ID](b.mem, int(total))[:0]
	children := x.children[e.first:e.end]
	x.eachPart(e, func(sort *value.Sort, v value.Value, times uint64) {
		var arg term.ID
		if isVertex(sort) {
			arg, children = term.ID(b.built.Get(value.Key(children[0]))-1), children[1:]
		} else {
			arg = b.literal(sort, v)
		}
		for range times {
			b.mem.Tick()
			args = append(args, arg)
		}
	})
	b.mem.Refund(4 * cap(args)) // Add charges them
	if e.fn != nil {
		return b.Add(term.Node{Sort: owner.sort.Name, Text: e.fn.Name, Args: args})
	}
	return b.Add(b.container(owner, args))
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
