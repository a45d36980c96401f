package types

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// These methods record declarations that the front end has found to be right.

// MaxColumns bounds a table's width, and with it the work on any one row.
const MaxColumns = 4096

// RowSort starts the name of the sort of a relation's rows. The relation's name follows.
const RowSort = "row of "

// Add declares a name. It completes d with what the name stood for before, except that a Broken one hides a table or a global.
func (c *Catalog) Add(d *Decl) {
	budget.Grow(c.mem, &c.decls)
	const entryBytes = 64 // the name's places in decls and names, while those grow
	c.mem.Charge(declBytes + entryBytes + len(d.Name))
	if d.Func != nil && d.Func.Global {
		d.Global = d.Func
	}
	hash := symtab.Hash(d.Name)
	if i := c.Number(d.Name, hash); i >= 0 {
		e := c.decls[i]
		d.Earlier, d.Sort, d.Leaders = e, cmp.Or(d.Sort, e.Sort), cmp.Or(d.Leaders, e.Leaders)
		d.Ruleset, d.Prim = cmp.Or(d.Ruleset, e.Ruleset), cmp.Or(d.Prim, e.Prim)
		if e.Func != nil && d.Kind != Broken && (d.Func == nil || d.Func.Slotted) {
			d.Func = e.Func
		}
		if d.Kind != Broken {
			d.Global = cmp.Or(d.Global, e.Global)
		}
	}
	c.names.Add(d.Name, hash)
	c.decls = append(c.decls, d)
}

// AddSort gives a sort its ID.
func (c *Catalog) AddSort(sort *value.Sort) *value.Sort {
	sort.ID = len(c.Values.Sorts)
	c.Values.Sorts = append(c.Values.Sorts, sort)
	if _, perClass := c.instances[prim.Substitute]; sort.IsContainer() || perClass {
		c.forgetInstances()
	}
	return sort
}

// AddNameless returns the first container sort that has the shape of the given one, and adds that if there is none.
func (c *Catalog) AddNameless(sort *value.Sort) *value.Sort {
	c.mem.Spend(len(c.Values.Sorts))
	for _, known := range c.Values.Sorts {
		if known.Kind == sort.Kind && slices.Equal(known.Params, sort.Params) {
			return known
		}
	}
	c.mem.Charge(declBytes + len(sort.Name))
	return c.AddSort(sort)
}

// AddTable gives a function its table.
func (c *Catalog) AddTable(f *Func) {
	if f.Table = len(c.Funcs); c.OnTable != nil {
		c.OnTable(f)
	}
	if f.Old {
		c.old++
	}
	c.Funcs = append(c.Funcs, f)
}

// AddGlobal declares a global, and gives it a slot in the table that holds the globals of its sort.
func (c *Catalog) AddGlobal(name string, sort *value.Sort) *Func {
	both := &struct {
		decl Decl
		fn   Func
	}{}
	both.fn = Func{
		Name: name, Output: sort, Table: c.Holder(sort), Slot: value.Value(len(c.decls)),
		Hidden: true, Global: true, Slotted: true, Idempotent: true,
	}
	both.decl = Decl{Name: name, Kind: GlobalDecl, Func: &both.fn}
	c.Add(&both.decl)
	return &both.fn
}

// Holder returns the table that holds the globals of a sort, and makes it if need be.
func (c *Catalog) Holder(sort *value.Sort) int {
	table, ok := c.globals[sort]
	if !ok {
		holder := &Func{Output: sort, Hidden: true, Slotted: true, Collision: Refuse}
		c.AddTable(holder)
		table, c.globals[sort] = holder.Table, holder.Table
	}
	return table
}

// RootSlot returns the key under which a request may keep its i'th root in a Holder table. No global has that
// key.
func RootSlot(i int) value.Value { return math.MaxInt32 - value.Value(i) }

// FreshTable begins the name of the hidden constructor of each use of unstable-fresh!.
const FreshTable = "@fresh"

// AddFresh names and adds such a constructor.
func (c *Catalog) AddFresh(f *Func) {
	c.mem.Charge(declBytes + 8*len(f.Inputs))
	f.Name, f.Constructor, f.Hidden, f.Idempotent = fmt.Sprint(FreshTable, len(c.Funcs)), true, true, true
	c.AddTable(f)
}

// DeclareHeld is like Held, but makes the table if need be. It returns nil if that would be too wide.
func (c *Catalog) DeclareHeld(rule *Rule) *Func {
	if f := c.held[rule]; f != nil {
		return f
	}
	f := c.AddMatches("@held", rule.Query)
	if f == nil {
		return nil
	}
	if c.held == nil {
		c.held = map[*Rule]*Func{}
	}
	f.Holds, c.held[rule] = rule, f
	return f
}

// AddMatches adds a hidden table for the matches of a query. It returns nil if that would be too wide.
func (c *Catalog) AddMatches(prefix string, q *Query) *Func {
	witness := q.Witness()
	if c.mem.Spend(q.Regs); len(witness) >= MaxColumns {
		return nil
	}
	f := &Func{Name: fmt.Sprint(prefix, len(c.Funcs)), Output: value.Bool, Hidden: true, OfMatches: true, Collision: KeepNew}
	for _, r := range witness {
		f.Inputs = append(f.Inputs, q.Sorts[r])
	}
	c.mem.Charge(declBytes + 8*len(witness))
	c.AddTable(f)
	return f
}

// AddRuleset gives a ruleset its ID.
func (c *Catalog) AddRuleset(r *Ruleset) *Ruleset {
	for _, part := range r.Parts {
		c.mem.Charge(16 + len(part))
	}
	r.ID = len(c.Rulesets)
	c.Rulesets, c.members = append(c.Rulesets, r), append(c.members, nil)
	return r
}

// AddRule gives a rule its ID and puts it in its ruleset. It reports false instead if a rule has the same Identity.
func (c *Catalog) AddRule(r *Rule) bool {
	if c.known[r.Identity] {
		return false
	}
	c.Keep(r.Actions)
	c.mem.Charge(declBytes + len(r.Name) + 8*r.Actions.Regs)
	r.Query.EachQuery(func(q *Query) {
		c.mem.Charge(declBytes + 48*(len(q.Atoms)+len(q.Calls)) + 24*(q.Regs+len(q.Variables)))
		for _, call := range q.Calls {
			if c.mem.Charge(call.Prim.InlineBytes()); call.Subquery != nil {
				c.mem.Charge(declBytes + len(call.Prim.Signature))
			}
		}
	})
	r.ID, c.known[r.Identity] = len(c.Rules), true
	c.Rules, c.members[r.Ruleset.ID] = append(c.Rules, r), append(c.members[r.Ruleset.ID], r)
	return true
}

// AddTarget returns the index of the target of a function value, which it adds if it is new.
func (c *Catalog) AddTarget(target *value.Target) int {
	// A name may have meant a primitive until the program declared something that hides it.
	definition := func(t *value.Target) *prim.Def {
		if p := t.Callee.(prim.Callee).Prim; p != nil {
			return p.Def
		}
		return nil
	}
	c.mem.Spend(len(c.Values.Targets))
	for i, t := range c.Values.Targets {
		if t.Sort == target.Sort && t.Name == target.Name && slices.Equal(t.Captured, target.Captured) && definition(t) == definition(target) {
			return i
		}
	}
	c.mem.Charge(declBytes + 8*(1+len(target.Captured)))
	c.Values.Targets = append(c.Values.Targets, target)
	return len(c.Values.Targets) - 1
}
