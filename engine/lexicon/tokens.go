package lexicon

import (
	"iter"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// Kind is the kind of a token.
type Kind uint8

// The kinds of token. An Atom is a name, an option or a literal other than a string.
const (
	Open Kind = iota
	Close
	Atom
	String
	Comment
)

// Token is the bytes of a text from Start up to End.
type Token struct {
	Kind       Kind
	Start, End int
}

// Tokens splits any text as the engine does. A string that is never closed goes to the end of the text.
func Tokens(text string) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for at := 0; at < len(text); {
			token := Token{Start: at, End: at + 1}
			switch space := lex.SpaceAt(text, at); {
			case space > 0:
				at += space
				continue
			case text[at] == '(':
				token.Kind = Open
			case text[at] == ')':
				token.Kind = Close
			case text[at] == ';':
				token.Kind, token.End = Comment, at+len(strings.TrimSuffix(text[at:lex.CommentEnd(text, at)], "\r"))
			case text[at] == '"':
				if token.Kind, token.End = String, lex.StringEnd(text, at)+1; token.End == 0 {
					token.End = len(text)
				}
			default:
				token.Kind, token.End = Atom, lex.AtomEnd(text, at)
			}
			if at = token.End; !yield(token) {
				return
			}
		}
	}
}

// read returns the one expression that a text holds, if it does.
func read(text string) (n syntax.Node, ok bool) {
	_ = fault.Catch(func() { // ok stays false
		if nodes := syntax.Read(&fault.Source{Text: text}, syntax.Auto, new(budget.Budget).Open()); len(nodes) == 1 {
			n, ok = nodes[0], int(nodes[0].End()-nodes[0].Offset) == len(text)
		}
	})
	return n, ok
}

// IsName reports whether a text is one atom that is neither an option nor, in either dialect, a literal.
func IsName(text string) bool {
	n, ok := read(text)
	return ok && n.Kind == syntax.Symbol && text[0] != ':'
}

// Unquote returns the content of a string literal. If the text is none, ok is false.
func Unquote(text string) (content string, ok bool) {
	if n, ok := read(text); ok && n.Kind == syntax.String {
		return n.Text(), true
	}
	return "", false
}
