package types

import (
	"maps"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Options are the settings that change what programs are accepted.
type Options struct {
	// Naive makes every rule naive, which also lets every rule look up functions in its actions.
	Naive bool
	// Strict makes it an error, instead of a warning, when a global's name lacks a $ or a variable's name has one.
	Strict bool
	// Extended takes older and experimental forms wherever egglog 3.0 would refuse.
	Extended bool
	// Proofs has the engine record its history, so that it can explain its results.
	Proofs bool
	// Extensions may be nil.
	Extensions *extension.Set
}

// Catalog records what has been declared. It checks nothing, and knows of no database. It only grows, except by Rollback.
type Catalog struct {
	Options
	fault.Warner
	// OnTable, if it is set, is called for each table that is declared, so that its owner can make room for the rows.
	OnTable func(*Func)
	// Values holds the sorts, the literals, and the targets of function values.
	Values *value.Store
	Budget *budget.Budget
	// Funcs is indexed by table ID. The entry of a table that holds globals has no name.
	Funcs    []*Func
	Rules    []*Rule
	Rulesets []*Ruleset

	mem *budget.Account
	// names has an entry for each of decls.
	decls   []*Decl
	names   symtab.Table[string]
	members [][]*Rule // by ruleset
	forms   []*form
	known   map[RuleIdentity]bool
	// imports has the paths of the files that have been imported.
	imports []string
	// globals gives the table that holds the globals of a sort.
	globals map[*value.Sort]int
	// held gives the table that holds back a rule's matches.
	held map[*Rule]*Func
	// source is the last source whose text was charged to mem. Declarations keep their source alive for error
	// messages, and this field keeps a run of them from paying for it more than once.
	source *fault.Source
	// old counts the functions that are Old.
	old int
	// recent says that UseRecent has been called since BeginForm.
	recent bool
	// meant says that NoteMeaning has been called.
	meant bool

	// foreign caches ForeignSort, and instances caches Primitives.
	foreign     map[string]*value.Sort
	instances   map[string][]*prim.Instance
	instanceMem *budget.Account
}

// declBytes is what a declaration is charged, beyond its name and its core. It includes
// the runtime's own records of such small objects, and the gaps between them.
const declBytes = 384

// NewCatalog returns an empty catalog, which is charged to b.
func NewCatalog(values *value.Store, b *budget.Budget, options Options) *Catalog {
	return &Catalog{
		Options: options, Values: values, Budget: b, Rulesets: []*Ruleset{{}}, members: [][]*Rule{nil},
		mem: b.Open(), instanceMem: b.Open(), known: map[RuleIdentity]bool{}, globals: map[*value.Sort]int{},
	}
}

// Fork returns a copy. The values must have the sorts and targets of the catalog's own.
func (c *Catalog) Fork(values *value.Store, b *budget.Budget) *Catalog {
	f := NewCatalog(values, b, c.Options)
	f.mem.Charge(c.mem.Held())
	f.Funcs, f.Rules, f.Rulesets = slices.Clone(c.Funcs), slices.Clone(c.Rules), slices.Clone(c.Rulesets)
	f.decls, f.members, f.forms = slices.Clone(c.decls), slices.Clone(c.members), slices.Clone(c.forms)
	for i, rules := range f.members {
		f.members[i] = slices.Clone(rules)
	}
	f.names, f.known, f.globals = c.names.Clone(), maps.Clone(c.known), maps.Clone(c.globals)
	f.Warner, f.held, f.old, f.imports = c.Inherited(), maps.Clone(c.held), c.old, slices.Clone(c.imports)
	f.meant = c.meant
	return f
}

// Mark records how much a catalog had declared at some moment, so that Rollback can return to it.
type Mark struct{ decls, funcs, rules, rulesets, sorts, targets, forms, imports, bytes int }

// EmptyMark returns the extent of a new catalog.
func EmptyMark() Mark { return Mark{rulesets: 1, sorts: len(value.Builtin())} }

// Mark returns the catalog's extent.
func (c *Catalog) Mark() Mark {
	return Mark{len(c.decls), len(c.Funcs), len(c.Rules), len(c.Rulesets), len(c.Values.Sorts), len(c.Values.Targets), len(c.forms), len(c.imports), c.mem.Held()}
}

// Rollback forgets what was declared since m. The rollback of the values must follow it.
func (c *Catalog) Rollback(m Mark) {
	if m == c.Mark() {
		return
	}
	for _, f := range c.Funcs[m.funcs:] {
		if f.Slotted {
			delete(c.globals, f.Output)
		}
		if f.Old {
			c.old--
		}
		delete(c.held, f.Holds)
	}
	for _, r := range c.Rules[m.rules:] {
		delete(c.known, r.Identity)
		cut(&c.members[r.Ruleset.ID], len(c.members[r.Ruleset.ID])-1)
	}
	if len(c.Values.Sorts) > m.sorts {
		c.forgetInstances()
		c.foreign = nil // a fork may share them, so they must not get other IDs
	}
	c.names.Truncate(m.decls)
	cut(&c.decls, m.decls)
	cut(&c.forms, m.forms)
	cut(&c.imports, m.imports)
	cut(&c.Funcs, m.funcs)
	cut(&c.Rules, m.rules)
	cut(&c.Rulesets, m.rulesets)
	cut(&c.members, m.rulesets)
	c.mem.Refund(c.mem.Held() - m.bytes)
	c.source = nil
}

// RollbackAlone is Rollback for a catalog whose values belong to no database. The literals stay valid.
func (c *Catalog) RollbackAlone(m Mark) {
	c.Rollback(m)
	c.Values.Sorts, c.Values.Targets = c.Values.Sorts[:m.sorts], c.Values.Targets[:m.targets]
}

// cut shortens a list to n items, and clears the rest so that they can be garbage collected.
func cut[T any](list *[]T, n int) {
	clear((*list)[n:])
	*list = (*list)[:n]
}

// Charge counts n bytes as the catalog's. A rollback to an earlier mark refunds them.
func (c *Catalog) Charge(n int) { c.mem.Charge(n) }

// Keep charges for a program that a declaration holds on to, and for the source that it keeps for its error messages.
func (c *Catalog) Keep(p *Program) {
	const opBytes = 64
	size := declBytes + 8*len(p.Consts)
	for i := range p.Ops {
		size += opBytes + 4*len(p.Ops[i].Args) + p.Ops[i].Prim.InlineBytes()
	}
	if c.source != p.Source {
		size += len(p.Source.Text)
	}
	c.mem.Charge(size)
	c.source = p.Source
}

// OldForm warns of an old form or, if the language is not extended, returns the error that refuses it.
func (c *Catalog) OldForm(at fault.Pos, form, today string) *fault.Error {
	message := syntax.OldForm(form, today)
	if !c.Extended {
		return fault.New(fault.Type, at, syntax.AutoHint, "%s", message)
	}
	c.Warn(fault.Style(at, fault.OldForm, message))
	return nil
}
