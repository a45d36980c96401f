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
	// done holds the finished top-level nodes, and then the finished items of the lists that are still open.
	done []Node
	open []openList
	// slab is room for the items of lists, and slabbed is how much has been made.
	slab    []Node
	slabbed int
	deepest int

	// comments is nil unless they are wanted.
	comments *[]Span
	// mends has the reader close what is open at the end of the text, and pass over unknown escapes.
	mends bool
}

type openList struct{ offset, firstItem uint32 }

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
	const tokensPerSpend = 64
	text, at, tokens := r.text, r.at, 0
	for at < len(text) {
		c := text[at]
		if c == ' ' || c == '\n' {
			at++
			continue
		}
		if c < ' ' || c == ';' || c >= utf8.RuneSelf {
			if next := r.skip(at); next > at {
				at = next
				continue
			}
		}
		if at >= limit && len(r.open) == 0 {
			break
		}
		if tokens++; tokens == tokensPerSpend {
			r.mem.Spend(tokens)
			tokens = 0
		}
		if len(r.done) == cap(r.done) {
			budget.Reserve(r.mem, &r.done, 1)
		}
		switch c {
		case '(':
			if len(r.open) == r.deepest {
				r.deepen(at)
			}
			r.open = append(r.open, openList{uint32(at), uint32(len(r.done))})
			at++
		case ')':
			if len(r.open) == 0 {
				fault.Raise(fault.Syntax, r.pos(at), "this ) closes nothing")
			}
			at++
			r.closeList(at)
		case '"':
			r.done = append(r.done, r.readString(at))
			at = int(r.done[len(r.done)-1].End())
		default:
			end := lex.AtomEnd(text, at)
			r.done = r.done[:len(r.done)+1]
			n, atom := &r.done[len(r.done)-1], text[at:end]
			*n = Node{data: unsafe.Pointer(unsafe.StringData(atom)), length: uint32(len(atom)), Offset: uint32(at), Kind: Symbol, isAtom: true, isName: true}
			if mayStartLiteral[c] {
				n.Kind, n.isName = classify(atom, r.dialect)
			}
			at = end
		}
	}
	r.mem.Spend(tokens)
	for r.at = at; len(r.open) > 0; r.closeList(at) {
		if !r.mends {
			fault.Raise(fault.Syntax, r.pos(int(r.open[0].offset)), "this ( is never closed")
		}
		budget.Reserve(r.mem, &r.done, 1)
	}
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

// closeList ends the innermost open list at an offset. There must be room in done for one more node.
func (r *reader) closeList(end int) {
	list := r.open[len(r.open)-1]
	r.open = r.open[:len(r.open)-1]
	items := r.done[list.firstItem:]
	if len(items) > len(r.slab) {
		// The slabs start small, and never have much more room than the rest of the text could fill.
		r.slab = budget.Make[Node](r.mem, max(len(items), min(slabNodes, r.slabbed+256, (len(r.text)-int(list.offset))/4)))
		r.slabbed += len(r.slab)
	}
	kept := r.slab[:len(items)]
	for i := range items { //nolint:staticcheck // lists are too short for copy to pay
		kept[i] = items[i]
	}
	r.slab, r.done = r.slab[len(items):], r.done[:list.firstItem+1]
	r.done[list.firstItem] = Node{data: unsafe.Pointer(unsafe.SliceData(kept)), length: uint32(len(kept)), Offset: list.offset, extra: uint32(end)}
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
