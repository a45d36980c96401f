package types

import (
	"hash/maphash"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// maxColumns bounds a table's width, and with it the work on any one row.
const maxColumns = 4096

// fresh returns a copy of a name that nothing has yet, so as not to keep its source alive.
func (c *Catalog) fresh(src *fault.Source, name *syntax.Node) string {
	if d := c.lookup(name.Text); d.name != "" {
		fault.Raise(fault.Type, src.At(name.Offset), "%s is already declared, as %s", name.Brief(), d.what())
	}
	return strings.Clone(name.Text)
}

func builtinSort(name string) *value.Sort {
	for _, sort := range value.Builtin() {
		if sort.Name == name {
			return sort
		}
	}
	return nil
}

func (c *Catalog) sort(src *fault.Source, name *syntax.Node) *value.Sort {
	if name.Kind != syntax.Symbol {
		fault.Raise(fault.Type, src.At(name.Offset), "expected a sort's name, but found %s", name.Brief())
	}
	if sort := c.lookup(name.Text).sort; sort != nil {
		return sort
	}
	sort := builtinSort(name.Text)
	if sort == nil {
		var builtin []string
		for _, sort := range value.Builtin() {
			builtin = append(builtin, sort.Name)
		}
		c.unknown(fault.Type, src.At(name.Offset), "sort", name.Text, func(d decl) bool { return d.sort != nil }, builtin...)
	}
	return sort
}

func (c *Catalog) sorts(src *fault.Source, names []syntax.Node) []*value.Sort {
	if len(names) >= maxColumns {
		fault.Raise(fault.TooLarge, src.At(names[0].Offset), "a function takes fewer than %d arguments", maxColumns)
	}
	c.mem.Charge(8 * len(names))
	sorts := make([]*value.Sort, len(names))
	for i := range names {
		sorts[i] = c.sort(src, &names[i])
	}
	return sorts
}

func (c *Catalog) addSort(sort *value.Sort) *value.Sort {
	store := c.db.Values
	sort.ID = len(store.Sorts)
	store.Sorts = append(store.Sorts, sort)
	if sort.IsContainer() {
		c.forgetInstances()
	}
	return sort
}

func (c *Catalog) refuseBuiltinSort(src *fault.Source, name *syntax.Node) {
	if builtinSort(name.Text) != nil {
		fault.Raise(fault.Type, src.At(name.Offset), "%s is already declared, as a built-in sort", name.Text)
	}
}

// DeclareSort carries out a sort command.
func (c *Catalog) DeclareSort(src *fault.Source, cmd *syntax.Sort) {
	c.refuseBuiltinSort(src, cmd.Name)
	sort := &value.Sort{Name: c.fresh(src, cmd.Name), Kind: value.KindClass, Merges: true}
	if cmd.Container != nil {
		c.describeContainer(src, cmd.Container, sort)
	}
	c.add(decl{name: sort.Name, sort: c.addSort(sort), leaders: strings.Clone(cmd.Leaders)})
}

func (c *Catalog) describeContainer(src *fault.Source, n *syntax.Node, sort *value.Sort) {
	kind, params, ok := value.ContainerKind(n.Head())
	args := n.Args()
	switch {
	case !ok:
		fault.RaiseHint(fault.Type, src.At(n.Offset), "the containers are Vec, Set, Map, MultiSet, Pair and UnstableFn",
			"unknown container %s", n.Items[0].Brief())
	case kind == value.KindFn && (len(args) != params || args[0].Kind != syntax.List):
		fault.RaiseHint(fault.Type, src.At(n.Offset), "write (UnstableFn (SORT…) SORT)", "UnstableFn takes a list of sorts and a sort")
	case kind == value.KindFn:
		args = slices.Concat(args[0].Items, args[1:])
	case len(args) != params:
		fault.Raise(fault.Type, src.At(n.Offset), "%s takes %s, but has %d", n.Head(), plural(params, "sort"), len(args))
	}
	sort.Kind, sort.Params = kind, c.sorts(src, args)
	// A function value may capture arguments of any sort.
	sort.Merges = kind == value.KindFn || slices.ContainsFunc(sort.Params, func(s *value.Sort) bool { return s.Merges })
}

// DeclareTable carries out a function, constructor or relation command.
func (c *Catalog) DeclareTable(src *fault.Source, cmd *syntax.Table) {
	c.refuseBuiltinSort(src, cmd.Name)
	if name := cmd.Name.Text; prim.Reserved(name) || len(c.primitives(name)) > 0 {
		fault.Raise(fault.Type, src.At(cmd.Name.Offset), "%s is already declared, as a primitive", name)
	}
	f := &Func{
		Name: c.fresh(src, cmd.Name), Inputs: c.sorts(src, cmd.Inputs), Cost: cmd.Cost,
		Constructor: cmd.Kind != syntax.Function, Unextractable: cmd.Unextractable || cmd.Hidden,
		Hidden: cmd.Hidden || cmd.Global, Global: cmd.Global, idempotent: true,
	}
	if cmd.Kind == syntax.Relation {
		f.Output = c.addSort(&value.Sort{Name: "row of " + f.Name, Kind: value.KindClass, Merges: true, Relation: true})
	} else {
		f.Output = c.sort(src, cmd.Output)
	}
	policy := db.Refuse
	switch {
	case f.Constructor && f.Output.Kind != value.KindClass:
		fault.RaiseHint(fault.Type, src.At(cmd.Output.Offset), "declare it with function",
			"a constructor makes values of a sort declared with sort or datatype, and %s is not one", f.Output.Name)
	case f.Constructor:
		policy = db.Unite
	case cmd.Merge != nil:
		policy = c.declareMerge(src, cmd.Merge, f)
	}
	c.addTable(f, slices.Concat(f.Inputs, []*value.Sort{f.Output}), policy)
	c.add(decl{name: f.Name, fn: f})
}

func (c *Catalog) addTable(f *Func, columns []*value.Sort, policy db.Policy) {
	name := f.Name
	if f.Slotted {
		name = "a global"
	}
	f.Table = c.db.AddTable(&db.Schema{Name: name, Columns: columns, Policy: policy}).ID
	c.Funcs = append(c.Funcs, f)
}

func (c *Catalog) declareMerge(src *fault.Source, expr *syntax.Node, f *Func) db.Policy {
	merge := c.merge(src, expr, f.Output)
	switch merge.Results[0].Reg {
	case 0:
		return db.KeepOld
	case 1:
		return db.KeepNew
	}
	c.keep(merge)
	f.Merge, f.idempotent = merge, false
	if len(merge.Ops) == 1 && merge.Ops[0].Kind == Apply {
		switch merge.Ops[0].Prim.Name {
		case "min", "max", "and", "or", "&", "|", "set-union", "set-intersect", "ordering-min", "ordering-max":
			f.idempotent = true
		}
	}
	return db.Compute
}

// keep charges for a program that a declaration holds, and prepares the tables for it.
func (c *Catalog) keep(p *Program) {
	const opBytes = 64
	c.retain(p.Source)
	size := declBytes + 8*len(p.Consts)
	for i := range p.Ops {
		op := &p.Ops[i]
		size += opBytes + 4*len(op.Args)
		if op.Kind == Delete {
			c.db.Tables[op.Func.Table].Deletable = true
		}
	}
	c.mem.Charge(size)
}

// declareGlobal gives a global a slot in the table of its sort.
func (c *Catalog) declareGlobal(src *fault.Source, name *syntax.Node, sort *value.Sort) *Func {
	f := &Func{
		Name: c.fresh(src, name), Output: sort,
		Hidden: true, Global: true, Slotted: true, Slot: value.Value(len(c.decls)), idempotent: true,
	}
	if !strings.HasPrefix(f.Name, "$") {
		c.badPrefix(src.At(name.Offset), "global "+name.Brief()+" should start with $")
	}
	var ok bool
	if f.Table, ok = c.globals[sort]; !ok {
		holder := &Func{Output: sort, Hidden: true, Slotted: true}
		c.addTable(holder, []*value.Sort{value.I64, sort}, db.Refuse)
		f.Table, c.globals[sort] = holder.Table, holder.Table
	}
	c.add(decl{name: f.Name, fn: f})
	return f
}

func (c *Catalog) badPrefix(at fault.Pos, message string) {
	if c.Strict {
		fault.Raise(fault.Type, at, "%s", message)
	}
	if !c.warnedPrefix {
		c.warnedPrefix = true
		c.Warn(at, message+" (strict mode makes this an error; other such names are not reported)")
	}
}

// DeclareRuleset carries out a ruleset command.
func (c *Catalog) DeclareRuleset(src *fault.Source, cmd *syntax.Ruleset) {
	r := &Ruleset{ID: len(c.Rulesets), Name: c.fresh(src, cmd.Name), Combined: cmd.Combined}
	for _, part := range cmd.Parts {
		c.mem.Charge(16 + len(part.Text))
		r.Parts = append(r.Parts, strings.Clone(part.Text))
	}
	c.add(decl{name: r.Name, ruleset: r})
	c.Rulesets, c.members = append(c.Rulesets, r), append(c.members, nil)
}

// ruleIdentity is what no two rules may share: a ruleset and a name, where a
// rule without a name goes by a digest of its text.
type ruleIdentity struct {
	ruleset  int
	name     string
	digest   uint64
	reversed bool
}

var digestSeed = maphash.MakeSeed()

// digest hashes an s-expression, and reports whether it holds a wildcard.
func digest(n *syntax.Node) (sum uint64, wild bool) {
	sum, wild = maphash.String(digestSeed, n.Text)+uint64(n.Kind), n.Is("_")
	for i := range n.Items {
		item, wildItem := digest(&n.Items[i])
		sum, wild = value.Scatter(sum)+item, wild || wildItem
	}
	return value.Scatter(sum), wild
}

// DeclareRule carries out a rule command.
func (c *Catalog) DeclareRule(src *fault.Source, cmd *syntax.Rule) {
	form := cmd.Form()
	r := &Rule{
		Name: strings.Clone(cmd.Name), Named: cmd.Name != "", At: src.At(form.Offset),
		Naive: cmd.Naive || c.Naive, Ruleset: c.Rulesets[0],
	}
	r.Query, r.Actions = c.rule(src, cmd)
	if name := cmd.Ruleset; name != nil {
		if r.Ruleset = c.Ruleset(name.Text, src.At(name.Offset)); r.Ruleset.Combined {
			fault.RaiseHint(fault.Invalid, src.At(name.Offset), "add the rule to one of its parts",
				"%s is a combined ruleset, which has no rules of its own", name.Brief())
		}
	}
	r.identity = ruleIdentity{ruleset: r.Ruleset.ID, name: r.Name}
	if !r.Named {
		sum, wild := digest(form)
		if wild { // each wildcard is a new variable, so no other rule is the same
			sum = value.Scatter(uint64(len(c.Rules)))
		}
		r.Name, r.identity.digest, r.identity.reversed = form.Brief(), sum, cmd.Reversed
	}
	if c.known[r.identity] {
		fault.Raise(fault.Invalid, r.At, "the ruleset already has the rule %s", fault.Clip(r.Name))
	}
	c.keep(r.Actions)
	c.mem.Charge(2*declBytes + len(r.Name) + 48*(len(r.Query.Atoms)+len(r.Query.Calls)) + 16*r.Query.Regs)
	r.ID = c.db.AddWatermark()
	c.known[r.identity] = true
	c.Rules, c.members[r.Ruleset.ID] = append(c.Rules, r), append(c.members[r.Ruleset.ID], r)
}
