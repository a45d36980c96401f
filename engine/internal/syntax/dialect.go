package syntax

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
)

// The extended language is what --dialect auto accepts. It adds to egglog 3.0 the forms of the egglog paper
// and of earlier releases, which get a warning, and the forms of egglog-experimental, which do not.

const (
	// AutoHint is the hint for a form that is refused only because the language is not extended.
	AutoHint = "--dialect auto accepts it"

	// InPlaceForm describes a container sort that has no name.
	InPlaceForm = "a container sort written in place"
	// InPlaceToday says what to write instead of a sort without a name.
	InPlaceToday = "a sort with a name, declared as in (sort Ints (Set i64))"
	// DefineToday says what to write instead of define.
	DefineToday = "let, and start a global's name with $"
)

// OldForm returns the message that says that a form is old, and what to write today.
func OldForm(form, today string) string { return form + " is an old form; today, write " + today }

func (p *parser) warn(n *Node, message string) {
	if !slices.ContainsFunc(p.Warnings, func(w Warning) bool { return w.Message == message }) {
		p.Warnings = append(p.Warnings, Warning{p.at(n), message})
	}
}

// old warns of an old form, or refuses it if the language is not extended.
func (p *parser) old(n *Node, form, today string) {
	if !p.extended {
		fault.RaiseHint(fault.Syntax, p.at(n), AutoHint, "%s", OldForm(form, today))
	}
	p.warn(n, OldForm(form, today))
}

func (p *parser) experimental(n *Node) {
	if !p.extended {
		fault.RaiseHint(fault.Syntax, p.at(n), AutoHint, "%s is not in egglog 3.0", n.Head())
	}
}
