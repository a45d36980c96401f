package format

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/syntax"
)

const (
	lineWidth = 80
	// maxIndent is the last column at which a list still indents its items. Without it, the text of a deep term
	// would grow with the square of its depth.
	maxIndent = 48
	// blockIndent is how far the items of a list are indented if they do not line up under its first argument.
	blockIndent = 2
	// shortHead is the longest head, such as = or if, under whose first argument the others always line up.
	shortHead = 2
)

// role is what a list is to the list around it.
type role uint8

const (
	// expression starts with a head.
	expression role = iota
	// row has no head, as a list of sorts has none.
	row
	// stack is a row with each item on a line of its own: the query or the actions of a rule that takes several lines.
	stack
	// variants is a sort in a datatype*, which is laid out as a datatype is.
	variants
)

// style is how a command takes several lines.
type style uint8

const (
	// call lines its arguments up if each then fits on its line, and is otherwise a block.
	call style = iota
	// block keeps the names that follow its head on the first line, and indents the rest.
	block
	// declaration is a block whose first list is a row.
	declaration
	// aligned lines its arguments up under the first.
	aligned
	// rule is aligned, and its query and actions are stacks.
	rule
)

var styles = map[string]style{
	"datatype": block, "datatype*": block, "sort": block, "let": block, "define": block, "unstable-combined-ruleset": block,
	"run-schedule": block, "saturate": block, "seq": block, "repeat": block, "with-ruleset": block, "with-dynamic-cost": block,
	"function": declaration, "constructor": declaration, "relation": declaration, "primitive": declaration,
	"rewrite": aligned, "birewrite": aligned,
	"rule": rule, "for": rule,
}

// layout decides where lines break.
type layout struct{ *writer }

func isOption(n *syntax.Node) bool {
	return n.Kind == syntax.Symbol && strings.HasPrefix(n.Text(), ":")
}

func isList(n *syntax.Node) bool { return n.Kind == syntax.List }

// alwaysBreaks reports whether a list takes several lines even if it would fit on one.
func alwaysBreaks(n *syntax.Node, as role) bool {
	switch items := n.Items(); {
	case as == stack:
		return len(items) > 1
	case as == variants:
		return len(items) > 2 && n.Head() != "sort"
	case n.Head() == "datatype":
		return len(items) > 3
	case n.Head() == "rewrite" || n.Head() == "birewrite":
		return slices.ContainsFunc(items, func(item syntax.Node) bool { return item.Is(":when") })
	case n.Head() == "rule" || n.Head() == "for":
		return len(items) > 2 && (alwaysBreaks(&items[1], stack) || alwaysBreaks(&items[2], stack))
	default:
		return n.Head() == "datatype*"
	}
}

// roomAfter returns how many of so many columns a node leaves if it is on one line. That is negative if it does not fit.
func (l layout) roomAfter(n *syntax.Node, room int) int {
	if isList(n) && l.hasComment(n) {
		return -1
	}
	return l.measure(n, room)
}

func (l layout) measure(n *syntax.Node, room int) int {
	l.mem.Tick()
	if !isList(n) {
		text := l.source[n.Offset:n.End()]
		return room - utf8.RuneCountInString(text[:min(len(text), utf8.UTFMax*(lineWidth+1))])
	}
	items := n.Items()
	if room -= max(len(items)+1, 2); alwaysBreaks(n, expression) {
		return -1
	}
	for i := 0; i < len(items) && room >= 0; i++ {
		room = l.measure(&items[i], room)
	}
	return room
}

// fits reports whether a node, and so many parentheses after it, fit on one line from a column on.
func (l layout) fits(n *syntax.Node, column, closers int) bool {
	return l.roomAfter(n, lineWidth-column-closers) >= 0
}

// node writes a node from the present column on. Closers is the number of parentheses that will follow it.
func (l layout) node(n *syntax.Node, as role, closers int) {
	switch {
	case !isList(n):
		l.token(n.Offset, n.End())
	case !alwaysBreaks(n, as) && l.fits(n, l.column, closers):
		l.flat(n)
	case l.column > maxIndent:
		l.filled(n)
	default:
		l.broken(n, as, closers)
	}
}

