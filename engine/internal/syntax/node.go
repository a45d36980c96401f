// Package syntax turns program text into commands.
//
// Read makes s-expressions of the text, and Parse recognizes the commands among
// them and removes their sugar. Expressions stay s-expressions: only a later
// pass can tell what their names mean. Parse is for running a program, and stops
// at the first error. ParseFile is for tools, and keeps comments and all errors.
package syntax

import (
	"math"
	"strconv"
	"unicode/utf8"
	"unsafe"
)

// Kind is the kind of an s-expression.
type Kind uint8

// The kinds of s-expression. The unit literal is the empty list.
const (
	List Kind = iota
	Symbol
	Int
	Float
	String
	Bool
)

// Node is an s-expression. The zero value is the empty list.
//
// Nodes are the largest part of what a short program allocates. So a list's items and an atom's
// text share one pointer and one length, which halves their size.
type Node struct {
	data   unsafe.Pointer
	length uint32
	Offset uint32
	// extra is the end of a list or a string, and the Ref of any other atom.
	extra  uint32
	Kind   Kind
	isAtom bool // so data is text, whatever becomes of Kind
	isName bool
}

// Atom returns a node of any kind but List.
func Atom(kind Kind, offset uint32, text string) Node {
	return Node{data: unsafe.Pointer(unsafe.StringData(text)), length: uint32(len(text)), Offset: offset, Kind: kind, isAtom: true, isName: kind == Symbol}
}

// ListOf returns a list, which shares the given items.
func ListOf(offset uint32, items []Node) Node {
	return Node{data: unsafe.Pointer(unsafe.SliceData(items)), length: uint32(len(items)), Offset: offset}
}

// End returns the offset that follows a node in the text from which it was read.
func (n *Node) End() uint32 {
	if n.Kind == List || n.Kind == String {
		return max(n.extra, n.Offset)
	}
	return n.Offset + n.length
}

// Ref returns what Tie has last noted on a name.
func (n *Node) Ref() uint32 { return n.extra }

// Tie notes on a node that IsName what it stands for. Only package resolve gives the number a meaning.
func (n *Node) Tie(ref uint32) { n.extra = ref }

// Span returns the bytes from which a node was read.
func (n *Node) Span() Span { return Span{n.Offset, n.End()} }

// Text returns an atom as it is written, or a string's content. It is empty for a list.
func (n *Node) Text() string {
	if !n.isAtom {
		return ""
	}
	return unsafe.String((*byte)(n.data), n.length)
}

// Items returns the items of a list, and nil for an atom.
func (n *Node) Items() []Node {
	if n.isAtom {
		return nil
	}
	return unsafe.Slice((*Node)(n.data), n.length)
}

// IsName reports whether n could be a name. Besides symbols, that is true of the literals that are
// words (true, false, inf and NaN) and of integers such as 0xFF, because earlier releases did not have them.
func (n *Node) IsName() bool { return n.isName }

// Head returns the name that a list starts with, or "".
func (n *Node) Head() string {
	if n.isAtom || n.length == 0 {
		return ""
	}
	if head := (*Node)(n.data); head.isName {
		return unsafe.String((*byte)(head.data), head.length)
	}
	return ""
}

// Args returns what follows the head of a list.
func (n *Node) Args() []Node { return n.Items()[1:] }

// Is reports whether n is the given symbol.
func (n *Node) Is(symbol string) bool { return n.Kind == Symbol && n.Text() == symbol }

// Int returns the value of an Int node.
func (n *Node) Int() int64 {
	i, ok := parseInt(n.Text())
	if !ok {
		i, _ = MachineInt(n.Text()) // the reader has checked it
	}
	return i
}

// Float returns the value of a Float node.
func (n *Node) Float() float64 {
	f, _ := strconv.ParseFloat(n.Text(), 64) // the reader has checked it
	return f
}

// String prints n on one line.
func (n *Node) String() string { return string(n.Append(nil, math.MaxInt)) }

// Brief prints as much of n as suits a message.
func (n *Node) Brief() string {
	const most = 100
	text := n.Append(make([]byte, 0, 2*most), most)
	if len(text) <= most {
		return string(text)
	}
	end := most
	for end > most-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return string(append(text[:end], "…"...))
}

// Append prints n onto text. It may stop early once text is longer than most bytes.
func (n *Node) Append(text []byte, most int) []byte {
	switch n.Kind {
	case String:
		return AppendQuoted(text, n.Text())
	case List:
		text = append(text, '(')
		items := n.Items()
		for i := range items {
			if len(text) > most {
				return text
			}
			if i > 0 {
				text = append(text, ' ')
			}
			if item := &items[i]; item.isName {
				text = append(text, item.Text()...)
			} else {
				text = item.Append(text, most)
			}
		}
		return append(text, ')')
	default:
		return append(text, n.Text()...)
	}
}

// AppendQuoted appends s as a string literal.
func AppendQuoted(text []byte, s string) []byte {
	text = append(text, '"')
	for i := range len(s) {
		if s[i] == '"' || s[i] == '\\' {
			text = append(text, '\\')
		}
		text = append(text, s[i])
	}
	return append(text, '"')
}

// AppendFloat appends f as a literal: never with an exponent, and with ".0" only
// where it would otherwise read as an i64.
func AppendFloat(text []byte, f float64) []byte {
	switch {
	case math.IsInf(f, 1):
		return append(text, "inf"...)
	case math.IsInf(f, -1):
		return append(text, "-inf"...)
	}
	start := len(text)
	text = strconv.AppendFloat(text, f, 'f', -1, 64)
	if _, err := strconv.ParseInt(string(text[start:]), 10, 64); err == nil {
		text = append(text, ".0"...)
	}
	return text
}
