package syntax

import (
	"encoding/binary"
	"math/bits"
	"strings"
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
		// A window has a byte and the word that follows it.
		window := (*[1 + word]byte)(text[at : at+1+word])
		next := binary.LittleEndian.Uint64(window[1:])
		switch start := starts[window[0]]; {
		case start >= startsSymbol:
			if len(done) == cap(done) || r.open == 0 {
				break tokens
			}
			end := at + 1 + lex.PlainRun(next)
			for run := end - at - 1; run == word && end < stop; end += run {
				run = lex.PlainRun(binary.LittleEndian.Uint64(text[end : end+word]))
			}
			if end >= stop {
				break tokens
			}
			atom, after := text[at:end], starts[text[end]]
			if after != startsSpace && after != startsClosing {
				break tokens
			}
			done = done[:len(done)+1]
			n := &done[len(done)-1]
			n.data, n.length, n.Offset, n.extra = unsafe.Pointer(window), uint32(end-at), uint32(at), 0
			n.Kind, n.isAtom, n.isName = Symbol, true, true
			if start != startsSymbol {
				if _, small := smallInt(n.Text()); small {
					n.Kind, n.isName = Int, false
				} else if start == startsNumber || string(atom) == "true" || string(atom) == "false" || string(atom) == "inf" || string(atom) == "NaN" {
					done = done[:len(done)-1]
					break tokens
				}
			}
			if at = end; after == startsSpace {
				at++
			}
		case start == startsOpening:
			if len(done) == cap(done) || r.depth == r.deepest || at >= limit && r.open == 0 {
				break tokens
			}
			done = done[:len(done)+1]
			done[len(done)-1] = Node{Offset: uint32(at), extra: uint32(r.open)}
			at, r.open, r.depth = at+1, len(done), r.depth+1
		case start == startsClosing:
			open, slab := r.open, r.slab
			if open == 0 || len(done)-open >= len(slab) {
				break tokens
			}
			list, items := &done[open-1], done[open:]
			for i := range items { //nolint:staticcheck // lists are too short for a call of copy to pay
				slab[i] = items[i]
			}
			at++
			done, r.open, r.depth, r.slab = done[:open], int(list.extra), r.depth-1, slab[len(items):]
			list.data, list.length, list.extra = unsafe.Pointer(&slab[0]), uint32(len(items)), uint32(at)
			if window[1] == ' ' {
				at++
			}
		case start == startsSpace:
			at += 1 + bits.TrailingZeros64(next^(' '*0x0101010101010101))/8
		default:
			break tokens
		}
	}
	steps := 1 + (at-r.at)/4
	r.at, r.done = at, r.done[:len(done)]
	r.mem.Spend(steps)
}

// start is what the first byte of a token tells of it.
type start uint8

const (
	startsAnything start = iota
	startsSpace
	startsOpening
	startsClosing
	startsSymbol
	startsNumber
	startsWord // a symbol, unless it is true, false, inf or NaN
)

var starts = func() (table [256]start) {
	for c := '!'; c <= '~'; c++ {
		switch {
		case strings.ContainsRune(`"();+-.`, c):
		case strings.ContainsRune("tfiN", c):
			table[c] = startsWord
		case '0' <= c && c <= '9':
			table[c] = startsNumber
		default:
			table[c] = startsSymbol
		}
	}
	table[' '], table['\n'], table['('], table[')'] = startsSpace, startsSpace, startsOpening, startsClosing
	return table
}()
