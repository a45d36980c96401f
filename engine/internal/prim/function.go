package prim

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// The primitives on function values. Their inputs depend on the function's sort, so their signatures are only
// documentation and are never parsed. The type checker replaces the name in a call of MakeFunction by the
// index of a value.Target.
const (
	MakeFunction  = "unstable-fn"
	ApplyFunction = "unstable-app"
)

var functions = []Def{
	{MakeFunction, `"NAME" FIRST… -> (UnstableFn (REST…) U)`, containerOf},
	{ApplyFunction, "(UnstableFn (REST…) U) REST… -> U", func(e *Env, _ *Instance, a []Value) (Value, bool) {
		return e.apply(a[0], a[1:]...)
	}},
}

// Callee is what a value.Target calls: Prim, or else Table.
type Callee struct {
	Prim  *Instance
	Table int
}

func functionInstances(def *Def, containers []*value.Sort, mem *budget.Account) []*Instance {
	var instances []*Instance
	for _, sort := range containers {
		if sort.Kind != value.KindFn {
			continue
		}
		mem.Charge(instanceBytes + 8*len(sort.Params))
		p := &Instance{Def: def, Out: sort}
		if last := len(sort.Params) - 1; def.Name == ApplyFunction {
			p.In, p.Out = slices.Concat([]*value.Sort{sort}, sort.Params[:last]), sort.Params[last]
		}
		instances = append(instances, p)
	}
	return instances
}

func (e *Env) callee(fn Value) (callee Callee, captured []Value) {
	content := e.Content(fn)
	return e.Targets[content[0]].Callee.(Callee), content[1:]
}

// apply calls a function value.
func (e *Env) apply(fn Value, rest ...Value) (Value, bool) {
	e.Budget.Count(8)
	callee, captured := e.callee(fn)
	args := slices.Concat(captured, rest)
	if p := callee.Prim; p != nil {
		e.require(p.Needs, p.Name)
		defer e.calls.leave(e.calls.enter())
		return e.nested(p, args)
	}
	if e.Proxy != nil {
		return e.applyByProxy(fn, callee.Table, args)
	}
	t := e.DB.Tables[callee.Table]
	if t.Policy == db.Unite {
		e.require(Writes, t.Name)
		if class := t.Intern(args); !t.Output().Relation {
			return class, true
		}
		return 0, true // as a function value, a relation returns ()
	}
	e.require(Reads, t.Name)
	if row := t.Find(args); row != db.NoRow {
		return t.Out(row), true
	}
	return 0, false
}

func (e *Env) require(access Access, name string) {
	switch missing := access &^ e.Access; {
	case missing&Writes != 0:
		fault.Raise(fault.Invalid, fault.Pos{}, "a function value calls %s, which changes the database, in a query", name)
	case missing&Reads != 0:
		fault.RaiseHint(fault.Invalid, fault.Pos{}, "add :naive to the rule; a rewrite cannot have that option, so write it with rule instead",
			"a function value calls %s, which reads the database, where a change to it would go unnoticed", name)
	}
}
