package types

import (
	"maps"
	"slices"
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

const allAccess = prim.Reads | prim.Writes

// maxRuleCalls bounds the depth of a join and the work of planning it.
const maxRuleCalls = 1 << 17

// Rule checks a rule without declaring it.
func (c *Catalog) Rule(src *fault.Source, cmd *syntax.Rule) *Rule {
	reads := prim.Access(0)
	if cmd.Reads || c.Naive {
		reads = prim.Reads
	}
	k := c.check(src, reads|prim.Writes, func(k *checker) {
		k.rule, k.lookups, k.lasting = cmd, reads != 0, !cmd.Once
		k.facts(cmd.Query, reads)
		for i := range cmd.Actions {
			k.action(&cmd.Actions[i])
		}
		if size := len(k.patterns) + len(k.actions); size > maxRuleCalls {
			fault.RaiseHint(fault.TooLarge, src.At(cmd.Form().Offset), "split it into several rules",
				"this rule has %d calls and actions, and a rule may have %d", size, maxRuleCalls)
		}
	})
	k.checkUnions()
	k.declareFresh()
	q := k.query(reads)
	actions, inputs := k.program(nil, nil)
	markUnread(actions, cleared(&k.room.uniform, actions.Regs))
	q.Outputs, q.SeesSubsumed, q.Distinct = inputs, cmd.SeesSubsumed, idempotent(actions)
	c.prepareTables(actions)
	return &Rule{
		At: src.At(cmd.Form().Offset), Ruleset: c.Rulesets[0], Query: q, Actions: actions,
		Naive: cmd.Naive || c.Naive || k.naive,
	}
}

// markUnread sets Op.Unread. It takes a cleared flag for each register.
func markUnread(p *Program, read []bool) {
	for i := len(p.Ops) - 1; i >= 0; i-- {
		op := &p.Ops[i]
		op.Unread = op.Kind == Intern && op.Func.Output.Relation && !read[op.Out]
		for _, r := range op.Args {
			read[r] = true
		}
		if op.Kind == Set || op.Kind == Equate {
			read[op.Out] = true
		}
	}
}

// idempotent reports whether running p again on the same inputs changes nothing.
func idempotent(p *Program) bool {
	for i := range p.Ops {
		// With both kinds of access, a primitive that takes a function value may set a function.
		if op := &p.Ops[i]; op.Kind == Set && !op.Func.idempotent || op.Kind == Apply && p.Access == allAccess && op.Prim.Calls() {
			return false
		}
	}
	return true
}

// Facts checks the query of a check or an :until. If anyName is set, as it is for :until, a variable may have
// the name of a declaration, and the literals are pinned until the caller unpins them.
func (c *Catalog) Facts(src *fault.Source, facts []syntax.Fact, anyName bool) *Query {
	q, _ := c.Bindings(src, facts, anyName, func(syntax.Fact) bool { return false })
	return q
}

// RowOf returns the query for any row of a constructor or relation.
func RowOf(f *Func) *Query {
	q := &Query{Regs: len(f.Inputs) + 1, Sorts: slices.Concat(f.Inputs, []*value.Sort{f.Output}), SeesSubsumed: true, Distinct: true}
	atom := Atom{Table: f.Table, Constructor: true}
	for r := range Reg(q.Regs) {
		atom.Args = append(atom.Args, r)
	}
	q.Atoms = []Atom{atom}
	return q
}

// Bindings is like Facts, but the query outputs the value of each fact for which wanted returns true. It also
// returns the sorts of those values.
func (c *Catalog) Bindings(src *fault.Source, facts []syntax.Fact, anyName bool, wanted func(syntax.Fact) bool) (*Query, []*value.Sort) {
	values := make([]Reg, len(facts))
	k := c.check(src, prim.Reads, func(k *checker) {
		k.anyName, k.lasting, k.inQuery = anyName, anyName, true
		for i, fact := range facts {
			values[i] = k.fact(fact)
		}
		k.suspectSides(facts)
	})
	outputs := values[:0]
	for i, fact := range facts {
		if wanted(fact) {
			outputs = append(outputs, values[i])
		}
	}
	q := k.query(prim.Reads)
	q.SeesSubsumed, q.Distinct = true, true
	return q, k.want(q, outputs)
}

// want makes registers the outputs of a query, and returns their sorts.
func (k *checker) want(q *Query, outputs []Reg) []*value.Sort {
	sorts := make([]*value.Sort, len(outputs))
	for i, r := range outputs {
		r = k.leader(r)
		if q.Outputs, sorts[i] = append(q.Outputs, r), k.sortOf(r); k.regs[r].isConst && !slices.Contains(q.Consts, k.regs[r].constant(r)) {
			q.Consts = append(q.Consts, k.regs[r].constant(r))
		}
	}
	return sorts
}

// Action checks an action that is a command. A let declares its global.
// The program is valid only until the next call.
func (c *Catalog) Action(src *fault.Source, a *syntax.Action) *Program {
	var r Reg
	k := c.check(src, allAccess, func(k *checker) {
		if a.Kind == syntax.Let {
			r = k.expr(a.Right)
		} else {
			k.action(a)
		}
	})
	if a.Kind == syntax.Let {
		s := k.key(c.DeclareGlobal(src, a.Left, k.sortOf(r), a.Defines()), a.Left)
		s.kind, s.out = Set, r
		k.emit(s)
	}
	k.checkUnions()
	k.transient = true
	p, _ := k.program(nil, nil)
	return p
}

// Terms returns a program that builds the terms that an action or an extract begins with, and stops before the
// first step that has any other effect. The fail command uses it to keep the terms of a command that failed.
func (c *Catalog) Terms(src *fault.Source, command syntax.Command) *Program {
	k := c.check(src, allAccess, func(k *checker) {
		switch cmd := command.(type) {
		case *syntax.Action:
			if cmd.Kind == syntax.Let {
				k.expr(cmd.Right)
			} else {
				k.action(cmd)
			}
		case *syntax.Extract:
			if !cmd.Matching {
				k.expr(cmd.Expr)
			}
		}
	})
	if end := slices.IndexFunc(k.actions, func(s step) bool { return s.kind > Apply || s.prim != nil && s.prim.Needs != 0 }); end >= 0 {
		if s := &k.actions[end]; s.kind == Equate {
			s.kind, s.out, end = Intern, k.newReg(s.node, s.fn.Output), end+1
		}
		k.actions = k.actions[:end]
	}
	p, _ := k.program(nil, nil)
	return p
}

// Exprs checks expressions whose values a command needs; they are the program's results.
func (c *Catalog) Exprs(src *fault.Source, exprs ...*syntax.Node) *Program {
	results := make([]Reg, len(exprs))
	k := c.check(src, allAccess, func(k *checker) {
		for i, n := range exprs {
			results[i] = k.expr(n)
		}
	})
	p, _ := k.program(nil, results)
	return p
}

// valueOf checks a :merge or :default expression, whose result and parameters all have the given sort.
func (c *Catalog) valueOf(src *fault.Source, expr *syntax.Node, sort *value.Sort, params ...string) *Program {
	inputs := make([]Reg, len(params))
	var r Reg
	k := c.check(src, prim.Writes, func(k *checker) {
		k.lasting = true
		for i, name := range params {
			inputs[i] = k.newReg(expr, sort)
			k.vars[name] = inputs[i]
		}
		if r = k.expr(expr); !k.assign(r, sort) {
			k.mismatch(expr, r, sort, "the function holds "+article(sort))
		}
	})
	p, _ := k.program(inputs, []Reg{r})
	return p
}

func (k *checker) checkUnions() {
	for i := range k.actions {
		s := &k.actions[i]
		if s.kind != Union {
			continue
		}
		if sort := k.sortOf(k.args[s.from]); sort.Relation {
			k.refuse(s.node, "cannot union the rows of a relation")
		} else if sort.Kind != value.KindClass {
			k.refuse(s.node, "cannot union values of %s: only a sort declared with sort or datatype has classes", fault.Clip(sort.Name))
		}
	}
}

// programRoom is the arrays that lowering fills. Those of a transient program are used again by the next.
type programRoom struct {
	ops          []Op
	args, number []Reg
	consts       []Const
	sorts        []*value.Sort
	uniform      []bool
}

// cleared returns n zero elements, in *room if that is large enough.
func cleared[T any](room *[]T, n int) []T {
	if cap(*room) < n {
		*room = make([]T, n, max(n, 2*cap(*room)))
	} else {
		*room = (*room)[:n]
		clear(*room)
	}
	return *room
}

// program lowers the actions to a Program. Its inputs are params if there are any. Otherwise they are the
// query's registers that the actions use, which it returns.
func (k *checker) program(params, results []Reg) (p *Program, inputs []Reg) {
	room := &k.room
	if !k.transient {
		room = new(programRoom)
	}
	p = &Program{Source: k.src, Access: k.access, Ops: cleared(&room.ops, len(k.actions))}
	// number holds each register's number in the program plus one.
	number := cleared(&k.room.number, len(k.regs))
	assign := func(r Reg) Reg {
		if number[r] == 0 {
			p.Regs++
			number[r] = Reg(p.Regs)
		}
		return number[r] - 1
	}
	for _, r := range params {
		assign(r)
	}
	noteInput := func(r Reg) {
		if r = k.leader(r); k.regs[r].inQuery && !k.regs[r].isConst && number[r] == 0 {
			assign(r)
			inputs = append(inputs, r)
		}
	}
	cells := 0
	for i := range k.actions {
		s := &k.actions[i]
		if cells += int(s.to - s.from); k.rule == nil {
			continue // there is no query
		}
		for _, r := range k.argsOf(s) {
			noteInput(r)
		}
		if s.kind == Set || s.kind == Equate {
			noteInput(s.out)
		}
	}
	uniform := cleared(&k.room.uniform, len(k.regs))
	use := func(r Reg) Reg {
		if r = k.leader(r); k.regs[r].isConst && number[r] == 0 {
			uniform[r] = true
			p.Consts = append(p.Consts, k.regs[r].constant(assign(r)))
		}
		return assign(r)
	}
	args := cleared(&room.args, cells)[:0]
	p.Consts = room.consts[:0]
	for i := range k.actions {
		s, op, first := &k.actions[i], &p.Ops[i], len(args)
		*op = Op{Kind: s.kind, Offset: s.node.Offset, Func: s.fn, Prim: s.prim}
		op.Uniform = s.kind == Intern || s.kind == Lookup || s.kind == Apply && p.Access != allAccess
		for _, r := range k.argsOf(s) {
			if r = k.leader(r); number[r] == 0 {
				use(r)
			}
			args, op.Uniform = append(args, number[r]-1), op.Uniform && uniform[r]
		}
		op.Args = args[first:]
		switch s.kind {
		case Intern, Lookup, Apply:
			op.Out, uniform[s.out] = use(s.out), op.Uniform
		case Set, Equate:
			op.Out = use(s.out)
		case Union:
			op.Sort = k.sortOf(k.args[s.from])
		case Subsume:
			if !s.fn.Constructor {
				fault.Raise(fault.Invalid, k.at(s.node), "cannot subsume %s: only constructors and relations can be", fault.Clip(s.fn.Name))
			}
		default:
		}
	}
	for _, r := range results {
		p.Results = append(p.Results, Result{use(r), k.sortOf(r)})
	}
	p.Sorts, room.consts = cleared(&room.sorts, p.Regs), p.Consts
	for r, n := range number {
		if n != 0 {
			p.Sorts[n-1] = k.sortOf(Reg(r))
		}
	}
	return p, inputs
}

// Variables checks a query whose outputs are its named variables, in order of appearance.
func (c *Catalog) Variables(src *fault.Source, facts []syntax.Fact) (q *Query, names []string, sorts []*value.Sort) {
	q = c.Facts(src, facts, false)
	k := &c.checker
	names = slices.DeleteFunc(slices.Collect(maps.Keys(k.vars)), isWildcard)
	slices.SortFunc(names, func(a, b string) int { return int(k.vars[a] - k.vars[b]) })
	regs := make([]Reg, len(names))
	for i, name := range names {
		regs[i] = k.vars[name]
	}
	return q, names, k.want(q, regs)
}

// Call checks a call of name on arguments of the given sorts, which become the program's inputs. If literal is
// not nil it is the first argument, which unstable-fn needs to know in advance. If want is not nil, the result
// must have that sort.
func (c *Catalog) Call(name string, literal *string, sorts []*value.Sort, want *value.Sort) *Program {
	k := c.begin(&fault.Source{}, allAccess)
	items := budget.Make[syntax.Node](k.scratch, 1+len(sorts))
	call := new(syntax.ListOf(0, items))
	defer budget.Free(k.scratch, &items)
	items[0] = syntax.Atom(syntax.Symbol, 0, name)
	inputs := make([]Reg, len(sorts))
	for i, sort := range sorts {
		arg := &items[1+i]
		*arg = syntax.Atom(syntax.Symbol, 0, "argument "+strconv.Itoa(i+1))
		inputs[i] = k.newReg(arg, sort)
		k.vars[arg.Text()] = inputs[i]
	}
	if literal != nil {
		items[1] = syntax.Atom(syntax.String, 0, *literal)
	}
	r := k.expr(call)
	if want != nil && !k.assign(r, want) {
		k.mismatch(call, r, want, article(want)+" is wanted")
	}
	k.solve()
	p, _ := k.program(inputs, []Reg{r})
	return p
}

// Sort returns the sort of a name, as extraction gives it, or nil.
func (c *Catalog) Sort(name string) *value.Sort {
	if sort := c.lookup(name).sort; sort != nil {
		return sort
	}
	c.mem.Spend(len(c.db.Values.Sorts) / 4)
	for _, sort := range c.db.Values.Sorts {
		if sort.Name == name {
			return sort
		}
	}
	return nil
}
