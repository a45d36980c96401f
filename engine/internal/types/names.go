package types

import (
	"cmp"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// In egglog 3.0, sorts, tables, globals, rulesets, variables and built-in things all share one space of
// names. The extended language relaxes that in two ways, so that older programs still run.
//
// First, a program's declaration hides a built-in sort or primitive of the same name from then on. Every
// lookup tries the declarations first, so this holds for a new sort or primitive without further work.
// Package syntax does the same for commands.
//
// Second, two declarations may share a name if the place of each use tells which one is meant.

// decl is one declaration, in which exactly one of sort, fn, prim and ruleset is set.
// The result of lookup may have several of them.
type decl struct {
	name    string
	sort    *value.Sort
	leaders string // see syntax.Sort
	fn      *Func
	// global is fn if that is a global. In the result of lookup, fn may be a table that shares its name.
	global  *Func
	ruleset *Ruleset
	prim    *prim.Instance
	// namesake is one more than the index of the previous declaration of the same name, or zero.
	namesake int
}

// lookup returns everything that is declared under a name.
func (c *Catalog) lookup(name string) decl {
	i, ok := c.names[name]
	if !ok {
		return decl{}
	}
	d := c.decls[i]
	for at := d.namesake; at != 0; at = c.decls[at-1].namesake {
		other := &c.decls[at-1]
		d.sort, d.leaders = cmp.Or(d.sort, other.sort), cmp.Or(d.leaders, other.leaders)
		d.global, d.ruleset, d.prim = cmp.Or(d.global, other.global), cmp.Or(d.ruleset, other.ruleset), cmp.Or(d.prim, other.prim)
		if other.fn != nil && (d.fn == nil || d.fn.Slotted) {
			d.fn = other.fn
		}
	}
	return d
}

func (c *Catalog) add(d decl) {
	budget.Grow(c.mem, &c.decls)
	c.mem.Charge(declBytes + len(d.name))
	if i, ok := c.names[d.name]; ok {
		d.namesake = i + 1
	}
	if d.fn != nil && d.fn.Global {
		d.global = d.fn
	}
	c.names[d.name] = len(c.decls)
	c.decls = append(c.decls, d)
}

// forget undoes add for the latest declaration of a name.
func (c *Catalog) forget(d *decl) {
	if d.namesake == 0 {
		delete(c.names, d.name)
	} else {
		c.names[d.name] = d.namesake - 1
	}
}

func (d decl) isFunction() bool { return d.fn != nil && !d.fn.Slotted || d.prim != nil }

func (d decl) what() string {
	switch {
	case d.global != nil:
		return "a global"
	case d.fn != nil && d.fn.Output.Relation:
		return "a relation"
	case d.fn != nil && d.fn.Constructor:
		return "a constructor"
	case d.fn != nil:
		return "a function"
	case d.sort != nil:
		return "a sort"
	case d.prim != nil:
		return "a primitive"
	}
	return "a ruleset"
}

// role is the set of places in which a declaration's name can be used.
// In the extended language, declarations may share a name if their roles do not overlap.
type role uint8

const (
	asRuleset role = 1 << iota
	// asSortOrTable is one role because no release has let a sort and a table share a name.
	asSortOrTable
	// asValue is the role of a variable or a global. A table without arguments has it too, so
	// that its name without parentheses is refused instead of silently matching anything.
	asValue
	// asPrimitive comes with asSortOrTable. No release has kept other things from having a primitive's name.
	asPrimitive
)

func tableRole(inputs int, global bool) role {
	if inputs == 0 || global {
		return asSortOrTable | asValue
	}
	return asSortOrTable
}

func (d decl) role() (r role) {
	if d.ruleset != nil {
		r |= asRuleset
	}
	if d.sort != nil {
		r |= asSortOrTable
	}
	if d.prim != nil {
		r |= asSortOrTable | asPrimitive
	}
	if d.global != nil {
		r |= asValue
	}
	if d.fn != nil && !d.fn.Slotted {
		r |= tableRole(len(d.fn.Inputs), d.fn.Global)
	}
	return r
}

// fresh refuses a name that is not free for a role. It returns a copy of the name, so that
// the declaration does not keep the whole source alive.
func (c *Catalog) fresh(src *fault.Source, name *syntax.Node, r role) string {
	if d, at := c.lookup(name.Text()), src.At(name.Offset); d.name != "" {
		if overlap := d.role()&r != 0; overlap || !c.Extended {
			fault.RaiseHint(fault.Type, at, autoHintIf(!overlap), "%s is already declared, as %s", name.Brief(), d.what())
		}
		if (d.role()|r)&asPrimitive == 0 {
			c.oldForm(at, "one name for two declarations", "a different name for each")
		}
	}
	return strings.Clone(name.Text())
}

func autoHintIf(accepted bool) string {
	if accepted {
		return syntax.AutoHint
	}
	return ""
}

// hide lets a declaration take the name of something that egglog 3.0 has built in, if the language is extended.
func (c *Catalog) hide(src *fault.Source, name *syntax.Node, what string) {
	at := src.At(name.Offset)
	if !c.Extended {
		fault.RaiseHint(fault.Type, at, syntax.AutoHint, "%s is already declared, as %s", name.Text(), what)
	}
	message := name.Text() + " is " + what + " in egglog 3.0; wherever both could be meant, the program's own declaration wins"
	c.Warn(fault.Style(at, fault.HiddenBuiltin, message))
}

// hideSort checks the name of a new sort or table against the built-in sorts.
func (c *Catalog) hideSort(src *fault.Source, name *syntax.Node) {
	switch builtinSort(name.Text()) {
	case nil:
	case value.Unit, value.I64, value.F64, value.String: // even early releases had these
		fault.Raise(fault.Type, src.At(name.Offset), "%s is already declared, as a built-in sort", name.Text())
	default:
		c.hide(src, name, "a built-in sort")
	}
}

// hideBuiltin checks the name of a new table against the built-in sorts, primitives and commands.
func (c *Catalog) hideBuiltin(src *fault.Source, name *syntax.Node) {
	c.hideSort(src, name)
	if c.lookup(name.Text()).prim == nil && (prim.Reserved(name.Text()) || c.isPrimitive(name.Text())) {
		c.hide(src, name, "a primitive")
	}
	if c.Extended && syntax.KeepsItsMeaning(name.Text()) {
		message := name.Text() + " is also a command, so a call of this table that looks like that command is read as the command"
		c.Warn(fault.Style(src.At(name.Offset), fault.HiddenBuiltin, message))
	}
}

// bind names a register within a rule or query.
func (k *checker) bind(name *syntax.Node, r Reg) {
	checkReserved(k.src, name)
	bare, prefixed := strings.CutPrefix(name.Text(), "$")
	if !k.anyName {
		if d := k.lookup(name.Text()); d.sort != nil || d.fn != nil || d.ruleset != nil { // any primitive's name is free
			d.prim = nil
			k.shadow(name, d)
		}
		if f := k.lookup("$" + bare).global; f != nil {
			fault.RaiseHint(fault.Type, k.at(name), "write "+fault.Clip(f.Name)+" for the global, or rename the variable",
				"variable %s is too like the global %s", name.Brief(), fault.Clip(f.Name))
		}
	}
	if warned := k.inQuery && k.suspect(name); prefixed && k.rule != nil && !warned {
		k.badPrefix(k.at(name), "variable "+name.Brief()+" should not start with $, since it is not a global")
	}
	k.vars[name.Text()] = r
}

// shadow checks a variable that has the name of the declaration d.
func (k *checker) shadow(name *syntax.Node, d decl) {
	if k.Extended && d.role()&asValue == 0 {
		k.oldForm(k.at(name), "a variable with the name of "+d.what(), "another name for the variable")
		return
	}
	hint := cmp.Or(k.callHint(name), "rename the variable")
	if d.role()&asValue == 0 {
		hint = "rename the variable; " + syntax.AutoHint
	}
	fault.RaiseHint(fault.Type, k.at(name), hint, "variable %s has the name of %s", name.Brief(), d.what())
}

func checkReserved(src *fault.Source, name *syntax.Node) {
	if name.Text()[0] == '@' {
		fault.Raise(fault.Syntax, src.At(name.Offset), "names that start with @ are reserved")
	}
}
