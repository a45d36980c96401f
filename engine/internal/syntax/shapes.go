package syntax

import (
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

// These methods take lists apart, refusing those of the wrong shape.

const many = math.MaxInt

func (p *parser) at(n *Node) fault.Pos { return p.Source.At(n.Offset) }

func (p *parser) refuse(n *Node, format string, args ...any) {
	fault.Raise(fault.Syntax, p.at(n), format, args...)
}

func (p *parser) expected(n *Node, what string) {
	p.expectedHint(n, what, "")
}

func (p *parser) expectedHint(n *Node, what, hint string) {
	if n.Kind == Symbol && n.Text()[0] == '[' {
		hint = "square brackets no longer make lists; write ( and )"
	}
	fault.RaiseHint(fault.Syntax, p.at(n), hint, "expected %s, but found %s", what, n.Brief())
}

func (p *parser) head(n *Node, what string) string {
	head := n.Head()
	if head == "" || !p.extended && n.Items()[0].Kind != Symbol {
		p.expectedHint(n, what, p.parenthesesHint(n))
	}
	return head
}

// isWord reports whether n is a symbol that could well be the name of a table.
func isWord(n *Node) bool {
	first, _ := utf8.DecodeRuneInString(n.Text())
	return n.Kind == Symbol && unicode.IsLetter(first)
}

// parenthesesHint is for a node that stands where a list is needed.
func (p *parser) parenthesesHint(n *Node) string {
	switch {
	case !isWord(n):
		return ""
	case strings.HasPrefix(p.Source.Text[min(int(n.Offset)+len(n.Text()), len(p.Source.Text)):], "("):
		return "the name goes inside the parentheses: (" + n.Brief() + " …)"
	}
	return "did you mean (" + n.Brief() + ") or (" + n.Brief() + " …)?"
}

// listOfLists returns the items of a list of facts or of actions.
func (p *parser) listOfLists(n *Node, what string) []Node {
	if n.Head() != "" && isWord(&n.Items()[0]) {
		p.expectedHint(n, what, "each has parentheses of its own, as in ("+n.Brief()+")")
	}
	return p.list(n, what)
}

// operands is args for a form whose arguments, from the first'th on, are expressions. Too many
// of them may mean that a call has lost its parentheses.
func (p *parser) operands(n *Node, first, least, most int, usage string) []Node {
	if args := n.Args(); len(args) > most {
		if i := slices.IndexFunc(args[first:most], func(arg Node) bool { return isWord(&arg) }); i >= 0 {
			usage += "; " + callHint(&args[first+i])
		}
	}
	return p.args(n, least, most, usage)
}

func callHint(name *Node) string {
	return "if " + name.Brief() + " is a call, it needs parentheses: (" + name.Brief() + " …)"
}

func (p *parser) args(n *Node, least, most int, usage string) []Node {
	args := n.Args()
	if len(args) < least {
		fault.RaiseHint(fault.Syntax, p.at(n), "write "+usage, "%s has too few arguments", n.Head())
	}
	if len(args) > most {
		fault.RaiseHint(fault.Syntax, p.at(&args[most]), "write "+usage, "%s has too many arguments", n.Head())
	}
	return args
}

func optional(args []Node, i int) *Node {
	if i < len(args) {
		return &args[i]
	}
	return nil
}

func (p *parser) ofKind(n *Node, kind Kind, what string) *Node {
	if n.Kind != kind {
		p.expected(n, what)
	}
	return n
}

// symbol requires a name. In the extended language it turns a literal that is a word into one.
func (p *parser) symbol(n *Node, what string) *Node {
	if p.extended && n.IsName() {
		n.Kind = Symbol
	}
	return p.ofKind(n, Symbol, what)
}

func (p *parser) list(n *Node, what string) []Node { return p.ofKind(n, List, what).Items() }
func (p *parser) file(n *Node) *Node               { return p.ofKind(n, String, "a file name in quotes") }

func (p *parser) symbols(ns []Node, what string) []Node {
	for i := range ns {
		p.symbol(&ns[i], what)
	}
	return ns
}

func (p *parser) count(n *Node, what string) int64 {
	if n.Kind != Int || n.Int() < 0 {
		p.expected(n, what+" (an integer, not negative)")
	}
	return n.Int()
}

// option is a :name with the values that follow it.
type option struct {
	name   *Node
	values []Node
}

func isOption(n *Node) bool { return n.Kind == Symbol && n.Text()[0] == ':' }

// options returns a list that is valid until the next call.
func (p *parser) options(args []Node, known ...string) []option {
	p.given = p.given[:0]
	seen := 0 // has a bit for each known option
	for len(args) > 0 {
		name, end := &args[0], 1
		if !isOption(name) {
			p.expected(name, "an option")
		}
		if bit := 1 << p.knownOption(name, known); seen&bit == 0 {
			seen |= bit
		} else {
			p.mem.Charge(commandBytes)
			p.Warnings = append(p.Warnings, RepeatedOption(p.at(name), name.Text(), p.dialect))
		}
		for end < len(args) && !isOption(&args[end]) {
			end++
		}
		budget.Push(p.mem, &p.given, option{name, args[1:end]})
		args = args[end:]
	}
	return p.given
}

// RepeatedOption returns the warning for an option that a form has already had.
func RepeatedOption(at fault.Pos, name string, dialect Dialect) fault.Warning {
	effect := "only the last counts"
	if name == ":when" && dialect == Auto {
		effect = "all must hold here, but egglog 3.0 drops all but the last, so put the facts in one list"
	} else if name == ":when" {
		effect += ", so put the facts in one list"
	}
	return fault.Warning{At: at, Code: fault.RepeatedOption, Message: name + " is given more than once; " + effect}
}

// knownOption returns the index of an option's name.
func (p *parser) knownOption(name *Node, known []string) int {
	if i := slices.Index(known, name.Text()); i >= 0 {
		return i
	}
	var public []string
	for _, k := range known {
		if !strings.HasPrefix(k, ":internal-") {
			public = append(public, k)
		}
	}
	hint := "it takes no options"
	if replacement := Replacement(name.Text()); replacement != "" {
		hint = replacement
	} else if len(public) > 0 {
		hint = "the options here are " + strings.Join(public, ", ")
	}
	fault.RaiseHint(fault.Syntax, p.at(name), hint, "unknown option %s", name.Brief())
	return 0
}

func (p *parser) value(o option) *Node {
	if len(o.values) != 1 {
		p.refuse(o.name, "%s takes one value, but has %d", o.name.Text(), len(o.values))
	}
	return &o.values[0]
}

func (p *parser) flag(o option) bool {
	if len(o.values) > 0 {
		p.refuse(&o.values[0], "%s takes no value", o.name.Text())
	}
	return true
}

// warn raises a matter of style.
func (p *parser) warn(n *Node, code, message string) {
	if p.mem.Spend(len(p.Warnings)); !slices.ContainsFunc(p.Warnings, func(w fault.Warning) bool { return w.Message == message }) {
		p.Warnings = append(p.Warnings, fault.Style(p.at(n), code, message))
	}
}

// old warns of an old form, or refuses it if the language is not extended.
func (p *parser) old(n *Node, form, today string) {
	if !p.extended {
		fault.RaiseHint(fault.Syntax, p.at(n), AutoHint, "%s", OldForm(form, today))
	}
	p.warn(n, fault.OldForm, OldForm(form, today))
}

// addition refuses a word if the language is not extended.
func (p *parser) addition(word *Node) {
	if !p.extended {
		fault.RaiseHint(fault.Syntax, p.at(word), AutoHint, "%s is not in egglog 3.0", word.Text())
	}
}

func (p *parser) experimental(n *Node) { p.addition(&n.Items()[0]) }
