package syntax

import (
	"math"
	"strings"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
)

const (
	// MaxDepth bounds the nesting of lists, so that later phases may recurse on them.
	MaxDepth = 200_000
	// stackPerLevel is the memory charged for each level of nesting. It is more than the stack that any later
	// phase uses for one level.
	stackPerLevel = 1 << 10
	maxSource     = math.MaxInt32
	slabNodes     = 4096
)

type reader struct {
	source  *fault.Source
	text    string
	at      int
	dialect Dialect
	mem     *budget.Account
	done    []Node // finished items of the lists that are still open
	open    []openList
	slab    []Node
}

type openList struct{ offset, firstItem int }

// Read returns the s-expressions of a source, charging them to mem.
func Read(source *fault.Source, dialect Dialect, mem *budget.Account) []Node {
	checkReadable(source)
	nodes, _, _ := read(source, dialect, 0, len(source.Text), mem)
	return nodes
}

func checkReadable(source *fault.Source) {
	if len(source.Text) > maxSource {
		fault.Raise(fault.TooLarge, fault.Pos{}, "%s is larger than 2 GiB", source.Name)
	}
	CheckUTF8(source)
}

// read returns the s-expressions that start between the offsets from and to. It also returns the offset at
// which each of them ends, and the offset at which the following one starts.
func read(source *fault.Source, dialect Dialect, from, to int, mem *budget.Account) (nodes []Node, ends []uint32, next int) {
	r := reader{source: source, text: source.Text, at: from, dialect: dialect, mem: mem}
	deepest := 0
	for r.skipSpace(); r.at < len(r.text) && (r.at < to || len(r.open) > 0); r.skipSpace() {
		mem.Tick()
		switch r.text[r.at] {
		case '(':
			if len(r.open) == deepest {
				if deepest++; deepest > MaxDepth {
					fault.Raise(fault.TooLarge, r.pos(r.at), "lists nest more than %d deep", MaxDepth)
				}
				mem.Charge(stackPerLevel)
			}
			r.open = append(r.open, openList{r.at, len(r.done)})
			r.at++
		case ')':
			r.closeList()
		case '"':
			r.finish(r.readString())
		default:
			r.finish(r.readAtom())
		}
		if len(r.open) == 0 {
			budget.Push(mem, &ends, uint32(r.at))
		}
	}
	if len(r.open) > 0 {
		fault.Raise(fault.Syntax, r.pos(r.open[0].offset), "this ( is never closed")
	}
	return r.done, ends, r.at
}

func (r *reader) finish(n Node) {
	if len(r.done) == cap(r.done) {
		budget.Reserve(r.mem, &r.done, 1)
	}
	r.done = append(r.done, n)
}

func (r *reader) pos(offset int) fault.Pos { return r.source.At(uint32(offset)) }

func (r *reader) closeList() {
	if len(r.open) == 0 {
		fault.Raise(fault.Syntax, r.pos(r.at), "this ) closes nothing")
	}
	list := r.open[len(r.open)-1]
	r.open = r.open[:len(r.open)-1]
	items := r.done[list.firstItem:]
	if len(items) > len(r.slab) {
		// Every item takes some bytes of text, so a small program needs only a small slab.
		r.slab = budget.Make[Node](r.mem, max(len(items), min(slabNodes, len(r.text)/4)))
	}
	n := copy(r.slab, items)
	node := ListOf(uint32(list.offset), r.slab[:n])
	r.slab, r.done = r.slab[n:], r.done[:list.firstItem]
	r.finish(node)
	r.at++
}

func (r *reader) skipSpace() {
	for r.at < len(r.text) {
		if c := r.text[r.at]; c > ' ' && c < utf8.RuneSelf && c != ';' {
			return
		} else if c == ' ' || c == '\n' {
			r.at++
			continue
		}
		if size := lex.SpaceAt(r.text, r.at); size > 0 {
			r.at += size
		} else if r.text[r.at] == ';' {
			r.at = lex.CommentEnd(r.text, r.at)
		} else {
			return
		}
	}
}

func (r *reader) readString() Node {
	start, end := r.at, lex.StringEnd(r.text, r.at)
	if end < 0 {
		fault.Raise(fault.Syntax, r.pos(start), "this string is never closed")
	}
	r.at = end + 1
	node := Atom(String, uint32(start), r.text[start+1:end])
	if strings.IndexByte(node.Text(), '\\') < 0 {
		return node
	}
	r.mem.Charge(len(node.Text()))
	content := make([]byte, 0, len(node.Text()))
	for at := start + 1; at < end; at++ {
		c := r.text[at]
		if c == '\\' {
			at++
			which := strings.IndexByte(`nt\"`, r.text[at])
			if which < 0 {
				escape, _ := utf8.DecodeRuneInString(r.text[at:])
				fault.RaiseHint(fault.Syntax, r.pos(at-1), `the escapes are \n, \t, \\ and \"`, `unknown escape \%c`, escape)
			}
			c = "\n\t\\\""[which]
		}
		content = append(content, c)
	}
	return Atom(String, uint32(start), string(content))
}

func (r *reader) readAtom() Node {
	start := r.at
	r.at = lex.AtomEnd(r.text, start)
	text := r.text[start:r.at]
	return Atom(classify(text, r.dialect), uint32(start), text)
}
