package lint

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// similarVariables warns of each variable that is used once, and whose name is a slip of the pen away from that of
// another variable of its sort, in its query or in one around that. It reports whether it has found one.
func (l *Linter) similarVariables(src *fault.Source, q *types.Query, within int, around []sortedVariable, variables []resolve.Variable) (found bool) {
	once := map[string]*syntax.Node{}
	l.mem.Spend(len(variables))
	for i := range variables {
		if v := &variables[i]; v.MatchedIn(within) && !v.Reused && v.Name.Text()[0] != '_' {
			once[v.Name.Text()] = v.Name
		}
	}
	visible := slices.Clip(around)
	for _, v := range q.Variables {
		visible = append(visible, sortedVariable{v.Name, q.Sorts[v.Reg]})
	}
	for i, v := range visible {
		if once[v.name] == nil {
			continue
		}
		l.mem.Spend(len(visible))
		for j, other := range visible {
			// Of two that are both used once, the later is blamed.
			if i == j || j > i && once[other.name] != nil || v.sort != other.sort || !isSlip(v.name, other.name) {
				continue
			}
			l.warn(src.At(once[v.name].Offset), SimilarVariable, "if it is meant to match anything, start its name with _",
				"%s is used only once; did you mean %s?", fault.Clip(v.name), fault.Clip(other.name))
			found = true
			break
		}
	}
	q.EachSubquery(func(s *types.Subquery) {
		found = l.similarVariables(src, s.Query, s.Number, visible, variables) || found
	})
	return found
}

type sortedVariable struct {
	name string
	sort *value.Sort
}

// isSlip reports whether two names differ as a word differs from its misspelling. Names that differ on purpose
// do so in a number, a mark or a short word: x1 and x2, e and e', a_shape and b_shape, lhs and rhs.
func isSlip(a, b string) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	if len(b)-len(a) > 1 {
		return false
	}
	if b == "?"+a || len(a) >= 3 && strings.EqualFold(strings.ReplaceAll(a, "-", "_"), strings.ReplaceAll(b, "-", "_")) {
		return true
	}
	start, tail := 0, 0
	for start < len(a) && a[start] == b[start] {
		start++
	}
	for tail < len(a)-start && a[len(a)-1-tail] == b[len(b)-1-tail] {
		tail++
	}
	x, y := a[start:len(a)-tail], b[start:len(b)-tail]
	if !isLower(x+y) || len(y) > 2 || len(y) == 2 && (len(x) != 2 || x[0] != y[1] || x[1] != y[0]) {
		return false
	}
	// The word in which they differ runs from first to last in b.
	first, last := start, len(b)-tail
	for first > 0 && isLower(b[first-1:first]) {
		first--
	}
	for last < len(b) && isLower(b[last:last+1]) {
		last++
	}
	if first > 0 && b[first-1]-'A' < 26 {
		first--
	}
	doubled := x == "" && start > 0 && y[0] == b[start-1]
	atStart, atEnd, letters := start == first || doubled && start == first+1, len(b)-tail == last, last-first
	switch {
	case len(y) == 2: // two letters are swapped
		return letters >= 4 || letters == 3 && len(b) == 3 && !atStart
	case atStart: // xterm and yterm, or term and aterm
		return false
	case len(x) == 1: // one letter is another
		return letters >= 5
	case atEnd: // arg and args
		return letters >= 4 && y != "s"
	}
	return letters >= 4
}

func isLower(letters string) bool {
	return !strings.ContainsFunc(letters, func(c rune) bool { return c < 'a' || c > 'z' })
}
