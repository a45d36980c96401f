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

// Needs lists the extensions that the declarations since a mark use, in order.
func (c *Catalog) Needs(m Mark) []extension.Need {
	if c.Extensions == nil {
		return nil
	}
	needs := map[extension.Need]bool{}
	note := func(p *prim.Instance) {
		if p != nil && p.Foreign {
			needs[extension.Need{Name: p.Name, Signature: p.Signature}] = true
		}
	}
	use := func(p *prim.Instance) {
		note(p)
		for step := range p.InlineSteps() {
			note(step.Prim)
		}
	}
	useAll := func(p *Program) {
		for i := 0; p != nil && i < len(p.Ops); i++ {
			use(p.Ops[i].Prim)
		}
	}
	for _, sort := range c.Values.Sorts[m.sorts:] {
		if sort.Kind == value.KindForeign {
			needs[extension.Need{Name: sort.Name}] = true
		}
	}
	for _, target := range c.Values.Targets[m.targets:] {
		use(target.Callee.(prim.Callee).Prim)
	}
	for _, f := range c.Funcs[m.funcs:] {
		useAll(f.Merge)
		useAll(f.Default)
		for _, step := range f.CostBy.Steps() {
			use(step.Prim)
		}
	}
	for _, d := range c.decls[m.decls:] {
		if d.Kind != PrimitiveDecl {
			continue
		}
		for _, step := range d.Prim.Steps() {
			use(step.Prim)
		}
	}
	for _, rule := range c.Rules[m.rules:] {
		useAll(rule.Actions)
		rule.Query.EachQuery(func(q *Query) {
			for _, call := range q.Calls {
				use(call.Prim)
			}
		})
	}
	return slices.SortedFunc(maps.Keys(needs), func(a, b extension.Need) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Signature, b.Signature))
	})
}

// Additions reports whether anything that was declared since a mark is unknown to the first release.
func (c *Catalog) Additions(m Mark) bool {
	return slices.ContainsFunc(c.decls[m.decls:], func(d *Decl) bool { return d.Kind == PrimitiveDecl }) ||
		slices.ContainsFunc(c.Funcs[m.funcs:], func(f *Func) bool { return f.Holds != nil }) ||
		slices.ContainsFunc(c.Values.Sorts[m.sorts:], func(s *value.Sort) bool { return s.Kind == value.KindMaybe })
}
