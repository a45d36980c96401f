package check

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Context is what the place of a command's expressions allows.
type Context struct {
	// Query and Actions are what each may do with the tables.
	Query, Actions prim.Access
	// NoLookups says that the actions are those of a semi-naive rule, which should not look up functions.
	NoLookups bool
	// Lasting says that the result will be used while dead values are freed, so its literals must be pinned.
	Lasting bool
}

// Checker checks one command at a time. Its lists are reused from command to command.
type Checker struct {
	Unit
	catalog *types.Catalog
	scratch *budget.Account
	context Context
	errors  fault.List
	// constants has an entry for each of constantRegs. Its key is the sort's ID above the cell.
	constants    symtab.Table[uint64]
	constantRegs []Reg
	inference
	grounded []bool

	inQuery bool
	within  uint16 // as in Step
	// part is nil unless the expression at hand is within an if.
	part *Part
	// sawRow says that some expression is the row of a relation, and unitRows gives such rows the value ().
	sawRow, unitRows bool
}

// New returns a checker whose lists are charged to scratch.
func New(catalog *types.Catalog, scratch *budget.Account) Checker {
	return Checker{catalog: catalog, scratch: scratch}
}

// Check checks a command, whose parts flatten must pass to the checker's other methods. It adds the errors to the command's.
//
// In egglog 3.0 each relation's rows have a private sort, and a row equals only itself. In earlier releases
// a relation was a function to Unit, so every row equalled (). The extended language accepts both: a command
// is checked as in egglog 3.0, and only if that is a type error is it checked again in the older way.
// A command that egglog 3.0 accepts therefore keeps its meaning.
func (k *Checker) Check(command *resolve.Command, context Context, flatten func()) {
	k.Command, k.context = command, context
	failure := k.attempt(false, flatten)
	if first := failure; first != nil && first.Kind == fault.Type && k.catalog.Extended && k.sawRow {
		switch failure = k.attempt(true, flatten); {
		case failure == nil:
			failure = k.catalog.OldForm(first.At, "a relation's row as the value ()", "the relation's call on its own")
		case failure.At == first.At:
			failure = first // it names the relation, where the second would only say Unit
		}
	}
	for failure != nil {
		next := failure.Next
		failure.Next = nil
		command.Errors.Add(failure)
		failure = next
	}
}

func (k *Checker) attempt(unitRows bool, flatten func()) *fault.Error {
	k.constants.Truncate(0)
	k.Regs, k.Patterns, k.Actions, k.args, k.constantRegs = k.Regs[:0], k.Patterns[:0], k.Actions[:0], k.args[:0], k.constantRegs[:0]
	k.overloads, k.watches, k.woken = k.overloads[:0], k.watches[:0], k.woken[:0]
	k.Access, k.Never, k.Naive = k.context.Actions, false, false
	k.errors, k.inQuery, k.sawRow, k.unitRows = fault.List{}, false, false, unitRows
	k.beginSubqueries()
	k.Locals, k.Conditionals, k.part = k.Locals[:0], k.Conditionals[:0], nil
	budget.Reserve(k.scratch, &k.Locals, len(k.Variables))
	for range k.Variables {
		k.Locals = append(k.Locals, NoReg)
	}
	k.errors.Collect(func() {
		flatten()
		k.solve()
	})
	return k.errors.First
}

// NoReg is the register of a variable that an error has kept the checker from reaching.
const NoReg Reg = -1

// failed reports whether the command is known to have an error.
func (k *Checker) failed() bool { return k.errors.First != nil || k.Errors.First != nil }

func (k *Checker) at(n *syntax.Node) fault.Pos { return k.Source.At(n.Offset) }

// refuse reports a type error, and goes on.
func (k *Checker) refuse(n *syntax.Node, hint, format string, args ...any) {
	k.errors.Add(k.typeError(n, hint, format, args...))
}

func (k *Checker) typeError(n *syntax.Node, hint, format string, args ...any) *fault.Error {
	return fault.New(fault.Type, k.at(n), hint, format, args...)
}

func (k *Checker) oldForm(n *syntax.Node, form, today string) {
	if failure := k.catalog.OldForm(k.at(n), form, today); failure != nil {
		k.errors.Add(failure)
	}
}

