package syntax

import (
	"math"
	"strings"
	"unicode/utf8"
	"unsafe"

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

// reader makes s-expressions of text.
type reader struct {
	source *fault.Source
	// text is the source's text, or as much of its start as may be read.
	text    string
	at      int
	dialect Dialect
	mem     *budget.Account
	// done holds the finished top-level nodes, and then each list that is still open, followed by its finished items.
	done []Node
	// open is one more than the index in done of the innermost open list, or zero. Until a list is closed, its
	// extra is what open was before it.
	open, depth int
	// slab is room for the items of lists, and slabbed is how much has been made.
	slab    []Node
	slabbed int
	deepest int

	// comments is nil unless they are wanted.
	comments *[]Span
	// mends has the reader close what is open at the end of the text, and pass over unknown escapes.
	mends bool
}

// Read returns the s-expressions of a source, charging them to mem.
func Read(source *fault.Source, dialect Dialect, mem *budget.Account) []Node {
	checkReadable(source)
	r := reader{source: source, text: source.Text, dialect: dialect, mem: mem}
	r.readUpTo(len(r.text))
	return r.done
}

func checkReadable(source *fault.Source) {
	if len(source.Text) > maxSource {
		fault.Raise(fault.TooLarge, fault.Pos{}, "%s is larger than 2 GiB", source.Name)
	}
	CheckUTF8(source)
}

// readUpTo adds to done the s-expressions that start before an offset, and stops at the start of the next.
func (r *reader) readUpTo(limit int) {
	for r.skim(limit); r.at < len(r.text); r.skim(limit) {
		if next := r.skip(r.at); next > r.at {
			r.at = next
		} else if r.at >= limit && r.open == 0 {
			return
		} else {
			r.token()
		}
	}
	for r.open > 0 {
		if !r.mends {
			for r.done[r.open-1].extra > 0 {
				r.open = int(r.done[r.open-1].extra)
			}
			fault.Raise(fault.Syntax, r.pos(int(r.done[r.open-1].Offset)), "this ( is never closed")
		}
		r.closeList()
	}
}

// token reads any one token.
func (r *reader) token() {
	budget.Reserve(r.mem, &r.done, 1)
	switch start := r.at; r.text[start] {
	case '(':
		if r.depth == r.deepest {
			r.deepen(start)
		}
		r.done = append(r.done, Node{Offset: uint32(start), extra: uint32(r.open)})
		r.at, r.open, r.depth = start+1, len(r.done), r.depth+1
	case ')':
		if r.open == 0 {
			fault.Raise(fault.Syntax, r.pos(start), "this ) closes nothing")
		}
		r.at++
		r.closeList()
	case '"':
		r.done = append(r.done, r.readString(start))
		r.at = int(r.done[len(r.done)-1].End())
	default:
		r.at = lex.AtomEnd(r.text, start)
		atom := Atom(Symbol, uint32(start), r.text[start:r.at])
		atom.Kind, atom.isName = classify(atom.Text(), r.dialect)
		r.done = append(r.done, atom)
	}
}

// closeList ends the innermost open list where the reader stands.
func (r *reader) closeList() {
	list, items := &r.done[r.open-1], r.done[r.open:]
	if len(items) >= len(r.slab) {
		// The slabs start small, and never have much more room than the rest of the text could fill.
		r.slab = budget.Make[Node](r.mem, max(len(items)+1, min(slabNodes, r.slabbed+256, (len(r.text)-int(list.Offset))/4)))
		r.slabbed += len(r.slab)
	}
	r.done, r.open, r.depth = r.done[:r.open], int(list.extra), r.depth-1
	list.data, list.length, list.extra = unsafe.Pointer(&r.slab[0]), uint32(len(items)), uint32(r.at)
	r.slab = r.slab[copy(r.slab, items):]
}

func (r *reader) pos(offset int) fault.Pos { return r.source.At(uint32(offset)) }

// skip returns the offset after the comment or the white space character at an offset, if there is one.
func (r *reader) skip(at int) int {
	if r.text[at] != ';' {
		return at + lex.SpaceAt(r.text, at)
	}
	end := lex.CommentEnd(r.text, at)
	if r.comments != nil {
		budget.Push(r.mem, r.comments, Span{uint32(at), uint32(at + len(strings.TrimSuffix(r.text[at:end], "\r")))})
	}
	return end
}

func (r *reader) deepen(at int) {
	if r.deepest == MaxDepth {
		fault.Raise(fault.TooLarge, r.pos(at), "lists nest more than %d deep", MaxDepth)
	}
	r.mem.Charge(stackPerLevel)
	r.deepest++
}

func (r *reader) readString(start int) Node {
	closing := lex.StringEnd(r.text, start)
	end := closing + 1
	if closing < 0 {
		if !r.mends {
			fault.Raise(fault.Syntax, r.pos(start), "this string is never closed")
		}
		closing, end = len(r.text), len(r.text)
	}
	content := r.text[start+1 : closing]
	if !r.mends && strings.IndexByte(content, '\\') >= 0 {
		content = r.unescape(start+1, closing)
	}
	node := Atom(String, uint32(start), content)
	node.extra = uint32(end)
	return node
}

func (r *reader) unescape(start, end int) string {
	r.mem.Charge(end - start)
	content := make([]byte, 0, end-start)
	for at := start; at < end; at++ {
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
	return string(content)
}
