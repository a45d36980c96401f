package derive

import (
	"cmp"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// deriver builds one proof. Between its parts, a value always goes by its plain term: a class by
// the term that it was born with. A link is a proof that some other term equals a value's plain term.
type deriver struct {
	draft
	index *Index
	depth int

	// What has been worked out, so that nothing is done twice.
	classes, containers map[value.Value]proof.TermID
	added, conclusions  map[moment]proof.StepID
	unions              map[uint32]proof.StepID
	equalities          map[pair]proof.StepID
	nodes               map[history.Pos]linked
	firings             map[moment]*firing
}

type pair struct {
	sort *value.Sort
	a, b value.Value
}

// linked is a term with its link.
type linked struct {
	term proof.TermID
	link proof.StepID
}

func (x *Index) newDeriver(mem *budget.Account) *deriver {
	return &deriver{
		draft: draft{mem: mem, known: map[termKey]proof.TermID{}}, index: x,
		classes: map[value.Value]proof.TermID{}, containers: map[value.Value]proof.TermID{},
		added: map[moment]proof.StepID{}, conclusions: map[moment]proof.StepID{}, unions: map[uint32]proof.StepID{},
		equalities: map[pair]proof.StepID{}, nodes: map[history.Pos]linked{}, firings: map[moment]*firing{},
	}
}

// maxDepth bounds the recursion. A derivation can be millions of steps deep, which no stack should have to hold.
const maxDepth = 2000

// postponed unwinds a recursion that has gone too deep. Once task has been done on its own, the work can start again and will get further.
type postponed struct{ task func() }

// once returns what compute gives for a key, and remembers it.
func once[K comparable, V any](d *deriver, memo map[K]V, key K, compute func() V) V {
	v, ok := memo[key]
	if ok {
		return v
	}
	if d.depth++; d.depth > maxDepth {
		panic(&fault.Error{Kind: fault.Interrupted, Detail: postponed{func() { once(d, memo, key, compute) }}})
	}
	v = compute()
	d.mem.Charge(48)
	d.depth--
	memo[key] = v
	return v
}

// complete runs work, and whatever it postpones, until it gets through.
func (d *deriver) complete(work func()) {
	for tasks := []func(){work}; len(tasks) > 0; {
		d.depth = 0
		failure := fault.Catch(tasks[len(tasks)-1])
		if failure == nil {
			tasks = tasks[:len(tasks)-1]
		} else if later, ok := failure.Detail.(postponed); ok {
			d.mem.Charge(256)
			tasks = append(tasks, later.task)
		} else {
			panic(failure)
		}
	}
}

// plain returns a value's plain term.
func (d *deriver) plain(sort *value.Sort, v value.Value) proof.TermID {
	x := d.index
	switch {
	case sort.Kind == value.KindClass:
		return once(d, d.classes, v, func() proof.TermID { return d.birthTerm(sort, v) })
	case !sort.Merges:
		require(x.store.Holds(sort, v))
		return d.term(proof.Term{Kind: proof.Literal, Sort: sort, Value: v})
	}
	content := x.content(sort, v)
	return once(d, d.containers, v, func() proof.TermID {
		args := make([]proof.TermID, len(content))
		for i, cell := range content {
			args[i] = d.plain(cmp.Or(x.store.SortAt(sort, content, i), value.I64), cell)
		}
		return d.term(proof.Term{Kind: proof.Container, Sort: sort, Args: args})
	})
}

func (d *deriver) birthTerm(sort *value.Sort, class value.Value) proof.TermID {
	x := d.index
	if require(int(class) < len(x.births)); x.births[class] == 0 {
		return d.term(proof.Term{Kind: proof.Opaque, Sort: sort, Value: class})
	}
	f, cells := x.appendRow(nil, x.births[class])
	cells[len(cells)-1] = class
	require(f.Output == sort && x.olderThan(f, cells))
	return d.rowTerm(f, cells)
}

// arity is the number of arguments of the term of a table's row.
func arity(f *types.Func) int {
	if proof.Equational(f) {
		return len(inputs(f))
	}
	return len(inputs(f)) + 1
}

// table returns the function by which proofs know a table. All the globals of a sort have the same one.
func (d *deriver) table(f *types.Func) *types.Func { return d.index.catalog.Funcs[f.Table] }

func (d *deriver) rowTerm(f *types.Func, cells []value.Value) proof.TermID {
	args := make([]proof.TermID, arity(f))
	for col := range args {
		args[col] = d.plain(column(f, col), cells[col])
	}
	return d.apply(d.table(f), args)
}

// row proves that a row was there before a moment, in plain terms. For an equational table that is
// "output = call", and otherwise it ends in the row. If the output is anyClass, it fills one in.
func (d *deriver) row(f *types.Func, cells []value.Value, before moment) proof.StepID {
	at := d.index.find(f, cells, before)
	_, was := d.index.appendRow(nil, at)
	last := len(cells) - 1
	if f.Constructor && cells[last] == anyClass {
		cells[last] = was[last]
	}
	links := make([]proof.StepID, len(cells))
	for col := range cells {
		links[col] = d.equal(column(f, col), was[col], cells[col])
	}
	return d.restate(f, d.addition(at), links)
}

// restate turns the proof of a row into that of the row with each cell rewritten by its link.
func (d *deriver) restate(f *types.Func, p proof.StepID, links []proof.StepID) proof.StepID {
	if !proof.Equational(f) {
		return d.rewrite(p, links)
	}
	last := len(links) - 1
	return d.trans(d.sym(links[last]), d.rewrite(p, links[:last]))
}

// addition proves the row that was added at a moment, as row does.
func (d *deriver) addition(at moment) proof.StepID {
	return once(d, d.added, at, func() proof.StepID {
		x := d.index
		switch kind, _ := history.Split(x.log.At(at.pos())); kind {
		case history.Fired, history.Merged:
			return d.firedRow(at)
		case history.Made, history.Put:
			return d.statedRow(at)
		default:
			f, cells := x.appendRow(nil, at)
			right := d.rowTerm(f, cells)
			if proof.Equational(f) {
				return d.unexplained(at, d.plain(f.Output, cells[len(cells)-1]), right)
			}
			return d.unexplained(at, right, right)
		}
	})
}

// unexplained is the step for a record that no rule's action accounts for.
func (d *deriver) unexplained(at moment, left, right proof.TermID) proof.StepID {
	source, place := d.index.origin(at.pos())
	s := proof.Step{Kind: proof.Assumed, Left: left, Right: right}
	switch source {
	case history.Command:
		s.Kind, s.Place = proof.Given, place
	case history.Loading:
		s.Note = "it was there before recording began"
	case history.InMerge:
		s.Note = "a primitive or a default in a merge expression added it"
	default:
		s.Note = "a primitive or a default in the actions of the rule " + d.index.ruleLayout(int(source-history.InRule)).rule.Name + " added it"
	}
	return d.step(s, stepFacts{true, at})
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
		// All the unions come first, so that postponing one of them wastes no step.
		d.index.forest.path(a, b, func(number uint32, _ bool) { d.union(sort, number) })
		p := same
		d.index.forest.path(a, b, func(number uint32, reversed bool) {
			if reversed {
				p = d.trans(p, d.sym(d.union(sort, number)))
			} else {
				p = d.trans(p, d.union(sort, number))
			}
		})
		return p
	})
}

