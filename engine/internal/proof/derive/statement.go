package derive

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// written is an expression of a command, with the term that its text stands for and the value that it had.
type written struct {
	linked
	value value.Value
	expr  proof.ExprID
	// rests bounds the number of premises in the expression and its arguments.
	rests int
	// vague says that an earlier release has recorded a part of it by its class alone.
	vague bool
}

// mostRests is how many premises an expression may rest on before those around it cite it as one.
const mostRests = 16

// isOld reports whether a record was written by a release that did not keep the text of commands.
func (x *Index) isOld(pos history.Pos) bool {
	_, found := x.latest(history.Text, pos)
	return !found
}

// sortAt returns the sort of a node.
func (x *Index) sortAt(pos history.Pos) *value.Sort {
	kind, id := history.Split(x.log.At(pos))
	if kind == history.Found || kind == history.Made {
		return x.table(id).Output
	}
	require((kind == history.Leaf || kind == history.Pack || kind == history.Applied) && id < len(x.store.Sorts))
	return x.store.Sorts[id]
}

// node returns a node of a command's statement as it was written.
func (d *deriver) node(pos history.Pos, sort *value.Sort) written {
	x := d.index
	require(x.sortAt(pos) == sort)
	return once(d, d.nodes, pos, func() (w written) {
		switch kind, id := history.Split(x.log.At(pos)); kind {
		case history.Leaf:
			v := x.log.At(pos + 1)
			w = d.express(pos, linked{d.plain(sort, v), same}, proof.Expr{}, nil)
			w.vague = sort.Merges && x.isOld(pos)
		case history.Found, history.Made:
			w = d.tableNode(pos, x.table(id), kind == history.Made)
		default:
			w = d.application(pos).written
		}
		if w.value = x.log.At(pos + 1); sort.Kind == value.KindClass {
			d.denote(w.linked, w.value, momentOf(pos, 0, 0))
		}
		if w.rests > mostRests {
			again := d.quote(momentOf(pos, 0, 0), w.term, w.term, nil, w)
			w.expr, w.rests = d.express(pos, w.linked, proof.Expr{Premises: []proof.StepID{again}}, nil).expr, 1
		}
		return w
	})
}

// express adds an expression of the command at a position. It fills in the term and the arguments.
func (d *deriver) express(pos history.Pos, result linked, e proof.Expr, args []written) written {
	w := written{linked: result, expr: proof.ExprID(len(d.Exprs)), rests: len(e.Premises)}
	for _, arg := range args {
		w.rests, w.vague = w.rests+arg.rests, w.vague || arg.vague
	}
	e.Command, e.Term, e.Args = commandAt(d, pos), result.term, d.exprsOf(args)
	d.mem.Charge(4 * len(e.Premises))
	budget.Push(d.mem, &d.Exprs, e)
	return w
}

func (d *deriver) tableNode(pos history.Pos, f *types.Func, made bool) written {
	at, args := momentOf(pos, 0, 0), d.keyAt(pos+2, f)
	terms, links, cells := d.unzip(args)
	if cells = append(cells, d.index.log.At(pos+1)); proof.Symbolic(f) {
		return d.express(pos, d.call(f, terms, links, cells, made, at), proof.Expr{Func: f}, args)
	}
	out, row := d.lookup(f, links, cells, at)
	return d.express(pos, out, proof.Expr{Func: f, Premises: []proof.StepID{row}}, args)
}

// call links the call of an equational table at some terms to the output of its row, which was made or found at a moment.
func (d *deriver) call(f *types.Func, args []proof.TermID, links []proof.StepID, cells []value.Value, made bool, at moment) linked {
	call := d.apply(d.table(f), args)
	link := same
	if call != d.plain(f.Output, cells[len(args)]) {
		if link = d.congruence(call, links); !made {
			link = d.trans(link, d.sym(d.row(f, cells, at)))
		}
	}
	return linked{call, link}
}

// lookup proves a function's row whose key has the terms at which some links start. It returns the output as it was
// written when the row was added, since any other term of its class would bring in unions that the command did not need.
func (d *deriver) lookup(f *types.Func, key []proof.StepID, cells []value.Value, before moment) (out linked, row proof.StepID) {
	at := d.index.find(f, cells, before)
	_, was := d.index.appendRow(nil, at)
	added, last := d.asAdded(at), len(key)
	links := d.sames(len(cells))
	for col := range cells {
		links[col] = d.trans(added.links[col], d.equal(column(f, col), was[col], cells[col]))
	}
	if out = (linked{d.Steps[added.step].Left, links[last]}); !proof.Equational(f) {
		out.term = d.Terms[d.Steps[added.step].Right].Args[last]
	}
	for col, link := range key {
		if links[col] = d.trans(links[col], d.sym(link)); links[col] != same {
			links[col] = d.shortener.shorten(links[col], 0)
		}
	}
	links[last] = same
	return out, d.restate(f, added.step, links)
}

