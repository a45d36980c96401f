package rulecode

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/history"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Reader reads from a history, which may have come from an altered snapshot. What it returns is well typed.
type Reader struct {
	Log     *history.Log
	Catalog *types.Catalog
	Store   *value.Store
	// Mem pays for what is read.
	Mem *budget.Account
	// At is the position of the next word.
	At history.Pos

	// The registers of the query or the actions at hand.
	sorts  []*value.Sort
	consts map[types.Reg]value.Value
	// known says which registers of the actions have a value so far.
	known []bool
	// depth is the number of conditionals around them.
	depth int
}

func require(ok bool) {
	if !ok {
		history.Damaged()
	}
}

func (r *Reader) word() history.Word {
	r.Mem.Tick()
	r.At++
	return r.Log.At(r.At - 1)
}

func (r *Reader) below(limit int) int {
	n := int(r.word())
	require(n < limit)
	return n
}

func (r *Reader) string() string {
	n := int(r.word())
	s := r.Log.Bytes(r.At, n, r.Mem)
	r.At += history.Pos((n + 3) / 4)
	return s
}

// list reads a list whose items take a word at least.
func list[T any](r *Reader, item func() T) []T {
	items := budget.Make[T](r.Mem, r.below(int(r.Log.Len()-r.At)))
	for i := range items {
		items[i] = item()
	}
	return items
}

// Primitive reads the name of a primitive, and returns the one that takes and gives some sorts. Args has the
// values of the first arguments, as far as they are known.
func (r *Reader) Primitive(in []*value.Sort, out *value.Sort, args []value.Value) *prim.Instance {
	from, name := provenance(r.word()), r.string()
	if from == subquery {
		p := prim.Subquery(name, r.string())
		p.In, p.Out = in, out
		return p
	}
	if from == conditional {
		return r.conditional(in, out)
	}
	return r.primitive(from, name, in, out, args)
}

// Builtin returns the built-in primitive of a name that takes and gives some sorts.
func (r *Reader) Builtin(name string, in []*value.Sort, out *value.Sort) *prim.Instance {
	return r.primitive(builtin, name, in, out, nil)
}

func (r *Reader) primitive(from provenance, name string, in []*value.Sort, out *value.Sort, args []value.Value) *prim.Instance {
	fits := func(p *prim.Instance) bool {
		r.Mem.Spend(1 + len(in))
		return provenanceOf(p) == from && p.Fits(in, out, args, r.Store)
	}
	candidates := r.Catalog.Primitives(name)
	if from == builtin && !slices.ContainsFunc(candidates, fits) { // a later declaration has hidden it
		candidates = prim.Instances(name, true, r.Store.Sorts, r.Mem)
	}
	if i := slices.IndexFunc(candidates, fits); i >= 0 {
		return candidates[i]
	}
	// A Go function that a declaration has hidden cannot be called again, so a proof must assume its result.
	require(from == foreign && prim.Overloadable(name))
	return &prim.Instance{Def: &prim.Def{Name: name}, Out: out, Foreign: true, Needs: prim.Reads}
}

// Rule reads what the function Rule has written. The result has a query and actions, and nothing else.
func (r *Reader) Rule() *types.Rule {
	q := r.query()
	p := r.program(r.sortsOf(q.Outputs))
	return &types.Rule{Query: q, Actions: p}
}

func (r *Reader) frame() (consts []types.Const) {
	r.sorts = list(r, func() *value.Sort {
		if id := r.below(len(r.Store.Sorts) + 1); id > 0 {
			return r.Store.Sorts[id-1]
		}
		return nil
	})
	r.consts = map[types.Reg]value.Value{}
	return list(r, func() types.Const {
		c := types.Const{Reg: types.Reg(r.below(len(r.sorts))), Value: r.word()}
		_, twice := r.consts[c.Reg]
		sort := r.sorts[c.Reg]
		require(!twice && (sort == nil || !sort.Merges && r.Store.Holds(sort, c.Value)))
		r.Mem.Charge(32)
		r.consts[c.Reg] = c.Value
		return c
	})
}

func (r *Reader) reg() types.Reg {
	reg := r.below(len(r.sorts))
	require(r.sorts[reg] != nil)
	return types.Reg(reg)
}

