package term

import (
	"bufio"
	"errors"
	"math"
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// maxText is the longest text that a Printer will write for one term.
const maxText = 64 << 30

// ErrTooLong is the error for a term that shares so much that its text would pass 64 GiB.
var ErrTooLong = errors.New("the term's text would be longer than 64 GiB")

// Printer writes the terms of one DAG as egglog text, in which shared terms are repeated.
type Printer struct {
	dag   DAG
	sizes []int64
	// names numbers the nodes that Share has named, from one.
	names []uint32
}

// NewPrinter prepares to print, in time linear in the DAG.
func NewPrinter(d DAG) *Printer {
	p := &Printer{dag: d, sizes: make([]int64, len(d))}
	var text []byte
	for id := range d {
		n := &d[id]
		text = n.appendHead(text[:0])
		size := int64(len(text))
		if n.Kind == Call {
			size++
		}
		for _, arg := range n.Args {
			size = min(size+1+p.sizes[arg], math.MaxInt64/4)
		}
		p.sizes[id] = size
	}
	return p
}

// Size returns the length of a term's text, or 2⁶¹-1 if it is longer than that.
func (p *Printer) Size(root ID) int64 { return p.sizes[root] }

// appendHead appends a literal, or a call up to its arguments.
func (n *Node) appendHead(text []byte) []byte {
	switch n.Kind {
	case Call:
		return append(append(text, '('), n.Text...)
	case Unit:
		return append(text, "()"...)
	case Bool:
		return strconv.AppendBool(text, n.Int != 0)
	case Int:
		return strconv.AppendInt(text, n.Int, 10)
	case Float:
		return syntax.AppendFloat(text, n.Float)
	case String:
		return syntax.AppendQuoted(text, n.Text)
	case Handle:
		return append(append(text, '#'), n.Text...)
	default:
		return append(text, "Unextractable"...)
	}
}

// Print writes a term. It stops at w's first error.
func (p *Printer) Print(w *bufio.Writer, root ID) error {
	if p.sizes[root] > maxText {
		return ErrTooLong
	}
	// open holds the arguments that each enclosing call has left to print.
	open := make([][]ID, 0, 32)
	text := make([]byte, 0, min(p.sizes[root], 2048))
	for id := root; ; {
		n := &p.dag[id]
		if p.named(id) {
			text = p.appendName(text, id)
		} else if text = n.appendHead(text); n.Kind == Call {
			open = append(open, n.Args)
		}
		for len(open) > 0 && len(open[len(open)-1]) == 0 {
			open, text = open[:len(open)-1], append(text, ')')
		}
		if len(open) == 0 || len(text) > 1024 {
			if _, err := w.Write(text); err != nil || len(open) == 0 {
				return err
			}
			text = text[:0]
		}
		rest := &open[len(open)-1]
		id, *rest, text = (*rest)[0], (*rest)[1:], append(text, ' ')
	}
}

func (p *Printer) named(id ID) bool { return p.names != nil && p.names[id] != 0 }

func (p *Printer) appendName(text []byte, id ID) []byte {
	return strconv.AppendUint(append(text, "$shared"...), uint64(p.names[id]), 10)
}

// Share writes a line (let $sharedN TERM) for each call that the roots use more
// than once, and has later Prints use these names. Short calls are left in place.
func (p *Printer) Share(w *bufio.Writer, roots ...ID) error {
	const short = 16
	uses := make([]uint8, len(p.dag))
	use := func(ids []ID) {
		for _, id := range ids {
			uses[id] = min(uses[id]+1, 2)
		}
	}
	use(roots)
	for id := len(p.dag) - 1; id >= 0; id-- {
		if uses[id] > 0 {
			use(p.dag[id].Args)
		}
	}
	p.names = make([]uint32, len(p.dag))
	count := uint32(0)
	for i := range p.dag {
		id, n, whole := ID(i), &p.dag[i], p.sizes[i]
		if len(n.Args) == 0 || uses[id] == 0 {
			continue
		}
		p.sizes[id] = int64(len(n.Text)) + 2
		for _, arg := range n.Args {
			p.sizes[id] += 1 + p.sizes[arg]
		}
		if uses[id] < 2 || whole <= short {
			continue
		}
		count++
		name := "$shared" + strconv.FormatUint(uint64(count), 10)
		_, _ = w.WriteString("(let " + name + " ") // the error stays with the writer
		if err := p.Print(w, id); err != nil {
			return err
		}
		_, _ = w.WriteString(")\n")
		p.names[id], p.sizes[id] = count, int64(len(name))
	}
	return nil
}