func (k *Checker) newReg(n *syntax.Node, sort *value.Sort) Reg {
	r := Reg(len(k.Regs))
	if len(k.Regs) == cap(k.Regs) {
		budget.Reserve(k.scratch, &k.Regs, 1)
	}
	k.Regs = k.Regs[:r+1]
	reg := &k.Regs[r]
	reg.node, reg.sort, reg.like, reg.same = n, sort, r, r
	reg.watchers, reg.Value, reg.Pin, reg.IsConst, reg.InQuery = watchList{}, 0, 0, false, k.inQuery
	return r
}

func (k *Checker) constant(n *syntax.Node, sort *value.Sort, v value.Value) Reg {
	shared := k.inQuery || k.context.Lasting // a command's action gains nothing from sharing registers
	key := uint64(sort.ID)<<32 | uint64(v)
	hash := uint32(value.Scatter(key))
	if i := k.constants.Find(key, hash); i >= 0 && shared {
		return k.constantRegs[i]
	}
	r := k.newReg(n, sort)
	if k.Regs[r].IsConst, k.Regs[r].Value = true, v; k.context.Lasting {
		k.Regs[r].Pin = k.catalog.Values.Pin(sort, v)
	}
	if shared {
		if len(k.constantRegs) == cap(k.constantRegs) {
			k.scratch.Charge(symtab.EntryBytes * len(k.constantRegs))
			budget.Reserve(k.scratch, &k.constantRegs, 1)
		}
		k.constantRegs = append(k.constantRegs, r)
		k.constants.Add(key, hash)
	}
	return r
}

func (k *Checker) steps() *[]Step {
	switch {
	case k.part != nil:
		return &k.part.Steps
	case k.inQuery:
		return &k.Patterns
	}
	return &k.Actions
}

// stepRef is a step's place in a list that may still grow.
type stepRef struct {
	list  *[]Step
	index int
}

func (r stepRef) step() *Step { return &(*r.list)[r.index] }

func (k *Checker) nextStep() stepRef { return stepRef{k.steps(), len(*k.steps())} }

// emit adds a step whose arguments are a range of k.args. The result is valid until the next one is added.
func (k *Checker) emit(kind types.OpKind, n *syntax.Node, f *types.Func, args span, out Reg) *Step {
	steps := k.steps()
	if len(*steps) == cap(*steps) {
		budget.Reserve(k.scratch, steps, 1)
	}
	*steps = (*steps)[:len(*steps)+1]
	s := &(*steps)[len(*steps)-1]
	s.Node, s.Func, s.Prim, s.from, s.to, s.Out, s.Kind, s.Left, s.within = n, f, nil, args.from, args.to, out, kind, false, k.within
	return s
}

// span is a range of Unit.args.
type span struct{ from, to int32 }

func (k *Checker) place(regs ...Reg) span {
	budget.Reserve(k.scratch, &k.args, len(regs))
	k.args = append(k.args, regs...)
	return span{int32(len(k.args) - len(regs)), int32(len(k.args))}
}

// operands flattens expressions.
func (k *Checker) operands(ns []syntax.Node) span {
	from := len(k.args)
	if k.scratch.Spend(8 * (1 + len(ns))); len(ns) > cap(k.args)-from {
		budget.Reserve(k.scratch, &k.args, len(ns))
	}
	k.args = k.args[:from+len(ns)]
	for i := range ns {
		r := k.Expr(&ns[i])
		k.args[from+i] = r
	}
	return span{int32(from), int32(from + len(ns))}
}

// Param gives one of the command's first variables its sort, and returns its register.
func (k *Checker) Param(variable int, sort *value.Sort) Reg {
	k.Locals[variable] = k.newReg(k.Variables[variable].Name, sort)
	return k.Locals[variable]
}