func (l layout) flat(n *syntax.Node) {
	if !isList(n) {
		l.token(n.Offset, n.End())
		return
	}
	l.token(n.Offset, n.Offset+1)
	for i := range n.Items() {
		if i > 0 {
			l.write(" ")
		}
		l.flat(&n.Items()[i])
	}
	l.token(n.End()-1, n.End())
}

// filled writes a list that starts too far to the right, with as much on each line as fits.
func (l layout) filled(n *syntax.Node) {
	const indent = maxIndent + blockIndent
	l.token(n.Offset, n.Offset+1)
	for i := range n.Items() {
		item, by := &n.Items()[i], newLine
		switch start := l.column + 1; {
		case i == 0 && l.column < lineWidth:
			by = nothing
		case i > 0 && (l.fits(item, start, 0) || isList(item) && !l.fits(item, indent, 0) && start+len(item.Head()) < lineWidth):
			by = space
		}
		l.separate(item.Offset, by, indent)
		l.node(item, expression, 0)
	}
	l.closeList(n, indent, indent)
}

// plan says how the items of a list are spread over lines.
type plan struct {
	// header is the number of items that are on the first line in any case.
	header int
	indent int
}

// planOf chooses the plan for a list that starts at the present column.
func (l layout) planOf(n *syntax.Node, as role, closers int) plan {
	items := n.Items()
	if as == row || as == stack || len(items) == 0 || isList(&items[0]) {
		return plan{1, l.column + 1}
	}
	options := 1
	for options < len(items) && !isOption(&items[options]) {
		options++
	}
	s, head := styles[n.Head()], utf8.RuneCountInString(l.source[items[0].Offset:items[0].End()])
	asBlock, linedUp := plan{1, l.column + blockIndent}, plan{min(2, options), l.column + head + 2}
	switch {
	case as == variants || n.Head() == "datatype" || linedUp.indent > maxIndent+blockIndent:
		return asBlock
	case s == rule:
		return linedUp
	case options < len(items) && l.allFit(items[:options]):
		return plan{options, asBlock.indent}
	case s == aligned || s == call && (head <= shortHead || l.eachFits(items[1:], linedUp.indent, closers+1)):
		return linedUp
	}
	return asBlock
}

// allFit reports whether the items that begin a list fit on its first line.
func (l layout) allFit(items []syntax.Node) bool {
	room := lineWidth - l.column
	for i := 0; i < len(items) && room >= 0; i++ {
		room = l.roomAfter(&items[i], room-1)
	}
	return room >= 0
}

// eachFits reports whether each of the items that end a list fits on a line from a column on.
func (l layout) eachFits(items []syntax.Node, column, closers int) bool {
	for i := range items {
		if !l.fits(&items[i], column, closersAfter(items, i, closers)) {
			return false
		}
	}
	return true
}

func closersAfter(items []syntax.Node, i, closers int) int {
	if i < len(items)-1 {
		return 0
	}
	return closers
}

// broken writes a list on several lines. After the header, each list and each option starts a line. An option's
// value stays with it, and atoms that follow one another share lines.
func (l layout) broken(n *syntax.Node, as role, closers int) {
	items, column, p := n.Items(), l.column, l.planOf(n, as, closers)
	l.token(n.Offset, n.Offset+1)
	for i := range items {
		item, by, after := &items[i], newLine, closersAfter(items, i, closers+1)
		switch {
		case i == 0:
			by = nothing
		case i < p.header:
			by = space
		case isOption(item) || as == stack:
		case isOption(&items[i-1]):
			by = space
		case !isList(item) && !isList(&items[i-1]) && l.fits(item, l.column+1, after):
			by = space
		}
		l.separate(item.Offset, by, p.indent)
		l.node(item, roleOf(n, i), after)
	}
	l.closeList(n, p.indent, column)
}

// roleOf returns the role of a list's item.
func roleOf(n *syntax.Node, i int) role {
	switch s := styles[n.Head()]; {
	case s == rule && (i == 1 || i == 2):
		return stack
	case s == declaration && i == 2:
		return row
	case n.Head() == "datatype*":
		return variants
	}
	return expression
}
