package present

import (
	"sort"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/term"
)

// termWidth is about the most bytes that one term takes in prose.
const termWidth = 400

// page is text for people, with a limit on its length.
type page struct {
	*terms
	text  []byte
	limit int
	// elided says that a part of a term was left out.
	elided bool
}

func (p *page) full() bool { return len(p.text) >= p.limit }

// line adds a line, unless the page is full.
func (p *page) line(parts ...string) {
	if p.full() {
		return
	}
	line := output.Printable(strings.Join(parts, ""))
	p.scratch.Spend(8 + len(line))
	p.scratch.Charge(2 * len(line))
	p.text = append(append(p.text, line...), '\n')
}

// term spells a term. If it is too long, the deepest parts are left out.
func (p *page) term(id term.ID) string { return p.node(&p.dag[id], p.shapes[id]) }

func (p *page) node(n *term.Node, s shape) string {
	spell := func(depth int) []byte { return p.spell(nil, n, s, depth) }
	text := spell(termWidth)
	if len(text) > termWidth {
		p.elided = true
		text = spell(max(1, sort.Search(termWidth, func(depth int) bool { return len(spell(depth+1)) > termWidth })))
	}
	return string(text)
}

// spell appends a term down to some depth. It takes no more arguments once the text is too long.
func (p *page) spell(text []byte, n *term.Node, s shape, depth int) []byte {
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
			text = append(text, " …"...)
			break
		}
		text = p.spell(append(text, ' '), &p.dag[arg], p.shapes[arg], depth-1)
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

// equation spells what a step concludes.
func (p *page) equation(left, right term.ID) string {
	switch {
	case p.shapes[left] == primitiveCall:
		return p.result(&p.dag[left], right)
	case left == right || p.isRow(right):
		return p.row(right)
	}
	return p.term(left) + " = " + p.term(right)
}
