// Package subquery computes negations and aggregates for a search.
//
// The search calls each as it would a primitive, with the values of the variables that are fixed inside it. An
// operator finds the matches for those values in the cheapest way that its shape allows (source.go), and folds them
// (total.go). It remembers the results that took work until one of its tables changes. So each match is visited once,
// however often the search comes back to the same values, and not at all in a later search.
//
// Nothing that a program can observe depends on what is remembered. The way of finding matches depends only on the
// query, so finding them again interns no value that the first time did not.
package subquery

import (
	"cmp"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/join/exec"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Search is a join that runs inside another.
type Search interface {
	// Match gives a sink, which may be nil, all matches for the values that the query's Consts now have. It returns their number.
	Match(exec.Sink) int64
	Close()
}

// Operators has one for each subquery of a query. The zero value has none.
type Operators struct {
	list  []*operator
	bound *types.Query
	mem   *budget.Account
}

// Bind returns a copy of a query whose subqueries can be called, between Open and Rest. The copy shares the
// query's Consts. Until Close, which must follow, it returns the same copy again.
func Bind[S Search](all *Operators, d *db.DB, q *types.Query, newSearch func(*db.DB, *types.Query) S) *types.Query {
	if !q.Nests || all.bound != nil {
		return cmp.Or(all.bound, q)
	}
	all.Close()
	bound, mem := *q, d.Budget.Open()
	all.mem = mem
	bound.Calls = budget.Clone(mem, q.Calls)
	for i := range bound.Calls {
		call := &bound.Calls[i]
		if call.Subquery == nil {
			continue
		}
		o := newOperator(d, call, q.SeesSubsumed, mem)
		o.newSearch = func(q *types.Query) Search { return newSearch(d, q) }
		call.Prim = &prim.Instance{Def: &prim.Def{Name: call.Prim.Name, Apply: o.apply}, Out: o.sort, Operator: &prim.Operator{Estimate: o.estimate()}}
		if key, ok := o.keyArguments(); ok {
			args := make([]types.Reg, len(key))
			for j, arg := range key {
				args[j] = call.Args[arg]
			}
			call.Args, o.params, call.Prim.Operator.Sift = args, o.source.key, o.antiJoin
		}
		all.list = append(all.list, o)
	}
	all.bound = &bound
	return all.bound
}

// Open readies the operators for a search of the rows that queries now see.
func (all *Operators) Open() {
	for _, o := range all.list {
		o.open()
	}
}

// Rest lets go of the tables' arrays.
func (all *Operators) Rest() {
	for _, o := range all.list {
		o.source.rest()
	}
}

// Close refunds the operators.
func (all *Operators) Close() {
	if all.mem == nil {
		return
	}
	for _, o := range all.list {
		if o.forget(); o.search != nil {
			o.search.Close()
		}
	}
	all.mem.Close()
	*all = Operators{}
}

// operator computes one subquery.
type operator struct {
	db   *db.DB
	kind types.SubqueryKind
	sort *value.Sort
	// query is the subquery's own copy. Its Consts from literals on are the params that the join is to take as given.
	query    types.Query
	literals int
	params   []types.Reg
	regs     []value.Value

	// tables lists all that it reads, at any depth, and states has theirs as the results were computed.
	tables []*db.Table
	states []db.TableState
	// volatile says that a primitive inside may read other tables, so that a result is good for one search only.
	volatile bool
	results  keyed
	// countedIn is the allowance of the last search, if it had one.
	countedIn *budget.Allowance

	way       way
	source    source
	search    Search
	newSearch func(*types.Query) Search
	total     total
}

const operatorBytes = 2048

func newOperator(d *db.DB, call *types.Call, seesSubsumed bool, mem *budget.Account) *operator {
	s := call.Subquery
	mem.Charge(operatorBytes + 24*(len(s.Params)+len(s.Query.Consts)))
	o := &operator{db: d, kind: s.Kind, sort: call.Prim.Out, query: *s.Query, literals: len(s.Query.Consts), params: s.Params}
	o.query.SeesSubsumed, o.query.Consts = seesSubsumed, slices.Clone(s.Query.Consts)
	o.regs, o.total = budget.Make[value.Value](mem, s.Query.Regs), total{kind: s.Kind, sort: o.sort, fold: s.Fold}
	o.results.init(d.Budget, len(s.Params)+1)
	s.Query.EachQuery(func(q *types.Query) {
		mem.Spend(len(q.Atoms) + len(q.Calls))
		for _, atom := range q.Atoms {
			budget.Push(mem, &o.tables, d.Tables[atom.Table])
		}
		o.volatile = o.volatile || q.Access != 0 && slices.ContainsFunc(q.Calls, func(c types.Call) bool {
			return c.Subquery == nil && (c.Prim.Needs != 0 || c.Prim.Calls())
		})
	})
	slices.SortFunc(o.tables, func(a, b *db.Table) int { return a.ID - b.ID })
	o.tables = slices.Compact(o.tables)
	o.states = budget.Make[db.TableState](mem, len(o.tables))
	o.choose(mem)
	return o
}

// estimate tells the join to put off a subquery that may take long or fail, until the cheaper facts have accepted its arguments.
func (o *operator) estimate() prim.Estimate {
	const steps = 1024
	if o.way == byTable && (o.kind != types.Sum || o.sort == value.I64 || o.sort == value.F64) {
		return nil
	}
	return func(*prim.Env, *prim.Instance, []value.Value) int { return steps }
}

func (o *operator) skip() rowset.Skip {
	if o.query.SeesSubsumed {
		return rowset.OnlyDead
	}
	return rowset.DeadOrHidden
}

func (o *operator) open() {
	stale := o.volatile
	// The steps that count against a request's allowance must not depend on what earlier requests have left here.
	if allowance := o.db.Budget.Allowance; allowance != o.countedIn {
		stale, o.countedIn = stale || allowance != nil, allowance
	}
	o.db.Budget.Spend(1 + len(o.tables)/4)
	for i, t := range o.tables {
		if state := t.State(); state != o.states[i] {
			stale, o.states[i] = true, state
		}
	}
	if renumberings := o.db.Renumberings(); stale || renumberings != o.results.renumberings {
		o.forget()
		o.results.renumberings = renumberings
	}
	for _, c := range o.query.Consts[:o.literals] {
		o.regs[c.Reg] = c.In(o.db.Values)
	}
	if o.way == byTable {
		o.source.open(o.tables[0], o.skip())
	}
}

func (o *operator) forget() {
	o.results.free()
	o.source.forget()
}

// undefined is remembered in place of a result that there is not. No sort has so many values.
const undefined = ^value.Value(0)

// fewSteps is the work up to which a result is found again sooner than it is remembered.
const fewSteps = 16

// apply is the operator as a primitive.
func (o *operator) apply(e *prim.Env, _ *prim.Instance, args []value.Value) (value.Value, bool) {
	if result, ok := o.results.find(args); ok {
		return result, result != undefined
	}
	o.total.begin(e)
	steps := 0
	if o.fix(args) {
		steps = o.match()
	}
	result, ok := o.total.result()
	if !ok {
		result = undefined
	}
	if steps > fewSteps {
		o.remember(args, result)
	}
	return result, ok
}

// fix gives the params their values, and reports whether those satisfy the equations that the subquery has among them.
func (o *operator) fix(args []value.Value) bool {
	for i, r := range o.params {
		if !o.source.literal[r] {
			o.regs[r] = args[i]
		}
	}
	for i, r := range o.params {
		if o.regs[r] != args[i] {
			return false
		}
	}
	return !o.query.Never
}

// remember keeps a result. A search may come with far more arguments than the tables have rows, so there is a bound.
func (o *operator) remember(args []value.Value, result value.Value) {
	const leastRemembered = 1 << 16
	if known := int(o.results.set.Len); known > 0 && known%leastRemembered == 0 {
		rows := 0
		for _, t := range o.tables {
			rows += t.Live()
		}
		if known > rows {
			o.results.free()
		}
	}
	o.results.enter(args, result)
}
