package types

import (
	"math"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// maxColumns bounds a table's width, and with it the work on any one row.
const maxColumns = 4096

// RowSort starts the name of the sort of a relation's rows. The relation's name follows.
const RowSort = "row of "

// DeclareTable carries out a function, constructor or relation command.
func (c *Catalog) DeclareTable(src *fault.Source, cmd *syntax.Table) {
	c.hideBuiltin(src, cmd.Name)
	f := &Func{
		Name: c.fresh(src, cmd.Name, tableRole(len(cmd.Inputs), cmd.Global)), Inputs: c.sorts(src, cmd.Inputs), Cost: cmd.Cost,
		Constructor: cmd.Kind != syntax.Function, Unextractable: cmd.Unextractable || cmd.Hidden,
		Hidden: cmd.Hidden || cmd.Global && !cmd.Listed, Global: cmd.Global, idempotent: true,
		Old: cmd.Old,
	}
	if cmd.Kind == syntax.Relation {
		f.Output = c.addSort(&value.Sort{Name: RowSort + f.Name, Kind: value.KindClass, Merges: true, Relation: true})
	} else {
		f.Output = c.sort(src, cmd.Output)
	}
	policy := db.Refuse
	if cmd.Old && f.Output.Kind == value.KindClass {
		policy, f.Constructor = db.Unite, cmd.Default == nil
	}
	c.declareDefault(src, cmd, f)
	switch {
	case f.Constructor && f.Output.Kind != value.KindClass:
		fault.RaiseHint(fault.Type, src.At(cmd.Output.Offset), "declare it with function",
			"a constructor makes values of a sort declared with sort or datatype, and %s is not one", f.Output.Name)
	case f.Constructor:
		policy = db.Unite
	case cmd.Merge != nil:
		policy = c.declareMerge(src, cmd.Merge, f)
	}
	c.linkPrices(f)
	c.addTable(f, slices.Concat(f.Inputs, []*value.Sort{f.Output}), policy)
	c.add(decl{name: f.Name, fn: f})
}

func (c *Catalog) addTable(f *Func, columns []*value.Sort, policy db.Policy) {
	schema := &db.Schema{Name: f.Name, Columns: columns, Policy: policy, Absorbs: absorption(policy, f.Merge), Nodes: f.Constructor && !f.Hidden && !f.Output.Relation}
	if f.Slotted {
		schema.Name = "a global"
	}
	if f.Prices != nil { // with-dynamic-cost may have declared it, and then the user cannot give it a :merge
		schema.ConflictHint = "set-cost can give a row of " + fault.Clip(f.Prices.Name) + " only one cost, and rows whose arguments become equal are one row; " +
			"to change a cost, first write (delete (" + fault.Clip(f.Name) + " …))"
	}
	f.Table = c.db.AddTable(schema).ID
	if f.Old {
		c.old++
	}
	c.Funcs = append(c.Funcs, f)
}

func (c *Catalog) declareMerge(src *fault.Source, expr *syntax.Node, f *Func) db.Policy {
	merge := c.valueOf(src, expr, f.Output, "old", "new")
	switch merge.Results[0].Reg {
	case 0:
		return db.KeepOld
	case 1:
		return db.KeepNew
	}
	c.keep(merge)
	f.MergeTrace = NewTrace(nil, merge)
	f.Merge, f.idempotent = merge, false
	if len(merge.Ops) == 1 && merge.Ops[0].Kind == Apply {
		switch merge.Ops[0].Prim.Builtin() {
		case "min", "max", "and", "or", "&", "|", "set-union", "set-intersect", "ordering-min", "ordering-max":
			f.idempotent = true
		}
	}
	return db.Compute
}

// keep charges the catalog for the memory of a program that a declaration holds on to.
func (c *Catalog) keep(p *Program) {
	const opBytes = 64
	c.retain(p.Source)
	size := declBytes + 8*len(p.Consts)
	for i := range p.Ops {
		size += opBytes + 4*len(p.Ops[i].Args)
	}
	c.mem.Charge(size)
}

// prepareTables marks each table that a rule's actions delete from, which the database must know before the
// rule runs.
func (c *Catalog) prepareTables(p *Program) {
	for i := range p.Ops {
		if op := &p.Ops[i]; op.Kind == Delete {
			c.db.Tables[op.Func.Table].Deletable = true
		}
	}
}

// DeclareGlobal declares a global, and gives it a slot in the table that holds the globals of its sort. If old
// is set, a name without $ gets no warning.
func (c *Catalog) DeclareGlobal(src *fault.Source, name *syntax.Node, sort *value.Sort, old bool) *Func {
	checkReserved(src, name)
	f := &Func{
		Name: c.fresh(src, name, asValue), Output: sort,
		Hidden: true, Global: true, Slotted: true, Slot: value.Value(len(c.decls)), idempotent: true,
	}
	if !strings.HasPrefix(f.Name, "$") && (c.Strict || !old && !c.warned["$"]) {
		c.badPrefix(src.At(name.Offset), "global "+name.Brief()+" should start with $")
	}
	f.Table = c.Holder(sort)
	c.add(decl{name: f.Name, fn: f})
	return f
}

// Holder returns the table that holds the globals of a sort, and makes it if need be.
func (c *Catalog) Holder(sort *value.Sort) int {
	table, ok := c.globals[sort]
	if !ok {
		holder := &Func{Output: sort, Hidden: true, Slotted: true}
		c.addTable(holder, []*value.Sort{value.I64, sort}, db.Refuse)
		table, c.globals[sort] = holder.Table, holder.Table
	}
	return table
}

// RootSlot returns the key under which a request may keep its i'th root in a Holder table. No global has that
// key.
func RootSlot(i int) value.Value { return math.MaxInt32 - value.Value(i) }

func (c *Catalog) badPrefix(at fault.Pos, message string) {
	if c.Strict {
		fault.Raise(fault.Type, at, "%s", message)
	}
	c.Warn(fault.Warning{At: at, Code: fault.DollarPrefix, Topic: "$", Message: message + " (strict mode makes this an error; other such names are not reported)"})
}

// DeclareRuleset carries out a ruleset command.
func (c *Catalog) DeclareRuleset(src *fault.Source, cmd *syntax.Ruleset) {
	r := &Ruleset{ID: len(c.Rulesets), Name: c.fresh(src, cmd.Name, asRuleset), Combined: cmd.Combined}
	for _, part := range cmd.Parts {
		c.mem.Charge(16 + len(part.Text()))
		r.Parts = append(r.Parts, strings.Clone(part.Text()))
	}
	c.add(decl{name: r.Name, ruleset: r})
	c.Rulesets, c.members = append(c.Rulesets, r), append(c.members, nil)
}