// Expr flattens an expression and returns the register of its value.
func (k *Checker) Expr(n *syntax.Node) Reg {
	ref := resolve.Callee(n)
	if n.IsName() {
		ref = resolve.Of(n)
	}
	switch ref.Kind() {
	case resolve.Local:
		local := &k.Locals[ref.Index()]
		if *local == NoReg {
			*local = k.newReg(n, nil)
		}
		return *local
	case resolve.Table:
		return k.call(k.catalog.Decl(ref.Index()).Func, n)
	case resolve.Global:
		return k.call(k.catalog.Decl(ref.Index()).Global, n)
	case resolve.Literal:
		sort, v := Literal(n, k.catalog.Values)
		return k.constant(n, sort, v)
	case resolve.Primitive:
		return k.primitive(n, k.Overloads[ref.Index()])
	case resolve.Nested:
		return k.subquery(ref.Index())
	case resolve.Fresh:
		f := k.Freshes[ref.Index()]
		if k.part != nil {
			k.refuse(n, "name the class before the if, with let*", "an if cannot hold %s", n.Head())
		}
		return k.emit(types.Intern, n, f, span{}, k.newReg(n, f.Output)).Out
	case resolve.If:
		return flattenIf(k, n)
	case resolve.Let:
		return flattenLet(k, n)
	case resolve.Wrong:
		if len(n.Items()) > 0 { // its arguments may still have mistakes of their own
			k.operands(n.Args())
		}
	default:
	}
	return k.newReg(n, Unknown)
}

// Literal returns the sort and the cell of a literal.
func Literal(n *syntax.Node, store *value.Store) (*value.Sort, value.Value) {
	switch n.Kind {
	case syntax.Int:
		return value.I64, store.FromInt(n.Int())
	case syntax.Float:
		return value.F64, store.FromFloat(n.Float())
	case syntax.String:
		return value.String, store.FromString(n.Text())
	case syntax.Bool:
		return value.Bool, value.FromBool(n.Text() == "true")
	default:
		return value.Unit, 0
	}
}

// key flattens and checks the arguments of f in n, which is a call or a global's name.
func (k *Checker) key(f *types.Func, n *syntax.Node) span {
	if f.Slotted {
		return k.place(k.constant(n, value.I64, f.Slot))
	}
	if n.Kind != syntax.List {
		return span{}
	}
	args := k.operands(n.Args())
	for i, sort := range f.Inputs {
		if r := k.args[int(args.from)+i]; k.Regs[r].sort != sort && !k.assign(r, sort) {
			k.wrongArgument(n, i, sort, r)
		}
	}
	return args
}

func (k *Checker) call(f *types.Func, n *syntax.Node) Reg {
	if f.Global && len(f.Inputs) == 0 && (k.Rule != nil && !k.inQuery || k.inQuery && k.part != nil) {
		// A global in a rule's actions is looked up by the query, so that the rule matches again when the global
		// changes. So is one in a query's conditional.
		inQuery, part := k.inQuery, k.part
		k.inQuery, k.part = true, nil
		r := k.call(f, n)
		k.inQuery, k.part = inQuery, part
		return r
	}
	if k.part != nil {
		checkCallInPart(k, f, n)
	}
	args, kind := k.key(f, n), types.Intern
	if !f.Constructor {
		kind = types.Lookup
		if !k.inQuery && k.context.NoLookups {
			k.oldForm(n, "looking up a function in a rule's actions", lookupToday(k.Rule))
			k.Naive = true
		}
	}
	out := k.newReg(n, f.Output)
	k.emit(kind, n, f, args, out)
	if k.sawRow = k.sawRow || f.Output.Relation; f.Output.Relation && k.unitRows {
		return k.constant(n, value.Unit, 0)
	}
	return out
}

// Want requires that the expression n, which is in a register, has a sort. If it has not, the message starts with wanting.
func (k *Checker) Want(n *syntax.Node, r Reg, sort *value.Sort, wanting func() string) {
	if !k.assign(r, sort) {
		k.mismatch(n, r, sort, wanting(), "")
	}
}

// Fact flattens a fact of the query, and returns the register of its value.
func (k *Checker) Fact(fact syntax.Fact) Reg {
	k.inQuery = true
	left := k.Expr(fact.Left)
	if fact.Right != nil {
		if last := len(k.Patterns) - 1; last >= 0 && k.Patterns[last].Node == fact.Left {
			k.Patterns[last].Left = true
		}
		right := k.Expr(fact.Right)
		k.alike(left, right, fact.Left, fact.Right, "the two sides of = ")
		k.Equate(left, right)
	}
	k.inQuery = false
	return left
}
