package types

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/extension"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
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

// Catalog holds an engine's declarations. It only grows, except by Rollback.
type Catalog struct {
	Options
	// OnWarning is called for each form that is accepted but should be changed.
	OnWarning func(at fault.Pos, message string)
	// Funcs is indexed by table ID. The entry of a table that holds globals has no name.
	Funcs    []*Func
	Rules    []*Rule
	Rulesets []*Ruleset

	db  *db.DB
	mem *budget.Account

	// names gives the index in decls of the latest declaration of each name.
	decls   []decl
	names   map[string]int
	members [][]*Rule // by ruleset
	forms   []*form
	known   map[ruleIdentity]bool
	// globals gives the table that holds the globals of a sort.
	globals map[*value.Sort]int
	// held gives the table that holds back a rule's matches.
	held map[*Rule]*Func
	// source is the last source whose text was charged to mem. Declarations keep their source alive for error
	// messages, and this field keeps a run of them from paying for it more than once.
	source *fault.Source
	// warned holds the topics of the warnings that the session has given, and given the present request's other warnings.
	warned map[string]bool
	given  map[string][]fault.Warning
	// comparisons counts the present request's work in nearestGlobal.
	comparisons int
	// old counts the functions that are Old.
	old int

	// foreign caches foreignSort.
	foreign map[string]*value.Sort

	instances   map[string][]*prim.Instance
	instanceMem *budget.Account
	checker     checker
}

// declBytes is what a declaration is charged, beyond its name and its core.
const declBytes = 256

// NewCatalog returns a catalog that declares into d.
func NewCatalog(d *db.DB, options Options) *Catalog {
	return &Catalog{
		Options: options, Rulesets: []*Ruleset{{}}, members: [][]*Rule{nil},
		db: d, mem: d.Budget.Open(), instanceMem: d.Budget.Open(),
		names: map[string]int{}, known: map[ruleIdentity]bool{}, globals: map[*value.Sort]int{}, warned: map[string]bool{},
	}
}

// Fork returns a copy that declares into d, a fork of the catalog's database.
func (c *Catalog) Fork(d *db.DB) *Catalog {
	f := NewCatalog(d, c.Options)
	f.mem.Charge(c.mem.Held())
	f.Funcs, f.Rules, f.Rulesets = slices.Clone(c.Funcs), slices.Clone(c.Rules), slices.Clone(c.Rulesets)
	f.decls, f.members, f.forms = slices.Clone(c.decls), slices.Clone(c.members), slices.Clone(c.forms)
	for i, rules := range f.members {
		f.members[i] = slices.Clone(rules)
	}
	f.names, f.known, f.globals = maps.Clone(c.names), maps.Clone(c.known), maps.Clone(c.globals)
	f.warned, f.held, f.old = maps.Clone(c.warned), maps.Clone(c.held), c.old
	return f
}

// Mark records how much a catalog had declared at some moment, so that Rollback can return to it.
type Mark struct{ decls, funcs, rules, rulesets, sorts, targets, forms, bytes int }

// EmptyMark returns the extent of a new catalog.
func EmptyMark() Mark { return Mark{rulesets: 1, sorts: len(value.Builtin())} }

// Mark returns the catalog's extent.
func (c *Catalog) Mark() Mark {
	store := c.db.Values
	return Mark{len(c.decls), len(c.Funcs), len(c.Rules), len(c.Rulesets), len(store.Sorts), len(store.Targets), len(c.forms), c.mem.Held()}
}

// Rollback forgets what was declared since m. The database's rollback must follow it.
func (c *Catalog) Rollback(m Mark) {
	if m == c.Mark() {
		return
	}
	for i := len(c.decls) - 1; i >= m.decls; i-- {
		c.forget(&c.decls[i])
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
		delete(c.known, r.identity)
		cut(&c.members[r.Ruleset.ID], len(c.members[r.Ruleset.ID])-1)
	}
	if len(c.db.Values.Sorts) > m.sorts {
		c.forgetInstances()
		c.foreign = nil // a fork may share them, so they must not get other IDs
	}
	cut(&c.decls, m.decls)
	cut(&c.forms, m.forms)
	cut(&c.Funcs, m.funcs)
	cut(&c.Rules, m.rules)
	cut(&c.Rulesets, m.rulesets)
	cut(&c.members, m.rulesets)
	c.mem.Refund(c.mem.Held() - m.bytes)
	c.source = nil
}

// cut shortens a list to n items, and clears the rest so that they can be garbage collected.
func cut[T any](list *[]T, n int) {
	clear((*list)[n:])
	*list = (*list)[:n]
}

