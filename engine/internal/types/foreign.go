package types

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// A sort that is written in Go gets its ID only when a command first uses it, as a sort written in place does.
// So a snapshot does not depend on which other extensions its engine had.

// foreignSort returns this engine's sort for one of the extensions. It may have no ID yet.
func (c *Catalog) foreignSort(name string) *value.Sort {
	sort := c.foreign[name]
	if sort != nil {
		return sort
	}
	sorts := c.db.Values.Sorts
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

// adopt gives a sort its ID, if it has none.
func (c *Catalog) adopt(sort *value.Sort) *value.Sort {
	if sorts := c.db.Values.Sorts; sort.ID >= len(sorts) || sorts[sort.ID] != sort {
		c.addSort(sort)
	}
	return sort
}

// Needs lists the extensions that the declarations since a mark use, in order.
func (c *Catalog) Needs(m Mark) []extension.Need {
	if c.Extensions == nil {
		return nil
	}
	needs := map[extension.Need]bool{}
	use := func(p *prim.Instance) {
		if p != nil && p.Foreign {
			needs[extension.Need{Name: p.Name, Signature: p.Signature}] = true
		}
	}
	useAll := func(p *Program) {
		for i := 0; p != nil && i < len(p.Ops); i++ {
			use(p.Ops[i].Prim)
		}
	}
	for _, sort := range c.db.Values.Sorts[m.sorts:] {
		if sort.Kind == value.KindForeign {
			needs[extension.Need{Name: sort.Name}] = true
		}
	}
	for _, target := range c.db.Values.Targets[m.targets:] {
		use(target.Callee.(prim.Callee).Prim)
	}
	for _, f := range c.Funcs[m.funcs:] {
		useAll(f.Merge)
		useAll(f.Default)
	}
	for _, d := range c.decls[m.decls:] {
		for _, step := range d.prim.Steps() {
			use(step.Prim)
		}
	}
	for _, rule := range c.Rules[m.rules:] {
		useAll(rule.Actions)
		for _, call := range rule.Query.Calls {
			use(call.Prim)
		}
	}
	return slices.SortedFunc(maps.Keys(needs), func(a, b extension.Need) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Signature, b.Signature))
	})
}
