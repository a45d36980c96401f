package formula

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

type state uint8

const (
	pending state = iota
	defined
	undefined
	// unknown is the state of a call that would cost too much, or that has failed, and of all that depends on it.
	unknown
)

// Evaluator computes a formula's nodes from the values of its variables. It computes only what it is asked for,
// and again only what a changed variable reaches. The formula must not grow meanwhile.
type Evaluator struct {
	*Formula
	// Work counts what has been computed, in a way that depends on nothing but the formula and the values.
	Work int

	cells  []value.Value
	states []state
	args   []value.Value
}

// NewEvaluator returns an evaluator whose variables must be set before anything that depends on them is asked for.
func NewEvaluator(f *Formula) *Evaluator {
	return &Evaluator{Formula: f, cells: make([]value.Value, len(f.Nodes)), states: make([]state, len(f.Nodes))}
}

// Set gives a variable a value.
func (e *Evaluator) Set(variable *Node, v value.Value) {
	e.cells[variable.ID] = v
	for _, n := range e.Nodes[variable.ID:] {
		if n.Variables&variable.Variables != 0 {
			e.states[n.ID] = pending
		}
	}
	e.spend(1 + (len(e.Nodes)-variable.ID)/16)
}

// Forget drops all that has been computed. It must follow a rollback of the store.
func (e *Evaluator) Forget() { clear(e.states) }

// Assignment has a value for each of a formula's Variables.
type Assignment []value.Value

// Save returns the values of the variables.
func (e *Evaluator) Save() Assignment {
	values := make(Assignment, len(e.Variables))
	for i, variable := range e.Variables {
		values[i] = e.cells[variable.ID]
	}
	e.spend(1 + len(values)/4)
	return values
}

// Restore sets all the variables.
func (e *Evaluator) Restore(values Assignment) {
	for i, variable := range e.Variables {
		e.cells[variable.ID] = values[i]
	}
	e.Forget()
}

// Value returns a node's value, if it is known to have one.
func (e *Evaluator) Value(n *Node) (value.Value, bool) {
	v, s := e.evaluate(n)
	return v, s == defined
}

// Holds reports whether a condition is known to hold.
func (e *Evaluator) Holds(condition *Node) bool {
	v, s := e.evaluate(condition)
	return s == defined && v != 0
}

// Fails reports whether a condition is known not to hold.
func (e *Evaluator) Fails(condition *Node) bool {
	v, s := e.evaluate(condition)
	return s == defined && v == 0
}

// Meets reports whether the variables' values are what a goal asks for.
func (e *Evaluator) Meets(g Goal) bool {
	return !slices.ContainsFunc(g.Given, func(n *Node) bool { return !e.Holds(n) }) && e.Holds(g.Breach)
}

// Try computes the primitive of a call on other arguments.
func (e *Evaluator) Try(call *Node, args []value.Value) (value.Value, bool) {
	v, s := e.apply(call, args)
	return v, s == defined
}

func (e *Evaluator) spend(work int) {
	e.Work += work
	e.Env.Budget.Spend(4 * work)
}

func (e *Evaluator) evaluate(n *Node) (value.Value, state) {
	if e.states[n.ID] == pending {
		e.cells[n.ID], e.states[n.ID] = e.compute(n)
	}
	return e.cells[n.ID], e.states[n.ID]
}

func (e *Evaluator) compute(n *Node) (value.Value, state) {
	switch n.Kind {
	case Variable:
		return e.cells[n.ID], defined
	case Constant:
		return n.Value, defined
	case Undefined:
		return 0, undefined
	case Call:
		return e.call(n)
	case And:
		return e.and(n)
	default:
	}
	e.spend(1)
	v, s := e.evaluate(n.Args[0])
	switch {
	case s == unknown:
		return 0, unknown
	case n.Kind == If:
		return e.evaluate(n.Args[2-v])
	case n.Kind == Defined:
		return value.FromBool(s == defined), defined
	case n.Kind == Not:
		return v ^ 1, defined
	}
	other, t := e.evaluate(n.Args[1])
	if t == unknown {
		return 0, unknown
	}
	return value.FromBool(s == defined && t == defined && v == other), defined
}

func (e *Evaluator) and(n *Node) (value.Value, state) {
	e.spend(1 + len(n.Args)/4)
	all := defined
	for _, arg := range n.Args {
		if v, s := e.evaluate(arg); s == unknown {
			all = unknown
		} else if v == 0 {
			return 0, defined
		}
	}
	return 1, all
}

func (e *Evaluator) call(n *Node) (value.Value, state) {
	for _, arg := range n.Args {
		if _, s := e.evaluate(arg); s != defined {
			return 0, s
		}
	}
	e.args = e.args[:0]
	for _, arg := range n.Args {
		e.args = append(e.args, e.cells[arg.ID])
	}
	return e.apply(n, e.args)
}

func (e *Evaluator) apply(n *Node, args []value.Value) (value.Value, state) {
	if e.spend(1); n.estimate != nil {
		e.spend(12 + min(n.estimate(e.Env, n.Prim, args), mostSteps))
	}
	return apply(e.Env, n, args)
}

// mostSteps is the greatest estimate of a call that is made.
const mostSteps = 4096

func apply(env *prim.Env, n *Node, args []value.Value) (v value.Value, s state) {
	ok := false
	if n.estimate == nil {
		v, ok = n.Prim.Apply(env, n.Prim, args)
	} else if n.estimate(env, n.Prim, args) > mostSteps {
		return 0, unknown
	} else if failure := fault.Catch(func() { v, ok = n.Prim.Apply(env, n.Prim, args) }); failure != nil {
		// A primitive that is written in Go may panic on values that no program would give it.
		if failure.Kind != fault.TooLarge && failure.Kind != fault.Extension {
			panic(failure)
		}
		return 0, unknown
	}
	if !ok {
		return 0, undefined
	}
	return v, defined
}
