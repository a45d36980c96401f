package types

import (
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// checker flattens one command's expressions into steps over registers, and
// infers each register's sort as it goes. Its lists are reused from command to command.
type checker struct {
	*Catalog
	src     *fault.Source
	scratch *budget.Account

	regs      []register
	args      []Reg // the steps' arguments, one after the other
	patterns  []step
	actions   []step
	vars      map[string]Reg
	constants map[constant]Reg
	inference

	rule      *syntax.Rule      // nil unless the command is a rule
	declaring *syntax.Primitive // nil unless the command declares a primitive
	inQuery   bool
	// lasting says that the result will be used while dead values are freed, so its literals must be pinned.
	lasting bool
	// transient says that the program is run once, before the next is made.
	transient bool
	room      programRoom
	// anyName lets a variable have the name of something declared.
	anyName bool
	lookups bool // actions may look up functions
	access  prim.Access
	never   bool
	// naive says that the actions look up a function although the rule has no :naive option, so it must be made
	// naive.
	naive bool
	// sawRow says that some expression is the row of a relation, and unitRows gives such rows the value ().
	sawRow, unitRows bool
	freshes          []freshClass
}

type constant struct {
	sort  *value.Sort
	value value.Value
}

type register struct {
	node *syntax.Node // where it first appears
	// like and same are the parent links of two union-finds over the registers. The first joins registers that
	// must have the same sort. The second joins registers that the query makes equal.
	like, same Reg
	sort       *value.Sort
	watchers   watchList
	isConst    bool
	inQuery    bool
	value      value.Value
	pin        int32
}

// constant returns the register's value as a constant of the register with the given number.
func (r *register) constant(number Reg) Const { return Const{number, r.value, r.pin} }

// step is a use of a table, a call of a primitive, or an action. In a query, the kinds Intern and Lookup both
// stand for an atom.
type step struct {
	kind     OpKind
	left     bool // it is the left side of an equation
	node     *syntax.Node
	fn       *Func
	prim     *prim.Instance
	from, to int32 // of checker.args
	out      Reg
}

func (c *Catalog) begin(src *fault.Source, access prim.Access) *checker {
	// The lists of a large command are not kept for the next, and nor are maps that would be slow to clear.
	const largeCommand, largeMap = 1 << 16, 1 << 8
	k := &c.checker
	if k.scratch == nil {
		k.scratch = c.db.Budget.Open()
	}
	if cap(k.regs) > largeCommand {
		c.freeBuffers()
	}
	if k.vars == nil || len(k.vars)+len(k.constants) > largeMap {
		k.vars, k.constants = map[string]Reg{}, map[constant]Reg{}
	}
	clear(k.vars)
	clear(k.constants)
	*k = checker{
		Catalog: c, src: src, scratch: k.scratch, room: k.room, access: access, lookups: true,
		regs: k.regs[:0], args: k.args[:0], patterns: k.patterns[:0], actions: k.actions[:0], vars: k.vars, constants: k.constants,
		inference: inference{overloads: k.overloads[:0], watches: k.watches[:0], woken: k.woken[:0]},
	}
	return k
}

// Rest ends a request. It frees the buffers that the checker reuses from one command to the next.
func (c *Catalog) Rest() {
	c.given, c.comparisons = nil, 0
	c.freeBuffers()
}

func (c *Catalog) freeBuffers() {
	if scratch := c.checker.scratch; scratch != nil {
		scratch.Close()
		c.checker = checker{scratch: scratch}
	}
}

func (k *checker) at(n *syntax.Node) fault.Pos { return k.src.At(n.Offset) }

func (k *checker) refuse(n *syntax.Node, format string, args ...any) {
	fault.Raise(fault.Type, k.at(n), format, args...)
}

func (k *checker) argsOf(s *step) []Reg { return k.args[s.from:s.to] }

func (k *checker) newReg(n *syntax.Node, sort *value.Sort) Reg {
	r := Reg(len(k.regs))
	k.scratch.Spend(8)
	if len(k.regs) == cap(k.regs) {
		budget.Reserve(k.scratch, &k.regs, 1)
	}
	k.regs = append(k.regs, register{node: n, like: r, same: r, sort: sort, inQuery: k.inQuery})
	return r
}

func (k *checker) constant(n *syntax.Node, sort *value.Sort, v value.Value) Reg {
	if !k.inQuery && !k.lasting { // a command's action gains nothing from sharing registers
		r := k.newReg(n, sort)
		k.regs[r].isConst, k.regs[r].value = true, v
		return r
	}
	r, ok := k.constants[constant{sort, v}]
	if !ok {
		r = k.newReg(n, sort)
		if k.regs[r].isConst, k.regs[r].value = true, v; k.lasting {
			k.regs[r].pin = k.db.Values.Pin(sort, v)
		}
		k.constants[constant{sort, v}] = r
	}
	return r
}

func (k *checker) steps() *[]step {
	if k.inQuery {
		return &k.patterns
	}
	return &k.actions
}

func (k *checker) emit(s step) {
	steps := k.steps()
	if len(*steps) == cap(*steps) {
		budget.Reserve(k.scratch, steps, 1)
	}
	*steps = append(*steps, s)
}

// expr flattens an expression and returns the register of its value.
func (k *checker) expr(n *syntax.Node) Reg {
	if n.Kind != syntax.List && n.IsName() && (n.Kind == syntax.Symbol || k.isValue(n.Text())) {
		return k.variable(n)
	}
	store := k.db.Values
	switch n.Kind {
	case syntax.Int:
		return k.constant(n, value.I64, store.FromInt(n.Int()))
	case syntax.Float:
		return k.constant(n, value.F64, store.FromFloat(n.Float()))
	case syntax.String:
		return k.constant(n, value.String, store.FromString(n.Text()))
	case syntax.Bool:
		return k.constant(n, value.Bool, value.FromBool(n.Text() == "true"))
	default:
	}
	if len(n.Items()) == 0 {
		return k.constant(n, value.Unit, 0)
	}
	name := n.Head()
	if name == "" {
		fault.Raise(fault.Syntax, k.at(&n.Items()[0]), "expected a function's name, but found %s", n.Items()[0].Brief())
	}
	f := k.lookup(name).fn
	if f == nil && name == "unstable-fresh!" {
		return k.freshClass(n)
	}
	// A global can be called without arguments, unless egglog 3.0 would take that for a primitive's call.
	if f == nil || f.Slotted && (k.isPrimitive(name) || len(n.Args()) > 0 && len(k.primitives(name)) > 0) {
		return k.primitive(n)
	}
	return k.call(f, n)
}

// isValue reports whether a variable or global has the given name.
func (k *checker) isValue(name string) bool {
	_, ok := k.vars[name]
	return ok || k.lookup(name).global != nil
}

func (k *checker) variable(n *syntax.Node) Reg {
	if n.Text() == "_" {
		return k.wildcard(n)
	}
	if r, ok := k.vars[n.Text()]; ok {
		return r
	}
	if f := k.lookup(n.Text()).global; f != nil {
		return k.call(f, n)
	}
	if !k.inQuery {
		k.unbound(n)
	}
	r := k.newReg(n, nil)
	k.bind(n, r)
	return r
}

// wildcard gives each _ in the text a variable of its own. The variable is named after the offset, because
// :subsume checks a rewrite's left side a second time and must find the same variable.
func (k *checker) wildcard(n *syntax.Node) Reg {
	name := "_ " + strconv.Itoa(int(n.Offset))
	if _, ok := k.vars[name]; !ok {
		if !k.inQuery {
			k.refuse(n, "_ can stand only in a query")
		}
		k.vars[name] = k.newReg(n, nil)
	}
	return k.vars[name]
}

func isWildcard(name string) bool { return strings.HasPrefix(name, "_ ") }

// operands flattens expressions, and returns the range of k.args that holds their registers.
func (k *checker) operands(ns []syntax.Node) (from, to int32) {
	from = int32(len(k.args))
	budget.Reserve(k.scratch, &k.args, len(ns))
	k.args = k.args[:len(k.args)+len(ns)]
	for i := range ns {
		r := k.expr(&ns[i])
		k.args[int(from)+i] = r
	}
	return from, from + int32(len(ns))
}

func (k *checker) place(regs ...Reg) (from, to int32) {
	budget.Reserve(k.scratch, &k.args, len(regs))
	k.args = append(k.args, regs...)
	return int32(len(k.args) - len(regs)), int32(len(k.args))
}

// key flattens and checks the arguments of f in n, which is a call or a global's name.
func (k *checker) key(f *Func, n *syntax.Node) step {
	s := step{node: n, fn: f}
	var args []syntax.Node
	if n.Kind == syntax.List {
		args = n.Args()
	}
	if len(args) != len(f.Inputs) {
		fault.RaiseHint(fault.Type, k.at(n), k.arityHint(f, args),
			"%s takes %s, but has %d", fault.Clip(f.Name), plural(len(f.Inputs), "argument"), len(args))
	}
	if f.Slotted {
		s.from, s.to = k.place(k.constant(n, value.I64, f.Slot))
		return s
	}
	s.from, s.to = k.operands(args)
	for i, sort := range f.Inputs {
		if r := k.args[int(s.from)+i]; !k.assign(r, sort) {
			k.wrongArgument(n, i, sort, r)
		}
	}
	return s
}

func (k *checker) call(f *Func, n *syntax.Node) Reg {
	if f.Global && k.rule != nil && !k.inQuery && len(f.Inputs) == 0 {
		// A global in a rule's actions is looked up by the query, so that the rule matches again when the global
		// changes.
		k.inQuery = true
		defer func() { k.inQuery = false }()
	}
	s := k.key(f, n)
	if s.kind = Intern; !f.Constructor {
		s.kind = Lookup
		if !k.inQuery && !k.lookups {
			k.oldForm(k.at(n), "looking up a function in a rule's actions", k.lookupToday())
			k.naive = true
		}
	}
	s.out = k.newReg(n, f.Output)
	k.emit(s)
	if f.Output.Relation {
		return k.row(n, s.out)
	}
	return s.out
}

// fact flattens a fact and returns the register of its value.
func (k *checker) fact(fact syntax.Fact) Reg {
	left := k.expr(fact.Left)
	if fact.Right == nil {
		return left
	}
	if last := len(k.patterns) - 1; last >= 0 && k.patterns[last].node == fact.Left {
		k.patterns[last].left = true
	}
	right := k.expr(fact.Right)
	k.alike(left, right, fact.Left, fact.Right, "the two sides of = ")
	k.equate(left, right)
	return left
}

func (k *checker) facts(facts []syntax.Fact, access prim.Access) {
	outer := k.access
	k.inQuery, k.access = true, access
	for _, fact := range facts {
		k.fact(fact)
	}
	k.inQuery, k.access = false, outer
}
