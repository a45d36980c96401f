// Package prim defines the primitives: one table entry each, with its signature and function.
//
// A primitive returns false where it is undefined. In a query that is no match,
// and in an action an error. It raises only when it passes a limit.
package prim

import (
	"sync"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Value is a cell.
type Value = value.Value

// Access is what code may do with the tables, beyond matching.
type Access uint8

// The kinds of access. A semi-naive rule has neither in its query, and only Writes in its actions. It may not
// read, because it would not run again when what it had read changed.
const (
	Reads Access = 1 << iota
	Writes
)

// Env is what a primitive runs in.
type Env struct {
	*value.Store
	DB     *db.DB
	Budget *budget.Budget
	Access Access
	// Proxy, if it is set, makes the calls that primitives would make themselves.
	Proxy Proxy
	// Overflowed is set when a sum, a difference or a product of i64 values has no value.
	Overflowed bool

	calls calls
}

// NewEnv returns an environment over d.
func NewEnv(d *db.DB, access Access) Env {
	return Env{Store: d.Values, DB: d, Budget: d.Budget, Access: access}
}

// Func computes a primitive. It must not keep or change args.
type Func func(e *Env, p *Instance, args []Value) (Value, bool)

// Def is one overload of a primitive, for all the sorts that fit its signature.
type Def struct {
	Name string
	// Signature is "INPUT… -> OUTPUT". Besides the names of sorts it may hold
	//
	//	(Vec T)    any declared container of that shape; one spelling is one sort
	//	T, U, K, V the sorts that a container holds
	//	C          likewise, but only a sort of classes
	//	R          each declared sort of classes
	//	A          any one sort
	//	[K V]      these inputs any number of times
	Signature string
	Apply     Func
}

// Instance is an overload with a declared sort filled in for each part of its signature. A nil sort stands for
// the signature's A, which is any one sort.
type Instance struct {
	*Def
	In, Repeated []*value.Sort
	Out          *value.Sort
	Needs        Access
	// Extension says that egglog 3.0 does not have this overload.
	Extension bool
	// Foreign says that it calls a Go function of the engine's caller.
	Foreign bool
	// Operator is set if it stands for a negation or an aggregate.
	Operator *Operator

	// body is set if a program has declared the primitive.
	body *Body
}

// Builtin returns the name of a built-in primitive, and "" for any other. What is known of a primitive by its
// name must be looked up under this, because a program's own primitive may have the same name.
func (p *Instance) Builtin() string {
	if p.body != nil || p.Foreign {
		return ""
	}
	return p.Name
}

// Takes reports whether the instance accepts n arguments.
func (p *Instance) Takes(n int) bool {
	if len(p.Repeated) == 0 {
		return n == len(p.In)
	}
	return n >= len(p.In) && (n-len(p.In))%len(p.Repeated) == 0
}

// Input returns the sort of the i'th argument.
func (p *Instance) Input(i int) *value.Sort {
	if i < len(p.In) {
		return p.In[i]
	}
	return p.Repeated[(i-len(p.In))%len(p.Repeated)]
}

// needs returns the access to tables that a primitive requires.
func needs(name string) Access {
	switch name {
	case "vec-union", "multiset-union-values", "unstable-multiset-clear-index":
		return Writes
	case "unstable-multiset-fill-index", Substitute:
		return Reads | Writes
	case "get-size!", "get-node-size!":
		return Reads
	}
	return 0
}

// Reserved reports whether egglog 3.0 refuses a table of this name even when no declared sort gives the
// primitive an instance.
func Reserved(name string) bool {
	return len(Defs(name, false)) > 0 && name != "multiset-pick" && name != "multiset-union-values"
}

// All returns the definitions of egglog 3.0 and, if extended is set, the others.
func All(extended bool) []*Def {
	families := [][]Def{general, bools, ints, floats, texts, bigInts, bigRats, vecs, sets, maps, multisets, pairs, functions}
	if extended {
		families = append(families, rationals, sizes, maybes, folds, floatTests, retired, machineInts, floatBits, substitutions)
	}
	var all []*Def
	for _, family := range families {
		for i := range family {
			all = append(all, &family[i])
		}
	}
	return all
}

// Recent reports whether the releases that wrote snapshots of formats 1 to 4 lack the overload.
func (d *Def) Recent() bool { return recent()[d] }

var recent = sync.OnceValue(func() map[*Def]bool {
	defs := map[*Def]bool{}
	for _, family := range [][]Def{machineInts, floatBits, substitutions} {
		for i := range family {
			defs[&family[i]] = true
		}
	}
	return defs
})

// overloads lists a name's definitions, of which the first few are egglog 3.0's.
type overloads struct {
	defs []*Def
	core int
}

var byName = sync.OnceValue(func() map[string]overloads {
	names, core := make(map[string]overloads, 160), len(All(false))
	for i, def := range All(true) {
		o := names[def.Name]
		if o.defs = append(o.defs, def); i < core {
			o.core++
		}
		names[def.Name] = o
	}
	return names
})

// Defs returns the overloads of a name, as All does.
func Defs(name string, extended bool) []*Def {
	o := byName()[name]
	if extended {
		return o.defs
	}
	return o.defs[:o.core]
}

func holds(b bool) (Value, bool) { return 0, b }
func truth(b bool) (Value, bool) { return value.FromBool(b), true }

// An order compares two values of one sort. Its methods build primitives from it: guard is defined only where
// a comparison is true, test returns the comparison as a bool, and pick returns one of the two values.
type order func(e *Env, a, b Value) int

func less(c int) bool    { return c < 0 }
func greater(c int) bool { return c > 0 }
func atMost(c int) bool  { return c <= 0 }
func atLeast(c int) bool { return c >= 0 }
func equal(c int) bool   { return c == 0 }

func (o order) guard(test func(int) bool) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) { return holds(test(o(e, a[0], a[1]))) }
}

func (o order) test(test func(int) bool) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) { return truth(test(o(e, a[0], a[1]))) }
}

func (o order) pick(first func(int) bool) Func {
	return func(e *Env, _ *Instance, a []Value) (Value, bool) {
		if first(o(e, a[0], a[1])) {
			return a[0], true
		}
		return a[1], true
	}
}

func (e *Env) someInt(i int64, ok bool) (Value, bool) {
	if !ok {
		return 0, false
	}
	return e.FromInt(i), true
}

func (e *Env) someFloat(f float64, ok bool) (Value, bool) {
	if !ok {
		return 0, false
	}
	return e.FromFloat(f), true
}
