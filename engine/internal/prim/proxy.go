package prim

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/value"
)

// Proxy stands between a primitive and all that it calls. With one, proofs learn which rows a primitive reads,
// and can run it on terms, without a database.
//
// Declared primitives, function values and vec-union go through it. The other primitives that touch tables do not.
type Proxy interface {
	// Call returns the class of a constructor's key, or a function's output if it has one.
	Call(table int, key []Value) (Value, bool)
	Union(sort *value.Sort, a, b Value)
	// Allows reports whether one primitive may call another. If not, the call is undefined.
	Allows(p *Instance) bool
}

// nested computes a primitive that another one calls.
func (e *Env) nested(p *Instance, args []Value) (Value, bool) {
	if e.Proxy != nil && !e.Proxy.Allows(p) {
		return 0, false
	}
	return p.Apply(e, p, args)
}

func (e *Env) union(sort *value.Sort, a, b Value) {
	if e.Proxy != nil {
		e.Proxy.Union(sort, a, b)
	} else {
		e.DB.Union(sort, a, b)
	}
}

// applyByProxy calls a function value that names a table.
func (e *Env) applyByProxy(fn Value, table int, key []Value) (Value, bool) {
	out, ok := e.Proxy.Call(table, key)
	if params := e.SortOf(fn).Params; params[len(params)-1] == value.Unit {
		out = 0 // as a function value, a relation returns ()
	}
	return out, ok
}

// Fits reports whether a primitive takes and gives some sorts, for a call that no type checker has made.
// That of MakeFunction depends on its target, so args must have the value of its first argument.
func (p *Instance) Fits(in []*value.Sort, out *value.Sort, args []Value, store *value.Store) bool {
	if p.Name == MakeFunction {
		if len(args) == 0 || in[0] != value.I64 || int(args[0]) >= len(store.Targets) {
			return false
		}
		target := store.Targets[args[0]]
		return p.Out == out && target.Sort == out && slices.Equal(target.Captured, in[1:])
	}
	var anySort *value.Sort
	matches := func(want, sort *value.Sort) bool {
		if want == nil && anySort == nil {
			anySort = sort
		}
		return want == sort || want == nil && anySort == sort
	}
	if !p.Takes(len(in)) {
		return false
	}
	for i, sort := range in {
		if !matches(p.Input(i), sort) {
			return false
		}
	}
	return matches(p.Out, out)
}
