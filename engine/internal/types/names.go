package types

import (
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// DeclKind says what a declaration declares.
type DeclKind uint8

// The kinds of declaration.
const (
	Undeclared DeclKind = iota
	// Broken stands for a declaration that had an error. Only a program that is checked and not run goes on after one.
	Broken
	SortDecl
	TableDecl
	GlobalDecl // made by let
	PrimitiveDecl
	RulesetDecl
)

// Decl is a declaration, and all that its name stands for from then on. In the extended language that
// may be several things, if the place of each use tells which one is meant. A Decl is immutable.
type Decl struct {
	Name string
	Kind DeclKind
	Sort *value.Sort
	// Func is what a call of the name means, and Global what the name means on its own.
	Func, Global *Func
	Ruleset      *Ruleset
	Prim         *prim.Instance
	// Leaders is the table that a sort's :internal-uf option names.
	Leaders string
	// Earlier is the previous declaration of the same name, or nil.
	Earlier *Decl
}

var undeclared Decl

// Of returns the latest declaration of the name that is of one of the given kinds, or nil.
func (d *Decl) Of(kinds ...DeclKind) *Decl {
	for d != nil && !slices.Contains(kinds, d.Kind) {
		d = d.Earlier
	}
	return d
}

// Exists reports whether the name stands for anything.
func (d *Decl) Exists() bool {
	return d.Func != nil || d.Sort != nil || d.Ruleset != nil || d.Prim != nil
}

// IsFunction reports whether the name is that of a table or a declared primitive.
func (d *Decl) IsFunction() bool { return d.Func != nil && !d.Func.Slotted || d.Prim != nil }

// What says in a word or two what the name stands for.
func (d *Decl) What() string {
	switch {
	case d.Global != nil:
		return "a global"
	case d.Func != nil && d.Func.Output.Relation:
		return "a relation"
	case d.Func != nil && d.Func.Constructor:
		return "a constructor"
	case d.Func != nil:
		return "a function"
	case d.Sort != nil:
		return "a sort"
	case d.Prim != nil:
		return "a primitive"
	}
	return "a ruleset"
}

// Number returns the number of a name's latest declaration, or -1. The hash is that of package symtab.
func (c *Catalog) Number(name string, hash uint32) int { return c.names.Find(name, hash) }

// Decl returns the declaration with a number. For -1 it returns one that stands for nothing.
func (c *Catalog) Decl(number int) *Decl {
	if number < 0 {
		return &undeclared
	}
	return c.decls[number]
}

// Decls returns all declarations, in order. The list must not be changed.
func (c *Catalog) Decls() []*Decl { return c.decls }

// Find returns the latest declaration of a name, or one that stands for nothing.
func (c *Catalog) Find(name string) *Decl { return c.Decl(c.names.Find(name, symtab.Hash(name))) }

// FindPrefixed is Find for $ followed by a name that has none. The hash is that of either.
func (c *Catalog) FindPrefixed(name string, hash uint32) *Decl {
	return c.Decl(symtab.FindPrefixed(&c.names, name, hash))
}

// Lookup returns the function of a name, or nil.
func (c *Catalog) Lookup(name string) *Func { return c.Find(name).Func }

// Callable reports whether the program has declared a table, a global or a primitive of a name.
func (c *Catalog) Callable(name string) bool {
	d := c.Find(name)
	return d.Func != nil || d.Prim != nil
}

// Func is like Lookup, but raises an error at the given position if there is no such table.
func (c *Catalog) Func(name string, at fault.Pos) *Func {
	f := c.Lookup(name)
	if f == nil {
		panic(Unknown(c, fault.Invalid, at, Wanted{What: "table", Fits: func(d *Decl) bool { return d.Func != nil }}, name))
	}
	return f
}

// Ruleset returns the ruleset of a name; the empty name is the default ruleset's.
func (c *Catalog) Ruleset(name string, at fault.Pos) *Ruleset {
	if name == "" {
		return c.Rulesets[0]
	}
	r := c.Find(name).Ruleset
	if r == nil {
		panic(Unknown(c, fault.Invalid, at, Wanted{What: "ruleset", Fits: func(d *Decl) bool { return d.Ruleset != nil }}, name))
	}
	return r
}

// Sort returns the sort of a name, as extraction gives it, or nil.
func (c *Catalog) Sort(name string) *value.Sort {
	if sort := c.Find(name).Sort; sort != nil {
		return sort
	}
	c.mem.Spend(len(c.Values.Sorts) / 4)
	for _, sort := range c.Values.Sorts {
		if sort.Name == name {
			return sort
		}
	}
	return nil
}

// Globals visits the globals that let has declared, in order.
func (c *Catalog) Globals() iter.Seq[*Func] {
	return func(yield func(*Func) bool) {
		for _, d := range c.decls {
			if d.Kind == GlobalDecl && !yield(d.Global) {
				return
			}
		}
	}
}

// GlobalAt returns the global that has a slot, or nil.
func (c *Catalog) GlobalAt(slot value.Value) *Func {
	if int(slot) < len(c.decls) && c.decls[slot].Kind == GlobalDecl {
		return c.decls[slot].Global
	}
	return nil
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
	f := c.Lookup(c.Find(sort.Name).Leaders)
	if f == nil || f.Slotted {
		return nil
	}
	if columns := f.Columns(); len(columns) < 2 || columns[0] != sort || columns[1] != sort {
		return nil
	}
	return f
}

// Held returns the hidden table in which a scheduler holds back matches of a rule, or nil if there is none.
// Its key has the registers of the query's Witness, and its output says whether the rule's watermark has passed the match.
func (c *Catalog) Held(rule *Rule) *Func { return c.held[rule] }

// HoldsMatches reports whether any rule has such a table.
func (c *Catalog) HoldsMatches() bool { return len(c.held) > 0 }

// HasOldFunctions reports whether a function is declared with no merge option.
func (c *Catalog) HasOldFunctions() bool { return c.old > 0 }

// Fresh returns the constructor of unstable-fresh! that has a name, or nil. Lookup does not know those.
func (c *Catalog) Fresh(name string) *Func {
	if table, err := strconv.Atoi(strings.TrimPrefix(name, FreshTable)); err == nil && uint(table) < uint(len(c.Funcs)) && c.Funcs[table].Name == name {
		return c.Funcs[table]
	}
	return nil
}
