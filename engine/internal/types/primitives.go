package types

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Primitives returns the overloads of a name at the sorts that are declared. A program's own primitive hides all others.
func (c *Catalog) Primitives(name string) []*prim.Instance {
	if own := c.Find(name).Prim; own != nil {
		return []*prim.Instance{own}
	}
	instances, ok := c.instances[name]
	if ok || len(prim.Defs(name, c.Extended)) == 0 && !c.Extensions.Overloads(name) {
		return instances
	}
	instances = c.Extensions.Extend(prim.Instances(name, c.Extended, c.Values.Sorts, c.instanceMem), name, c.ForeignSort)
	if c.instances == nil {
		c.instances = map[string][]*prim.Instance{}
	}
	c.instances[strings.Clone(name)] = instances
	return instances
}

func (c *Catalog) forgetInstances() {
	clear(c.instances)
	c.instanceMem.Close()
}

// A sort that is written in Go gets its ID only when a command first uses it, as a sort written in place does.
// So a snapshot does not depend on which other extensions its engine had.

// ForeignSort returns this engine's sort for one of the extensions. It may have no ID yet.
func (c *Catalog) ForeignSort(name string) *value.Sort {
	sort := c.foreign[name]
	if sort != nil {
		return sort
	}
	sorts := c.Values.Sorts
	c.mem.Spend(len(sorts))
	if i := slices.IndexFunc(sorts, func(s *value.Sort) bool { return s.Kind == value.KindForeign && s.Name == name }); i >= 0 {
		sort = sorts[i]
	} else {
		sort = &value.Sort{Name: strings.Clone(name), Kind: value.KindForeign}
	}
	if c.foreign == nil {
		c.foreign = map[string]*value.Sort{}
	}
	c.foreign[sort.Name] = sort
	return sort
}

// Adopt gives a sort its ID, if it has none.
func (c *Catalog) Adopt(sort *value.Sort) *value.Sort {
	if sorts := c.Values.Sorts; sort.ID >= len(sorts) || sorts[sort.ID] != sort {
		c.AddSort(sort)
	}
	return sort
}

// Targets returns the function of a name, if there is one, and the overloads that a function value of that name may call.
func (c *Catalog) Targets(name string) (*Func, []*prim.Instance) {
	f := c.Lookup(name)
	switch {
	case f != nil && !f.Slotted && f.Output.Relation && c.Extended:
		return f, []*prim.Instance{{In: f.Inputs, Out: value.Unit}}
	case f != nil && !f.Slotted:
		return f, []*prim.Instance{{In: f.Inputs, Out: f.Output}}
	case name == prim.MakeFunction:
		return f, nil
	}
	return f, c.Primitives(name)
}

// Callee returns what a function value calls, given one of the overloads that Targets has returned with f.
func Callee(f *Func, overload *prim.Instance) prim.Callee {
	if overload.Def == nil {
		return prim.Callee{Table: f.Table}
	}
	return prim.Callee{Prim: overload}
}

// LeadingInputs returns the sorts of the first n inputs of target. It reports false unless the remaining
// inputs and the output are those of the function sort fn.
func LeadingInputs(target *prim.Instance, n int, fn *value.Sort) ([]*value.Sort, bool) {
	rest := len(fn.Params) - 1
	if !target.Takes(n + rest) {
		return nil, false
	}
	var anySort *value.Sort
	for i, sort := range fn.Params {
		want := target.Out
		if i < rest {
			want = target.Input(n + i)
		}
		if want == nil && anySort == nil {
			anySort = sort
		}
		if want != sort && (want != nil || anySort != sort) {
			return nil, false
		}
	}
	first := make([]*value.Sort, n)
	for i := range first {
		if first[i] = target.Input(i); first[i] == nil {
			first[i] = anySort
		}
	}
	return first, true
}