func (r *Reader) sortsOf(regs []types.Reg) []*value.Sort {
	sorts := budget.Make[*value.Sort](r.Mem, len(regs))
	for i, reg := range regs {
		sorts[i] = r.sorts[reg]
	}
	return sorts
}

func (r *Reader) call(args []types.Reg, out types.Reg) *prim.Instance {
	var first []value.Value
	if len(args) > 0 {
		if v, ok := r.consts[args[0]]; ok {
			first = []value.Value{v}
		}
	}
	return r.Primitive(r.sortsOf(args), r.sorts[out], first)
}

// requireKey requires that some registers have the sorts of a table's key.
func (r *Reader) requireKey(f *types.Func, key []types.Reg) {
	inputs := f.Inputs
	if f.Slotted {
		inputs = []*value.Sort{value.I64}
	}
	require(slices.Equal(r.sortsOf(key), inputs))
}

func (r *Reader) table() *types.Func { return r.Catalog.Funcs[r.below(len(r.Catalog.Funcs))] }

func (r *Reader) query() *types.Query {
	q := &types.Query{Consts: r.frame()}
	q.Regs, q.Sorts = len(r.sorts), r.sorts
	q.Atoms = list(r, func() types.Atom {
		f, args := r.table(), list(r, r.reg)
		require(len(args) > 0 && r.sorts[args[len(args)-1]] == f.Output)
		r.requireKey(f, args[:len(args)-1])
		return types.Atom{Table: f.Table, Args: args, Constructor: f.Constructor}
	})
	q.Calls = list(r, func() types.Call {
		args, out := list(r, r.reg), r.reg()
		return types.Call{Prim: r.call(args, out), Args: args, Out: out}
	})
	q.Variables = list(r, func() types.Variable { return types.Variable{Name: r.string(), Reg: r.reg()} })
	q.Outputs = list(r, func() types.Reg {
		reg := r.reg()
		_, isConst := r.consts[reg]
		require(!isConst)
		return reg
	})
	return q
}

// write and read see to it that each register of a program gets its value once, before it is read.
func (r *Reader) write(reg types.Reg) types.Reg {
	require(!r.known[reg])
	r.known[reg] = true
	return reg
}

func (r *Reader) read() types.Reg {
	reg := r.reg()
	require(r.known[reg])
	return reg
}

func (r *Reader) program(inputs []*value.Sort) *types.Program {
	p := &types.Program{Consts: r.frame()}
	p.Regs, p.Sorts = len(r.sorts), r.sorts
	require(len(inputs) <= p.Regs && slices.Equal(inputs, p.Sorts[:len(inputs)]) && !slices.Contains(p.Sorts, nil))
	r.known = budget.Make[bool](r.Mem, p.Regs)
	for i := range inputs {
		r.write(types.Reg(i))
	}
	for _, c := range p.Consts {
		r.write(c.Reg)
	}
	p.Ops = list(r, func() types.Op {
		op := types.Op{Kind: types.OpKind(r.below(int(types.Panic) + 1)), Args: list(r, r.read)}
		if op.Kind <= types.Apply {
			op.Out = r.write(r.reg())
		} else if op.Kind <= types.Set {
			op.Out = r.read()
		}
		r.operation(&op)
		return op
	})
	return p
}

// operation reads what an operation works on.
func (r *Reader) operation(op *types.Op) {
	switch op.Kind {
	case types.Apply:
		op.Prim = r.call(op.Args, op.Out)
	case types.Union:
		require(len(op.Args) == 2)
		op.Sort = r.sorts[op.Args[0]]
		require(op.Sort.Kind == value.KindClass && op.Sort == r.sorts[op.Args[1]])
	case types.Panic:
	default:
		op.Func = r.table()
		r.requireKey(op.Func, op.Args)
		require(op.Kind > types.Set || r.sorts[op.Out] == op.Func.Output)
		// A conditional in a query looks a constructor's row up.
		require(op.Kind == types.Delete || op.Kind == types.Lookup && r.depth > 0 || op.Func.Constructor != (op.Kind == types.Lookup || op.Kind == types.Set))
	}
}
