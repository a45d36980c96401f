package derive

import (
	"encoding/binary"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/proof"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A command's primitive ran on classes, which no longer tell (N 4) from a term that some rule had made equal to it.
// So it runs again on the terms that were written. If the result is a term of the value that was recorded, the command
// can be quoted with that term. Otherwise the result is assumed, with all the unions that it may have depended on.

// application is a primitive's call in a command.
type application struct {
	written
	// effects has the rows and unions that the call has brought about, as it does on terms.
	effects map[moment]effect
}

// effect is a conclusion, with the links of a row's key or of a union's sides.
type effect struct {
	left, right proof.TermID
	links       []proof.StepID
}

// denotation says that a term has stood for a class since a moment. The link leads to that class's plain term.
type denotation struct {
	class value.Value
	link  proof.StepID
	since moment
}

// denote notes the earliest class that a term has stood for.
func (d *deriver) denote(term linked, class value.Value, at moment) {
	extend(d.mem, &d.denotations, int(term.term)+1)
	if known := &d.denotations[term.term]; known.since == 0 || at < known.since {
		*known = denotation{class, term.link, max(at, 1)}
	}
}

// arguments returns those of a node that is a call.
func (d *deriver) arguments(node history.Pos) []written {
	x := d.index
	switch kind, id := history.Split(x.log.At(node)); kind {
	case history.Found:
		return d.keyAt(node+2, x.table(id))
	default:
		require(kind == history.Applied || kind == history.Pack)
		return d.nodesAt(node+3, int(x.log.At(node+2)), func(_ int, arg history.Pos) *value.Sort { return x.sortAt(arg) })
	}
}

// packers names the primitives that earlier releases recorded as Pack.
var packers = map[value.Kind]string{value.KindVec: "vec-of", value.KindSet: "set-of", value.KindPair: "pair", value.KindMaybe: "maybe-some"}

func (d *deriver) application(pos history.Pos) *application {
	return once(d, d.applications, pos, func() *application {
		x, args := d.index, d.arguments(pos)
		sort, result := x.sortAt(pos), x.log.At(pos+1)
		d.mem.Charge(64 + 20*len(args))
		terms, links, cells := d.unzip(args)
		sorts := make([]*value.Sort, len(args))
		for i, term := range terms {
			sorts[i] = d.Terms[term].Sort
		}
		var p *prim.Instance
		if kind, _ := history.Split(x.log.At(pos)); kind == history.Pack {
			p = x.code(pos, d.mem).Builtin(packers[sort.Kind], sorts, sort)
		} else {
			p = x.code(pos+4+history.Pos(len(args)), d.mem).Primitive(sorts, sort, cells)
		}
		plain := linked{d.plain(sort, result), same}
		if !proof.Momentary(p, sorts) && !slices.ContainsFunc(links, func(link proof.StepID) bool { return link != same }) {
			return &application{written: d.express(pos, plain, proof.Expr{Prim: p}, args)}
		}
		if proof.Transparent(p, sorts) {
			if r := d.newRerun(pos); r.run(p, args, sort, result) {
				return &application{d.express(pos, r.result, proof.Expr{Prim: p, Premises: r.premises}, args), r.effects}
			}
		}
		s := proof.Step{
			Kind: proof.Assumed, Left: d.term(proof.Term{Kind: proof.Call, Sort: sort, Prim: p, Args: terms}), Right: plain.term,
			Premises: d.grounds(pos, args), Command: commandAt(d, pos), Note: "it held when the command ran",
		}
		assumed := []proof.StepID{d.step(s, stepFacts{exists: true})}
		return &application{written: d.express(pos, plain, proof.Expr{Prim: p, Premises: assumed}, args)}
	})
}

// rerun runs a primitive on terms, and answers its calls from what the history says that it did.
//
// It deals in three kinds of cell. Besides the recorded values there are symbols, in which a class is the number of a
// term, and images, in which it is the root that it had at the time. A symbol fits a value if they have the same image.
type rerun struct {
	*deriver
	began moment
	// touches has the first that the history has for each call or union of images.
	touches map[string]*touch
	// local has the terms whose classes are known from this very call.
	local  map[proof.TermID]denotation
	images map[symbol]value.Value
	linked map[pair]proof.StepID

	result   linked
	premises []proof.StepID
	effects  map[moment]effect
	// stuck says that the primitive does something on terms that it did not do on classes.
	stuck bool
}

// symbol is a cell of a sort, which is a recorded value instead if isValue is set.
type symbol struct {
	sort    *value.Sort
	cell    value.Value
	isValue bool
}

func (d *deriver) newRerun(node history.Pos) *rerun {
	d.mem.Charge(512)
	touches, began := d.touches(node)
	r := &rerun{
		deriver: d, began: began, touches: map[string]*touch{}, local: map[proof.TermID]denotation{},
		images: map[symbol]value.Value{}, linked: map[pair]proof.StepID{}, effects: map[moment]effect{},
	}
	for i := range slices.Backward(touches) {
		t, key := &touches[i], touches[i].cells
		if t.f != nil {
			key = key[:len(key)-1]
		}
		r.touches[r.name(t.f, key, true)] = t
	}
	return r
}

// run reports whether the primitive gives a term of the recorded result.
func (r *rerun) run(p *prim.Instance, args []written, sort *value.Sort, result value.Value) bool {
	cells := budget.Make[value.Value](r.mem, len(args))
	for i, arg := range args {
		cells[i] = r.symbolOf(arg.term)
		r.learn(arg.linked, arg.value)
	}
	env := prim.Env{Store: r.index.store, Budget: r.mem.Budget, Access: prim.Reads | prim.Writes, Proxy: r}
	cell, ok := p.Apply(&env, p, cells)
	if !ok || r.stuck || r.image(symbol{sort, cell, false}) != r.image(symbol{sort, result, true}) {
		return false
	}
	r.result = linked{r.termOf(sort, cell), r.link(sort, cell, result)}
	return true
}

func (r *rerun) learn(term linked, v value.Value) {
	if r.Terms[term.term].Sort.Kind == value.KindClass {
		r.mem.Charge(entryBytes)
		r.local[term.term] = denotation{class: v, link: term.link}
	}
}

func (r *rerun) denotation(term proof.TermID) denotation {
	if known, ok := r.local[term]; ok {
		return known
	}
	require(int(term) < len(r.denotations) && r.denotations[term].since != 0)
	return r.denotations[term]
}

// mapContent returns a container with each cell that may hold classes replaced.
func (d *deriver) mapContent(sort *value.Sort, content []value.Value, replace func(inner *value.Sort, cell value.Value) value.Value) value.Value {
	store := d.index.store
	d.mem.Spend(4 * len(content))
	cells := budget.Clone(d.mem, content)
	defer budget.Free(d.mem, &cells)
	for i, cell := range content {
		if inner := store.SortAt(sort, content, i); inner != nil && inner.Merges {
			cells[i] = replace(inner, cell)
		}
	}
	draft := store.Draft(sort, len(cells))
	draft.Add(cells...)
	return draft.Normalize()
}

func (d *deriver) symbolOf(id proof.TermID) value.Value {
	switch t := d.Terms[id]; t.Kind {
	case proof.Literal:
		return t.Value
	case proof.Container:
		return once(d, d.symbols, id, func() value.Value {
			cells := budget.Make[value.Value](d.mem, len(t.Args))
			defer budget.Free(d.mem, &cells)
			for i, arg := range t.Args {
				cells[i] = d.symbolOf(arg)
			}
			return d.mapContent(t.Sort, cells, func(_ *value.Sort, cell value.Value) value.Value { return cell })
		})
	default:
		return value.Value(id)
	}
}

func (d *deriver) termOf(sort *value.Sort, cell value.Value) proof.TermID {
	switch {
	case sort.Kind == value.KindClass:
		return proof.TermID(cell)
	case !sort.Merges:
		return d.plain(sort, cell)
	}
	return once(d, d.symbolTerms, cell, func() proof.TermID { return d.containerTerm(sort, cell, d.termOf) })
}

func (r *rerun) image(s symbol) value.Value {
	switch {
	case !s.sort.Merges:
		return s.cell
	case s.sort.IsContainer():
		return once(r.deriver, r.images, s, func() value.Value {
			return r.mapContent(s.sort, r.index.content(s.sort, s.cell), func(inner *value.Sort, cell value.Value) value.Value {
				return r.image(symbol{inner, cell, s.isValue})
			})
		})
	case !s.isValue:
		s.cell = r.denotation(proof.TermID(s.cell)).class
	}
	return r.index.classes.root(s.cell, r.began)
}

// name identifies a table's call, or a union if there is no table, by the images of its cells.
func (r *rerun) name(f *types.Func, cells []value.Value, areValues bool) string {
	r.mem.Charge(entryBytes + 4*len(cells))
	r.mem.Spend(8 + len(cells))
	var name []byte
	if f != nil {
		name = binary.LittleEndian.AppendUint32([]byte{0}, uint32(f.Table))
	}
	for col, cell := range cells {
		sort := anyClassSort
		if f != nil {
			sort = column(f, col)
		}
		name = binary.LittleEndian.AppendUint32(name, uint32(r.image(symbol{sort, cell, areValues})))
	}
	return string(name)
}

var anyClassSort = &value.Sort{Kind: value.KindClass, Merges: true}

// link proves that a symbol's term equals the plain term of a value that it fits.
func (r *rerun) link(sort *value.Sort, cell, v value.Value) proof.StepID {
	term, plain := r.termOf(sort, cell), r.plain(sort, v)
	if term == plain {
		return same
	}
	if !sort.IsContainer() {
		known := r.denotation(term)
		return r.trans(known.link, r.equal(sort, known.class, v))
	}
	return once(r.deriver, r.linked, pair{sort, cell, v}, func() proof.StepID {
		var links []proof.StepID
		partners := map[symbol]value.Value{}
		r.eachElement(sort, v, func(inner *value.Sort, element value.Value) {
			image := symbol{inner, r.image(symbol{inner, element, true}), true}
			// Two elements are equal only if an earlier primitive of the same command has united them.
			if partner, ok := partners[image]; ok && partner != element {
				budget.Push(r.mem, &links, r.link(inner, r.symbolOf(r.plain(inner, element)), partner))
			} else {
				r.mem.Charge(entryBytes)
				partners[image] = element
			}
		})
		r.eachElement(sort, cell, func(inner *value.Sort, element value.Value) {
			if partner, ok := partners[symbol{inner, r.image(symbol{inner, element, false}), true}]; ok { // a map's value may have been displaced
				budget.Push(r.mem, &links, r.link(inner, element, partner))
			}
		})
		return r.elements(term, plain, links)
	})
}

// Call answers a primitive's call of a table.
func (r *rerun) Call(table int, key []value.Value) (value.Value, bool) {
	f := r.index.table(table)
	t := r.touches[r.name(f, key, false)]
	if r.stuck = r.stuck || t == nil || !t.read && !f.Constructor; r.stuck {
		return 0, false
	}
	terms, links := make([]proof.TermID, len(key)), make([]proof.StepID, len(key))
	for col, cell := range key {
		terms[col], links[col] = r.termOf(column(f, col), cell), r.link(column(f, col), cell, t.cells[col])
	}
	var out linked
	if proof.Symbolic(f) {
		out = r.call(f, terms, links, t.cells, !t.read, r.began)
		r.affect(t, effect{out.term, out.term, links})
	} else {
		var row proof.StepID
		out, row = r.lookup(f, links, t.cells, r.began)
		budget.Push(r.mem, &r.premises, row)
	}
	if class := t.cells[len(key)]; f.Output.Kind == value.KindClass {
		r.learn(out, class)
		r.denote(out, class, t.at)
	}
	return r.symbolOf(out.term), true
}

// Union notes a primitive's union, if that was one that changed the database.
func (r *rerun) Union(sort *value.Sort, a, b value.Value) {
	if t := r.touches[r.name(nil, []value.Value{a, b}, false)]; t != nil {
		r.affect(t, effect{proof.TermID(a), proof.TermID(b), []proof.StepID{r.link(sort, a, t.cells[0]), r.link(sort, b, t.cells[1])}})
	}
}

func (r *rerun) affect(t *touch, e effect) {
	if _, known := r.effects[t.at]; !known && !t.read {
		r.mem.Charge(2*entryBytes + 4*len(e.links))
		r.effects[t.at] = e
	}
}

// Allows reports whether a primitive that another calls can run on terms.
func (r *rerun) Allows(p *prim.Instance) bool {
	r.stuck = r.stuck || !proof.Transparent(p, nil)
	return !r.stuck
}