// retain charges for a source that a declaration keeps for its error messages.
func (c *Catalog) retain(source *fault.Source) {
	if c.source != source {
		c.mem.Charge(len(source.Text))
		c.source = source
	}
}

// Globals visits the globals that let has declared, in order.
func (c *Catalog) Globals() iter.Seq[*Func] {
	return func(yield func(*Func) bool) {
		for _, d := range c.decls {
			if d.fn != nil && d.fn.Slotted && !yield(d.fn) {
				return
			}
		}
	}
}

// GlobalAt returns the global that has a slot, or nil.
func (c *Catalog) GlobalAt(slot value.Value) *Func {
	if int(slot) < len(c.decls) {
		if f := c.decls[slot].fn; f != nil && f.Slotted {
			return f
		}
	}
	return nil
}

// Primitives returns the overloads that a name has now. The list must not be changed.
func (c *Catalog) Primitives(name string) []*prim.Instance { return c.primitives(name) }

// Charge counts n bytes as the catalog's. A rollback to an earlier mark refunds them.
func (c *Catalog) Charge(n int) { c.mem.Charge(n) }

// Lookup returns the function of a name, or nil.
func (c *Catalog) Lookup(name string) *Func { return c.lookup(name).fn }

// Func is like Lookup, but raises an error at the given position if there is no such table.
func (c *Catalog) Func(name string, at fault.Pos) *Func {
	f := c.lookup(name).fn
	if f == nil {
		c.unknown(fault.Invalid, at, "table", name, func(d decl) bool { return d.fn != nil })
	}
	return f
}

// Ruleset returns the ruleset of a name; the empty name is the default ruleset's.
func (c *Catalog) Ruleset(name string, at fault.Pos) *Ruleset {
	if name == "" {
		return c.Rulesets[0]
	}
	r := c.lookup(name).ruleset
	if r == nil {
		c.unknown(fault.Invalid, at, "ruleset", name, func(d decl) bool { return d.ruleset != nil })
	}
	return r
}

// Members returns the rules that run for a ruleset, each once. The list must not be changed.
func (c *Catalog) Members(r *Ruleset, at fault.Pos) []*Rule {
	if !r.Combined {
		return c.members[r.ID]
	}
	var rules []*Rule
	seen := map[*Ruleset]bool{}
	for stack := []*Ruleset{r}; len(stack) > 0; {
		r, stack = stack[len(stack)-1], stack[:len(stack)-1]
		if seen[r] {
			continue
		}
		seen[r] = true
		rules = append(rules, c.members[r.ID]...)
		c.mem.Spend(8 * (1 + len(r.Parts)))
		for _, part := range slices.Backward(r.Parts) {
			stack = append(stack, c.Ruleset(part, at))
		}
	}
	return rules
}

// Leaders returns the table that a sort's :internal-uf option names, or nil. Extraction looks a root up in
// that table, and extracts the class that it finds instead.
func (c *Catalog) Leaders(sort *value.Sort) *Func {
	f := c.lookup(c.lookup(sort.Name).leaders).fn
	if f == nil || f.Slotted {
		return nil
	}
	if columns := c.db.Tables[f.Table].Columns; len(columns) < 2 || columns[0] != sort || columns[1] != sort {
		return nil
	}
	return f
}

func (c *Catalog) primitives(name string) []*prim.Instance {
	if i, ok := c.names[name]; ok && (c.decls[i].prim != nil || c.decls[i].namesake != 0) {
		if own := c.lookup(name).prim; own != nil {
			return []*prim.Instance{own}
		}
	}
	instances, ok := c.instances[name]
	if ok || len(prim.Defs(name, c.Extended)) == 0 && !c.Extensions.Overloads(name) {
		return instances
	}
	var containers []*value.Sort
	c.mem.Spend(len(c.db.Values.Sorts))
	for _, sort := range c.db.Values.Sorts {
		if sort.IsContainer() {
			containers = append(containers, sort)
		}
	}
	instances = c.Extensions.Extend(prim.Instances(name, c.Extended, containers, c.instanceMem), name, c.foreignSort)
	if c.instances == nil {
		c.instances = map[string][]*prim.Instance{}
	}
	c.instances[strings.Clone(name)] = instances
	return instances
}

// isPrimitive reports whether egglog 3.0 would take a name for a primitive's.
func (c *Catalog) isPrimitive(name string) bool {
	instances := c.primitives(name)
	return len(instances) > 0 && !instances[0].Extension
}

func (c *Catalog) forgetInstances() {
	clear(c.instances)
	c.instanceMem.Close()
}
