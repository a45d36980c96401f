package output

import (
	"encoding/binary"
	"io"
	"math"
	"strconv"

	"github.com/egglogd/egglogd/engine/term"
)

// Named is an extraction of groups of variants as multi-extract prints it with :dag: one let, which names each call
// that is used more than once. It is only ever turned into text.
type Named struct{ *Extraction }

// NamedNodeBytes bounds what writing a Named takes for each node, beyond the node's own size.
const NamedNodeBytes = 192

// TextSize is a lower bound on the length of what WriteTo writes.
func (n Named) TextSize() int64 { return int64(len(n.Terms)) }

// WriteTo writes the bindings, children first, and then the groups.
func (n Named) WriteTo(w io.Writer) (int64, error) {
	return printTo(w, n.DAG, func(p *printer) {
		s := sharing{dag: n.DAG, first: firstAlike(n.DAG), uses: make([]uint8, len(n.DAG)), names: make([]string, len(n.DAG))}
		for _, t := range n.Terms {
			s.use(t.Root)
		}
		p.text("(let (\n")
		count := 0
		for _, id := range s.order {
			if s.uses[id] > 1 {
				name := "?t" + strconv.Itoa(count)
				s.print(p, "   ("+name+" ", id, ")\n")
				s.names[id], count = name, count+1
			}
		}
		p.text(" )\n (\n")
		rest := n.Terms
		for _, size := range n.Groups {
			p.text("   (\n")
			for _, t := range rest[:size] {
				s.print(p, "      ", t.Root, "\n")
			}
			p.text("   )\n")
			rest = rest[size:]
		}
		p.text(" ))\n")
	})
}

// firstAlike gives, for each node, the first that has the same text.
func firstAlike(dag term.DAG) []term.ID {
	type shape struct {
		kind       term.Kind
		text, args string
		bits       uint64
	}
	first, known := make([]term.ID, len(dag)), make(map[shape]term.ID, len(dag))
	for id, n := range dag {
		var args []byte
		for _, arg := range n.Args {
			args = binary.LittleEndian.AppendUint32(args, uint32(first[arg]))
		}
		s := shape{n.Kind, n.Text, string(args), uint64(n.Int) ^ math.Float64bits(n.Float)}
		if _, ok := known[s]; !ok {
			known[s] = term.ID(id)
		}
		first[id] = known[s]
	}
	return first
}

type sharing struct {
	dag   term.DAG
	first []term.ID
	// uses counts up to 2. Order has the calls as a walk from the roots leaves them.
	uses  []uint8
	order []term.ID
	names []string
}

// walk visits a term from the left without recursion. It goes into a call, and later leaves it, if enter says so.
func (s *sharing) walk(root term.ID, enter func(id term.ID, top bool) bool, leave func(term.ID)) {
	type frame struct {
		id   term.ID
		rest []term.ID
	}
	for open := []frame{{rest: []term.ID{root}}}; len(open) > 1 || len(open[0].rest) > 0; {
		f := &open[len(open)-1]
		if len(f.rest) == 0 {
			leave(f.id)
			open = open[:len(open)-1]
			continue
		}
		id := s.first[f.rest[0]]
		if f.rest = f.rest[1:]; enter(id, len(open) == 1) {
			open = append(open, frame{id, s.dag[id].Args})
		}
	}
}

func (s *sharing) use(root term.ID) {
	s.walk(root, func(id term.ID, _ bool) bool {
		s.uses[id] = min(s.uses[id]+1, 2)
		return s.uses[id] == 1 && s.dag[id].Kind == term.Call
	}, func(id term.ID) { s.order = append(s.order, id) })
}

func (s *sharing) print(p *printer, before string, root term.ID, after string) {
	p.text(before)
	s.walk(root, func(id term.ID, top bool) bool {
		if !top {
			p.text(" ")
		}
		switch {
		case s.names[id] != "":
			p.text(s.names[id])
		case s.dag[id].Kind != term.Call:
			p.term("", id, "")
		default:
			p.text("(" + s.dag[id].Text)
			return true
		}
		return false
	}, func(term.ID) { p.text(")") })
	p.text(after)
}