// union proves an edge of the forest, from its a to its b.
func (d *deriver) union(sort *value.Sort, number uint32) proof.StepID {
	d.mem.Tick()
	return once(d, d.unions, number, func() proof.StepID {
		x, e := d.index, d.index.forest.edges[number-1]
		pos := e.at.pos()
		switch kind, id := history.Split(x.log.At(pos)); kind {
		case history.Joined:
			return d.unexplained(e.at, d.plain(sort, e.a), d.plain(sort, e.b))
		case history.Unite:
			a, b := d.node(x.referent(pos+1), sort), d.node(x.referent(pos+2), sort)
			return d.trans(d.trans(d.sym(a.link), d.unexplained(e.at, a.term, b.term)), b.link)
		case history.Congruent:
			var room []value.Value
			f := x.table(id)
			key := x.log.Words(pos+3, len(inputs(f)), &room)
			require(f.Output == sort && f.Constructor)
			return d.trans(d.row(f, append(slices.Clone(key), e.a), e.at), d.sym(d.row(f, append(slices.Clone(key), e.b), e.at)))
		case history.Fired:
			if l, _ := x.traced(e.at); l.program.Ops[e.at.op()].Kind == types.Union {
				return d.firedUnion(e.at)
			}
		default:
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

// replacement proves that a container equals one of its successors, in one step however many came between.
func (d *deriver) replacement(sort *value.Sort, old, next value.Value) proof.StepID {
	x, then := d.index, moment(0)
	for v := old; v != next; {
		var more bool
		v, then, more = x.successor(v, never)
		require(more)
	}
	// At that moment the successor's elements were canonical, so each old one had become exactly one of them.
	canonical := func(inner *value.Sort, v value.Value) pair {
		if inner.Kind == value.KindClass {
			v = x.forest.root(v, then)
		}
		for more := inner.IsContainer(); more; {
			v, _, more = x.successor(v, then)
		}
		return pair{sort: inner, a: v}
	}
	partners, content := map[pair]value.Value{}, x.content(sort, next)
	d.mem.Spend(4 * len(content))
	for i, v := range content {
		if inner := x.store.SortAt(sort, content, i); inner != nil && inner.Merges {
			partners[canonical(inner, v)] = v
		}
	}
	var links []proof.StepID
	content = x.content(sort, old)
	for i, v := range content {
		if inner := x.store.SortAt(sort, content, i); inner != nil && inner.Merges {
			if partner, ok := partners[canonical(inner, v)]; ok { // a map's value may have been displaced
				links = append(links, d.equal(inner, v, partner))
			}
		}
		d.mem.Spend(4)
	}
	return d.elements(d.plain(sort, old), d.plain(sort, next), links)
}

// elements shows that two containers are equal, given the links between their elements.
func (d *deriver) elements(left, right proof.TermID, links []proof.StepID) proof.StepID {
	if left == right {
		return same
	}
	seen := map[proof.TermID]bool{}
	links = slices.DeleteFunc(links, func(link proof.StepID) bool {
		if link == same || d.Steps[link].Left == d.Steps[link].Right || seen[d.Steps[link].Left] {
			return true
		}
		seen[d.Steps[link].Left] = true
		return false
	})
	return d.step(proof.Step{Kind: proof.Elements, Left: left, Right: right, Premises: links}, stepFacts{})
}