// nodesAt returns the nodes that n references from a position on refer to.
func (d *deriver) nodesAt(pos history.Pos, n int, sortOf func(i int, node history.Pos) *value.Sort) []written {
	require(n <= int(d.index.log.Len()-pos))
	node := func(i int) written {
		d.mem.Tick()
		referent := d.index.referent(pos + history.Pos(i))
		return d.node(referent, sortOf(i, referent))
	}
	for i := range n { // first of all, so that postponing one of them wastes no room
		node(i)
	}
	nodes := budget.Make[written](d.mem, n)
	for i := range nodes {
		nodes[i] = node(i)
	}
	return nodes
}

func (d *deriver) keyAt(pos history.Pos, f *types.Func) []written {
	return d.nodesAt(pos, len(inputs(f)), func(col int, _ history.Pos) *value.Sort { return column(f, col) })
}

func (d *deriver) unzip(nodes []written) (terms []proof.TermID, links []proof.StepID, cells []value.Value) {
	terms, links, cells = make([]proof.TermID, len(nodes)), make([]proof.StepID, len(nodes)), make([]value.Value, len(nodes), len(nodes)+1)
	for i, node := range nodes {
		terms[i], links[i], cells[i] = node.term, node.link, node.value
	}
	return terms, links, cells
}

func (d *deriver) exprsOf(nodes []written) []proof.ExprID {
	ids := budget.Make[proof.ExprID](d.mem, len(nodes))
	for i := range nodes {
		ids[i] = nodes[i].expr
	}
	return ids
}

const vagueNote = "an earlier release recorded this command by its values, so it may have named other terms of the same classes"

// quote is the step for what a command has said of some operands at a moment. F is the function that it has set, if any.
func (d *deriver) quote(at moment, left, right proof.TermID, f *types.Func, operands ...written) proof.StepID {
	s := proof.Step{Kind: proof.Given, Left: left, Right: right, Func: f, Command: commandAt(d, at.pos()), Operands: d.exprsOf(operands)}
	if slices.ContainsFunc(operands, func(w written) bool { return w.vague }) {
		s = proof.Step{Kind: proof.Assumed, Left: left, Right: right, Command: s.Command, Note: vagueNote}
	}
	return d.step(s, stepFacts{true, at})
}

// statedRow proves the row that a command added at a moment, as it was written.
func (d *deriver) statedRow(at moment) stated {
	pos := at.pos()
	kind, id := history.Split(d.index.log.At(pos))
	f := d.index.table(id)
	key := d.keyAt(pos+2, f)
	terms, links, _ := d.unzip(key)
	if kind == history.Made {
		require(f.Constructor)
		call := d.node(pos, f.Output)
		return stated{d.quote(at, call.term, call.term, nil, call), links}
	}
	out := d.node(d.index.referent(pos+2+history.Pos(len(key))), f.Output)
	left, right := d.sides(f, append(terms, out.term))
	if links = append(links, out.link); f.Constructor {
		return stated{d.quote(at, left, right, nil, out, d.express(pos, linked{right, same}, proof.Expr{Func: f}, key)), links}
	}
	return stated{d.quote(at, left, right, f, append(key, out)...), links}
}

// statedUnion proves the union that a command made at a moment.
func (d *deriver) statedUnion(at moment, sort *value.Sort) proof.StepID {
	a, b := d.node(d.index.referent(at.pos()+1), sort), d.node(d.index.referent(at.pos()+2), sort)
	return d.trans(d.trans(d.sym(a.link), d.quote(at, a.term, b.term, nil, a, b)), b.link)
}

// sides returns what adding a row concludes. The terms lack the output if a constructor's call is just made.
func (d *deriver) sides(f *types.Func, terms []proof.TermID) (left, right proof.TermID) {
	right = d.apply(d.table(f), terms[:arity(f):arity(f)])
	if len(terms) > arity(f) {
		return terms[arity(f)], right
	}
	return right, right
}
