package resolve

import (
	"cmp"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// In egglog 3.0, sorts, tables, globals, rulesets, variables and built-in things all share one space of
// names. The extended language relaxes that in two ways, so that older programs still run.
//
// First, a program's declaration hides a built-in sort or primitive of the same name from then on. Every
// lookup tries the declarations first, so this holds for a new sort or primitive without further work.
// Package syntax does the same for commands and literals.
//
// Second, two declarations may share a name if the place of each use tells which one is meant.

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

func roleOf(d *types.Decl) (r role) {
	if d.Ruleset != nil {
		r |= asRuleset
	}
	if d.Sort != nil {
		r |= asSortOrTable
	}
	if d.Prim != nil {
		r |= asSortOrTable | asPrimitive
	}
	if d.Global != nil {
		r |= asValue
	}
	if d.Func != nil && !d.Func.Slotted {
		r |= tableRole(len(d.Func.Inputs), d.Func.Global)
	}
	return r
}

// NewSort checks the name of a new sort. Like the other methods of its kind it returns a copy of the name, so that the
// declaration does not keep the whole source alive.
func (r *Resolver) NewSort(name *syntax.Node) string {
	r.hideSort(name)
	return r.free(name, asSortOrTable)
}

// NewTable checks the name of a new table.
func (r *Resolver) NewTable(cmd *syntax.Table) string {
	r.hideBuiltin(cmd.Name)
	return r.free(cmd.Name, tableRole(len(cmd.Inputs), cmd.Global))
}

// NewRuleset checks the name of a new ruleset.
func (r *Resolver) NewRuleset(name *syntax.Node) string { return r.free(name, asRuleset) }

// NewPrimitive checks the name of a new primitive.
func (r *Resolver) NewPrimitive(name *syntax.Node) string {
	r.report(reserved(r.Source, name))
	if text := name.Text(); text == "=" || text == prim.MakeFunction || text == FreshWord {
		r.refuse(name, "", "%s has a syntax of its own, so a primitive cannot have that name", text)
	} else {
		r.hideBuiltin(name)
	}
	return r.free(name, asSortOrTable|asPrimitive)
}

// NewGlobal checks the name of a new global. If old is set, a name without $ gets no warning.
func (r *Resolver) NewGlobal(name *syntax.Node, old bool) string {
	r.report(reserved(r.Source, name))
	text := r.free(name, asValue)
	if text[0] != '$' && r.Errors.First == nil && (r.catalog.Strict || !old && !r.catalog.Raised(prefixTopic)) {
		r.badPrefix(name, "global "+name.Brief()+" should start with $")
	}
	return text
}

const prefixTopic = "$"

func (r *Resolver) badPrefix(name *syntax.Node, message string) {
	if r.catalog.Strict {
		r.refuse(name, "", "%s", message)
		return
	}
	message += " (strict mode makes this an error; other such names are not reported)"
	r.catalog.Warn(fault.Warning{At: r.at(name), Code: fault.DollarPrefix, Topic: prefixTopic, Message: message})
}

// free refuses a name that is not free for a role.
func (r *Resolver) free(name *syntax.Node, wanted role) string {
	switch d := r.catalog.Find(name.Text()); {
	case !d.Exists():
	case roleOf(d)&wanted != 0:
		r.refuse(name, "", "%s is already declared, as %s", name.Brief(), d.What())
	case !r.catalog.Extended:
		r.refuse(name, syntax.AutoHint, "%s is already declared, as %s", name.Brief(), d.What())
	case (roleOf(d)|wanted)&asPrimitive == 0:
		r.report(r.catalog.OldForm(r.at(name), "one name for two declarations", "a different name for each"))
	}
	return strings.Clone(name.Text())
}

// hide lets a declaration take the name of something that egglog 3.0 has built in, if the language is extended.
func (r *Resolver) hide(name *syntax.Node, what string) {
	if !r.catalog.Extended {
		r.refuse(name, syntax.AutoHint, "%s is already declared, as %s", name.Text(), what)
		return
	}
	message := name.Text() + " is " + what + " in egglog 3.0; wherever both could be meant, the program's own declaration wins"
	r.catalog.Warn(fault.Style(r.at(name), fault.HiddenBuiltin, message))
}

// hideSort checks the name of a new sort or table against the built-in sorts.
func (r *Resolver) hideSort(name *syntax.Node) {
	switch builtinSort(name.Text()) {
	case nil:
	case value.Unit, value.I64, value.F64, value.String: // even early releases had these
		r.refuse(name, "", "%s is already declared, as a built-in sort", name.Text())
	default:
		r.hide(name, "a built-in sort")
	}
}

// hideBuiltin checks the name of a new table against the built-in sorts, primitives and commands.
func (r *Resolver) hideBuiltin(name *syntax.Node) {
	c, text := r.catalog, name.Text()
	r.hideSort(name)
	if c.Find(text).Prim == nil && (prim.Reserved(text) || isStandard(c.Primitives(text))) {
		r.hide(name, "a primitive")
	}
	if c.Extended && syntax.KeepsItsMeaning(text) {
		message := text + " is also a command, so a call of this table that looks like that command is read as the command"
		c.Warn(fault.Style(r.at(name), fault.HiddenBuiltin, message))
	}
}

// mayShadow checks a variable that has the name of the declaration d.
func (r *Resolver) mayShadow(name *syntax.Node, d types.Decl) bool {
	d.Prim = nil
	hint := cmp.Or(r.callHint(name), "rename the variable")
	if roleOf(&d)&asValue == 0 {
		if r.catalog.Extended {
			r.report(r.catalog.OldForm(r.at(name), "a variable with the name of "+d.What(), "another name for the variable"))
			return true
		}
		hint = "rename the variable; " + syntax.AutoHint
	}
	r.refuse(name, hint, "variable %s has the name of %s", name.Brief(), d.What())
	return false
}

func reserved(src *fault.Source, name *syntax.Node) *fault.Error {
	if name.Text()[0] != '@' {
		return nil
	}
	return fault.New(fault.Syntax, src.At(name.Offset), "", "names that start with @ are reserved")
}
