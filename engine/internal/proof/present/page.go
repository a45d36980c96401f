package present

import (
	"sort"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/term"
)

const (
	// termWidth is about the most bytes that one term takes in prose.
	termWidth = 400
	// listRoom is the most that a list at the end of a text takes, and remarkRoom the most that a remark on it does.
	listRoom   = 4 << 10
	remarkRoom = 128
)

// page is text for people, with a limit on its length.
type page struct {
	*terms
	// names, if it is set, has the subterms that are written by number.
	names *names
	text  []byte
	limit int
	// full says that a line did not fit, and elided that anything was left out.
	full, elided bool
}

// extend gives the page room for n bytes more than it holds.
func (p *page) extend(n int) { p.limit, p.full = len(p.text)+n, false }

// line adds a line, unless it or an earlier one does not fit.
func (p *page) line(parts ...string) {
	line := output.Printable(strings.Join(parts, ""))
	p.scratch.Spend(8 + len(line))
	if p.full = p.full || len(p.text)+len(line) >= p.limit; p.full {
		p.elided = true
		return
	}
	budget.Reserve(p.scratch, &p.text, len(line)+1)
	p.text = append(append(p.text, line...), '\n')
}

// term spells a term. If it is too long, its repeated subterms get names, and then the deepest parts are left out.
func (p *page) term(id term.ID) string {
	if p.names != nil && p.names.numbers[id] != 0 && len(p.spell(nil, &p.dag[id], p.shapes[id], termWidth, inFull)) > termWidth {
		name, _ := p.names.name(id, true)
		return name
	}
	return p.node(&p.dag[id], p.shapes[id])
}

// naming is what spell does with a repeated subterm.
type naming uint8

const (
	inFull naming = iota
	onTrial
	byName
)

func (p *page) node(n *term.Node, s shape) string {
	if text := p.spell(nil, n, s, termWidth, inFull); len(text) <= termWidth {
		return string(text)
	}
	return p.byNames(n, s)
}

// byNames spells a term with names for its repeated subterms, if the page has names.
func (p *page) byNames(n *term.Node, s shape) string {
	trial, final := inFull, inFull
	if p.names != nil && !p.full {
		trial, final = onTrial, byName
		p.names.findRepeats(n)
	}
	depth, tooLong := termWidth, func(depth int) bool { return len(p.spell(nil, n, s, depth, trial)) > termWidth }
	if tooLong(depth) {
		p.elided, depth = true, max(1, sort.Search(termWidth, func(depth int) bool { return tooLong(depth + 1) }))
	}
	return string(p.spell(nil, n, s, depth, final))
}

// spell appends a term down to some depth. It takes no more arguments once the text is too long.
func (p *page) spell(text []byte, n *term.Node, s shape, depth int, how naming) []byte {
	p.mem.Spend(4)
	switch {
	case n.Kind == term.String:
		clipped := fault.Clip(n.Text)
		p.elided = p.elided || len(clipped) != len(n.Text)
		return syntax.AppendQuoted(text, clipped)
	case n.Kind == term.Missing:
		return append(text, "<"+fault.Clip(n.Sort)+" #"+strconv.FormatInt(n.Int, 10)+">"...)
	case n.Kind != term.Call:
		return appendScalar(text, n)
	case s == global:
		return append(text, fault.Clip(n.Text)...)
	case depth == 0 && len(n.Args) > 0:
		return append(text, "…"...)
	}
	text = append(append(text, '('), fault.Clip(headOf(n))...)
	for _, arg := range n.Args {
		if len(text) > termWidth {
			text, p.elided = append(text, " …"...), p.elided || how == byName
			break
		}
		if text = append(text, ' '); how != inFull {
			if name, repeated := p.names.name(arg, how == byName); repeated {
				text = append(text, name...)
				continue
			}
		}
		text = p.spell(text, &p.dag[arg], p.shapes[arg], depth-1, how)
	}
	return append(text, ')')
}

// headOf is the name of a call. The constructors behind unstable-fresh! have names that no program can write.
func headOf(n *term.Node) string {
	if number, ok := strings.CutPrefix(n.Text, "@fresh"); ok {
		return "fresh!" + number
	}
	return n.Text
}

// appendScalar appends a literal that is not a string.
func appendScalar(text []byte, n *term.Node) []byte {
	switch n.Kind {
	case term.Bool:
		return strconv.AppendBool(text, n.Int != 0)
	case term.Int:
		return strconv.AppendInt(text, n.Int, 10)
	case term.Float:
		return syntax.AppendFloat(text, n.Float)
	default:
		return append(text, "()"...)
	}
}

// row spells a term or a row. A function's row is an equation between its call and its value.
func (p *page) row(id term.ID) string {
	n := p.dag[id]
	if p.shapes[id] != functionRow {
		return p.term(id)
	}
	last := len(n.Args) - 1
	return p.result(&term.Node{Text: n.Text, Args: n.Args[:last]}, n.Args[last])
}

// result spells a call with its value, unless that is ().
func (p *page) result(call *term.Node, value term.ID) string {
	if p.dag[value].Kind == term.Unit {
		return p.node(call, plain)
	}
	return p.node(call, plain) + " = " + p.term(value)
}

// list adds a line for each of n items, in room of their own however full the page is.
func (p *page) list(prefix string, n int, item func(int) string) {
	p.extend(listRoom)
	for i := range n {
		if p.line(prefix, item(i)); p.full {
			p.extend(remarkRoom)
			p.line(prefix, "… and ", strconv.Itoa(n-i), " more")
			return
		}
	}
}

// definitions says what each name stands for, in at least the room of a list. It may bring up more names as it goes.
func (p *page) definitions(limit int) {
	p.extend(max(limit-len(p.text), listRoom))
	for i := 0; i < len(p.names.named); i++ {
		id := p.names.named[i]
		if p.line("  #", strconv.Itoa(i+1), " = ", p.byNames(&p.dag[id], p.shapes[id])); p.full {
			p.extend(remarkRoom)
			p.line("  … and more")
			return
		}
	}
}

// subquery spells a negation or an aggregate as it was written, with its result and the values of its fixed variables.
func (p *page) subquery(call *term.Node, result term.ID) string {
	list, body, _ := strings.Cut(strings.TrimPrefix(p.dag[call.Args[0]].Text, "("), ")")
	text, names := "("+fault.Clip(call.Text+body)+")", strings.Fields(list)
	if p.dag[result].Kind != term.Unit {
		text += " = " + p.term(result)
	}
	for i, separator := 0, " for "; i < min(len(names), len(call.Args)-1); i, separator = i+1, ", " {
		if len(text) > 4*termWidth {
			return text + ", …"
		}
		text += separator + fault.Clip(names[i]) + " = " + p.term(call.Args[1+i])
	}
	return text
}

// equation spells what a step concludes.
func (p *page) equation(left, right term.ID) string {
	switch {
	case p.subqueries[left]:
		return p.subquery(&p.dag[left], right)
	case p.shapes[left] == primitiveCall:
		return p.result(&p.dag[left], right)
	case left == right || p.isRow(right):
		return p.row(right)
	}
	return p.term(left) + " = " + p.term(right)
}
