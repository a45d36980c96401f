package interp

import (
	"bufio"
	"io"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// describeSides gives the cheapest terms of the two sides of an equation that fails, in the first
// match of the facts before it. It gives nothing if the check already spells out both terms.
func (k checker) describeSides(given []syntax.Fact, equation syntax.Fact) string {
	sides := [2]*syntax.Node{equation.Left, equation.Right}
	facts := slices.Clip(given)
	for _, side := range sides {
		facts = append(facts, syntax.Fact{Form: side, Left: side})
	}
	q, sorts := k.state.Compiler.Bindings(k.src, facts, false, func(f syntax.Fact) bool { return slices.Contains(sides[:], f.Form) })
	var values []value.Value
	join.Each(k.state.DB, q, func(first []value.Value) bool {
		values = first
		return false
	})
	if values == nil {
		return ""
	}
	mem := k.state.Budget.Open()
	defer mem.Close()
	dag, rows := k.state.Reader.Bindings(sorts, values, 1, mem)
	left, right := clipTerm(dag, rows[0][0]), clipTerm(dag, rows[0][1])
	if left == sides[0].Brief() && right == sides[1].Brief() {
		return ""
	}
	return "the cheapest term of the left side is " + left + ", and that of the right side is " + right
}

// maxTermText is the most bytes of a term that a message shows.
const maxTermText = 400

// clipTerm gives the start of a term's text.
func clipTerm(dag term.DAG, root term.ID) string {
	var start clippedText
	w := bufio.NewWriterSize(&start, maxTermText)
	if term.NewPrinter(dag).Print(w, root) == nil && w.Flush() == nil {
		return string(start)
	}
	if len(start) == 0 { // the printer refuses a term of astronomic size
		return "(" + dag[root].Text[:min(len(dag[root].Text), maxTermText)] + " …)"
	}
	return strings.ToValidUTF8(string(start), "") + "…"
}

// clippedText is a writer that fails once it is full.
type clippedText []byte

func (c *clippedText) Write(data []byte) (int, error) {
	n := min(len(data), maxTermText-len(*c))
	if *c = append(*c, data[:n]...); n < len(data) {
		return n, io.ErrShortWrite
	}
	return n, nil
}
