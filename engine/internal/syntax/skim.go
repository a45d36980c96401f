package syntax

import (
	"encoding/binary"
	"math/bits"
	"unsafe"

	"github.com/egglogd/egglogd/engine/internal/lex"
)

// skim does what token does, for the tokens that make up nearly all of a program: parentheses for which there is room,
// and atoms of ASCII letters and digits. It stops at anything else. It calls nothing, so its state stays in registers.
func (r *reader) skim(limit int) {
	const word, stretch = 8, 4096
	text := unsafe.Slice(unsafe.StringData(r.text), len(r.text))
	at, done := r.at, r.done
	stop := min(len(text)-word, at+stretch)
tokens:
	for at < stop {
		switch c := text[at]; {
		case c == ' ' || c == '\n':
			at += 1 + bits.TrailingZeros64(binary.LittleEndian.Uint64(text[at+1:at+1+word])^(' '*0x0101010101010101))/8
		case c == ')':
			open := r.open
			if open == 0 || len(done)-open >= len(r.slab) {
				break tokens
			}
			list, items, slab := &done[open-1], done[open:], r.slab
			for i := range items { //nolint:staticcheck // lists are too short for a call of copy to pay
				slab[i] = items[i]
			}
			at++
			done, r.open, r.depth, r.slab = done[:open], int(list.extra), r.depth-1, slab[len(items):]
			list.data, list.length, list.extra = unsafe.Pointer(&slab[0]), uint32(len(items)), uint32(at)
		case len(done) == cap(done) || at >= limit && r.open == 0:
			break tokens
		case c == '(':
			if r.depth == r.deepest {
				break tokens
			}
			done = done[:len(done)+1]
			done[len(done)-1] = Node{Offset: uint32(at), extra: uint32(r.open)}
			at, r.open, r.depth = at+1, len(done), r.depth+1
		default:
			end := at + 1
			for run := word; run == word && end < stop; end += run {
				run = lex.PlainRun(binary.LittleEndian.Uint64(text[end : end+word]))
			}
			if next := text[end]; next != ' ' && next != ')' && next != '\n' {
				break tokens
			}
			atom, kind := unsafe.String(&text[at], end-at), Symbol
			switch starts[c] {
			case startsSymbol:
			case startsNumber:
				if _, small := smallInt(atom); !small {
					break tokens
				}
				kind = Int
			case startsWord:
				if atom == "true" || atom == "false" || atom == "inf" || atom == "NaN" {
					break tokens
				}
			default:
				break tokens
			}
			done = done[:len(done)+1]
			done[len(done)-1] = Node{data: unsafe.Pointer(&text[at]), length: uint32(len(atom)), Offset: uint32(at), Kind: kind, isAtom: true, isName: kind == Symbol}
			at = end
		}
	}
	steps := 1 + (at-r.at)/4
	r.at, r.done = at, r.done[:len(done)]
	r.mem.Spend(steps)
}
