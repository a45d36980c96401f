package prim

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Body is the expression of a declared primitive, or a part of a Conditional, as a straight line of calls over registers.
// The arguments are the first registers.
type Body struct {
	// Sorts has the sort of each register.
	Sorts    []*value.Sort
	Literals []Literal
	Steps    []Step
	Result   int32

	// widest is the most arguments that a step has.
	widest int
	// work is the number of steps, with those of the bodies that they call.
	work int
	// costly says that some step has an Estimate, and amplifies that the arguments' sizes do not bound its work.
	costly, amplifies bool
	// builds says that it may call a constructor or a function value.
	builds bool
	// large says that some step may pass the limit on the size of numbers.
	large bool
	// onWords says that it may run while the store is loose, and recent that it calls what the releases lack.
	onWords, recent bool
	// parts is set for a Conditional, whose steps only stand for them. Inline says that the body is such a part.
	parts  *[3]*Body
	inline bool
}

// Sort returns the sort of the result.
func (b *Body) Sort() *value.Sort { return b.Sorts[b.Result] }

// Literal is a register that holds Value or, unless Pin is zero, what the store keeps under that pin.
type Literal struct {
	Reg, Pin int32
	Value    Value
}

// Step calls a primitive or a table. A constructor adds the row if need be, and a function is undefined without one.
type Step struct {
	Callee
	Constructor bool
	Args        []int32
	Out         int32
	// Offset is where the call is in its source.
	Offset uint32
}

// Define returns the primitive that computes a body.
func Define(name string, in []*value.Sort, out *value.Sort, b *Body) *Instance {
	p := &Instance{Def: &Def{Name: name, Apply: b.call}, In: in, Out: out, body: b}
	if b.parts != nil {
		p.Apply = b.choose
	}
	for i := range b.Steps {
		s := &b.Steps[i]
		b.widest, b.work = max(b.widest, len(s.Args)), clamp(int64(b.work)+1)
		switch {
		case s.Prim != nil:
			p.Needs |= s.Prim.Needs
			b.include(s.Prim)
		case s.Constructor:
			p.Needs |= Writes
			b.builds = true
		default:
			p.Needs |= Reads
		}
	}
	b.loosen(p)
	return p
}

// Steps returns the steps of a primitive that a program has declared. Those of a conditional call one such primitive
// for each of its parts. It returns none for any other primitive, or for nil.
func (p *Instance) Steps() []Step {
	if p == nil || p.body == nil {
		return nil
	}
	return p.body.Steps
}

// Body returns the expression of a primitive that a program has declared, and nil for any other.
func (p *Instance) Body() *Body { return p.body }

// include notes what it means for the body to call p.
func (b *Body) include(p *Instance) {
	costly := EstimateOf(p) != nil
	b.costly, b.builds = b.costly || costly, b.builds || p.Calls()
	if b.large = b.large || MayPassNumberLimit(p); p.body != nil {
		b.work, b.amplifies = clamp(int64(b.work)+int64(p.body.work)), b.amplifies || p.body.amplifies
	} else if costly {
		b.amplifies = b.amplifies || p.Calls() || amplifiers[p.Builtin()] != nil
	}
}

// estimate returns the Estimate of the body's primitive.
func (b *Body) estimate() Estimate {
	const fewSteps = 64
	switch {
	case b.amplifies:
		return func(*Env, *Instance, []Value) int { return max(b.work, unknownCost) }
	case b.costly || b.work > fewSteps:
		return func(e *Env, p *Instance, args []Value) int {
			return clamp(int64(b.work) * int64(1+estimateArithmetic(e, p, args)))
		}
	}
	return nil
}

// MaxCallDepth bounds how deep declared primitives and function values call one another, since that recurses.
const MaxCallDepth = 5000

// calls is the state of the calls that are under way in an Env.
type calls struct {
	depth int
	// stack holds the registers of the outermost bodies, below top.
	stack []Value
	top   int
	// failure is the last step in a part of a conditional that had no value.
	failure Failure
}

const stackCells = 64

// enter counts a call. Its caller must defer leave with the results, so that a failure unwinds the count too.
func (c *calls) enter() (depth, top int) {
	if c.depth == MaxCallDepth {
		fault.Raise(fault.TooLarge, fault.Pos{}, "primitives call one another more than %d deep", MaxCallDepth)
	}
	c.depth++
	return c.depth - 1, c.top
}

func (c *calls) leave(depth, top int) { c.depth, c.top = depth, top }

func (b *Body) call(e *Env, _ *Instance, args []Value) (Value, bool) {
	defer e.calls.leave(e.calls.enter())
	c, size := &e.calls, len(b.Sorts)+b.widest
	e.Budget.Count(2 + size)
	if c.top+size > stackCells {
		regs := budget.Make[Value](e.Budget, size)
		defer budget.Free(e.Budget, &regs)
		return b.run(e, args, regs)
	}
	if c.stack == nil {
		c.stack = make([]Value, stackCells)
	}
	c.top += size
	return b.run(e, args, c.stack[c.top-size:c.top])
}

// run computes the body in regs, which has room for a step's arguments after the registers.
func (b *Body) run(e *Env, args, regs []Value) (Value, bool) {
	copy(regs, args)
	for _, l := range b.Literals {
		if regs[l.Reg] = l.Value; l.Pin != 0 {
			regs[l.Reg] = e.Pinned(l.Pin)
		}
	}
	for i := range b.Steps {
		s := &b.Steps[i]
		operands := regs[len(b.Sorts):][:len(s.Args)]
		e.Budget.Count(1 + len(operands))
		for j, r := range s.Args {
			operands[j] = regs[r]
		}
		var ok bool
		if regs[s.Out], ok = s.call(e, operands); !ok {
			if b.inline && s.Prim.Parts() == nil {
				e.calls.failure.note(e, b, s, operands)
			}
			return 0, false
		}
	}
	return regs[b.Result], true
}

func (s *Step) call(e *Env, args []Value) (Value, bool) {
	if s.Prim != nil {
		return e.nested(s.Prim, args)
	}
	if e.Proxy != nil {
		return e.Proxy.Call(s.Table, args)
	}
	t := e.DB.Tables[s.Table]
	if s.Constructor {
		return t.Intern(args), true
	}
	if row := t.Find(args); row != db.NoRow {
		return t.Out(row), true
	}
	return 0, false
}
