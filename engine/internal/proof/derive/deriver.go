package derive

import (
	"slices"
	"unsafe"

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
	index     *Index
	shortener shortener
	// depth is that of the recursion, and deepest the most that its stack has been charged for.
	depth, deepest int
	// result pays for what the finished proof shares with its draft.
	result *budget.Account

	// What has been worked out, so that nothing is done twice.
	classes, containers map[value.Value]proof.TermID
	added, conclusions  map[moment]proof.StepID
	rows                map[moment]stated
	unions              map[uint32]proof.StepID
	equalities          map[pair]proof.StepID
	firings             map[moment]*firing
	paths               map[value.Value]*paths // by root
	finals              map[value.Value]value.Value

	// The same for the expressions of commands.
	commands     map[history.Pos]*proof.Command
	nodes        map[history.Pos]written
	applications map[history.Pos]*application
	grounded     map[history.Pos][]proof.StepID
	denotations  []denotation // by term
	symbols      map[proof.TermID]value.Value
	symbolTerms  map[value.Value]proof.TermID
}

// entryBytes is what an entry of a map is charged, if its key and its value take up to 32 bytes. That covers the
// time at which the map grows.
const entryBytes = 80

type pair struct {
	sort *value.Sort
	a, b value.Value
}

// linked is a term with its link.
type linked struct {
	term proof.TermID
	link proof.StepID
}

// stated proves a row in the terms with which it was added. The links lead from those to the plain terms of its
// cells, and lack the output's if the row is that of a new class.
type stated struct {
	step  proof.StepID
	links []proof.StepID
}

func (x *Index) newDeriver(mem *budget.Account) *deriver {
	d := &deriver{
		draft: draft{mem: mem, known: map[uint64]proof.TermID{}}, index: x,
		classes: map[value.Value]proof.TermID{}, containers: map[value.Value]proof.TermID{},
		added: map[moment]proof.StepID{}, conclusions: map[moment]proof.StepID{}, rows: map[moment]stated{},
		unions: map[uint32]proof.StepID{}, equalities: map[pair]proof.StepID{}, firings: map[moment]*firing{},
		paths: map[value.Value]*paths{}, finals: map[value.Value]value.Value{},
		commands: map[history.Pos]*proof.Command{}, nodes: map[history.Pos]written{}, applications: map[history.Pos]*application{},
		grounded: map[history.Pos][]proof.StepID{}, symbols: map[proof.TermID]value.Value{}, symbolTerms: map[value.Value]proof.TermID{},
	}
	d.shortener = newShortener(&d.draft)
	return d
}

// maxDepth bounds the recursion. A derivation can be millions of steps deep, which no stack should have to hold.
const maxDepth = 2000

// stackPerLevel is what a level of the recursion is charged.
const stackPerLevel = 2 << 10

// borrow charges n bytes that are about to be allocated, until the function that it returns is called.
// What outlives that call is charged again once it is complete, since postponed work makes it anew.
func (d *deriver) borrow(n int) (giveBack func()) {
	d.mem.Charge(n)
	return func() { d.mem.Refund(n) }
}

// postponed unwinds a recursion that has gone too deep. Once task has been done on its own, the work can start again and will get further.
type postponed struct{ task func() }

// once returns what compute gives for a key, and remembers it.
func once[K comparable, V any](d *deriver, memo map[K]V, key K, compute func() V) V {
	v, ok := memo[key]
	if d.mem.Spend(2); ok {
		return v
	}
	if d.depth++; d.depth > maxDepth {
		panic(&fault.Error{Kind: fault.Interrupted, Detail: postponed{func() { once(d, memo, key, compute) }}})
	}
	if d.depth > d.deepest {
		d.mem.Charge(stackPerLevel)
		d.deepest++
	}
	v = compute()
	d.mem.Charge(5 * int(unsafe.Sizeof(key)+unsafe.Sizeof(v)+4) / 2)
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
		term := once(d, d.classes, v, func() proof.TermID { return d.birthTerm(sort, v) })
		require(d.Terms[term].Sort == sort)
		return term
	case !sort.Merges:
		require(x.store.Holds(sort, v))
		return d.term(proof.Term{Kind: proof.Literal, Sort: sort, Value: v})
	}
	require(x.store.Holds(sort, v))
	return once(d, d.containers, v, func() proof.TermID { return d.containerTerm(sort, v, d.plain) })
}

func (d *deriver) birthTerm(sort *value.Sort, class value.Value) (term proof.TermID) {
	x := d.index
	if require(int(class) < len(x.births)); x.births[class] == 0 {
		term = d.term(proof.Term{Kind: proof.Opaque, Sort: sort, Value: class})
	} else {
		f, cells := x.appendRow(nil, x.births[class])
		cells[len(cells)-1] = class
		require(f.Output == sort && x.olderThan(f, cells))
		term = d.rowTerm(f, cells)
	}
	d.denote(linked{term, same}, class, x.births[class])
	return term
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
		f, _ := d.index.appendRow(nil, at)
		row := d.asAdded(at)
		if len(row.links) == len(inputs(f)) {
			return d.existence(d.rewrite(row.step, row.links))
		}
		return d.restate(f, row.step, row.links)
	})
}

// asAdded proves the row that was added at a moment, in the terms of whatever added it.
func (d *deriver) asAdded(at moment) stated {
	return once(d, d.rows, at, func() (row stated) {
		switch kind, _ := history.Split(d.index.log.At(at.pos())); {
		case isTraced(kind):
			row = d.firedRow(at)
		case kind == history.Made || kind == history.Put:
			row = d.statedRow(at)
		default:
			row = d.passingRow(at)
		}
		d.mem.Charge(4 * cap(row.links))
		return row
	})
}

func (d *deriver) sames(n int) []proof.StepID { return slices.Repeat([]proof.StepID{same}, n) }
