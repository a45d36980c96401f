package syntax

import (
	"strings"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
)

// A slip is a habit from another language, such as a // comment or a string in single quotes. The reader
// takes it for ordinary symbols, which a program may also use on purpose, so it is no error in itself.
// But when an error arises near one, the slip is its likely cause.

// slipReach bounds the bytes that HintAtSlip reads on either side of an error.
const slipReach = 4096

// HintAtSlip adds to a failure's hint if there is a slip on its line, or in the list that it points at.
func HintAtSlip(failure *fault.Error) {
	switch failure.Kind {
	case fault.Syntax, fault.Type, fault.Invalid, fault.Check:
	default:
		return
	}
	if failure.At.Source == nil {
		return
	}
	text, at := failure.At.Source.Text, int(failure.At.Offset)
	start := max(at-slipReach, 0)
	if line := strings.LastIndexByte(text[start:at], '\n'); line >= 0 {
		start += line + 1
	} else if start > 0 {
		start = at // the line is too long, and a start within it might be inside a string
	}
	switch hint := findSlip(text[start:min(at+slipReach, len(text))], at-start); {
	case hint == "":
	case failure.Hint == "":
		failure.Hint = hint
	default:
		failure.Hint = hint + "; " + failure.Hint
	}
}

// findSlip returns advice for the first slip in text, or "". It reads to the end of the
// first line, or further while a list that was opened at or after the offset from is open.
func findSlip(text string, from int) string {
	depth, isHead := 0, false
	for at := 0; at < len(text) && (text[at] != '\n' || depth > 0); {
		c, next := text[at], at+1
		switch {
		case lex.SpaceAt(text, at) > 0:
			at += lex.SpaceAt(text, at)
			continue
		case c == ';':
			next = lex.CommentEnd(text, at)
		case c == '(' && at >= from:
			depth++
		case c == ')':
			depth = max(depth-1, 0)
		case c == '"':
			if next = lex.StringEnd(text, at) + 1; next == 0 {
				if strings.ContainsAny(text[at:lex.CommentEnd(text, at)], curlyQuotes) {
					return curlyHint
				}
				return ""
			}
		case c != '(':
			next = lex.AtomEnd(text, at)
			// The first word of a list is a name, such as // for a constructor.
			if hint := slipOf(text[at:next], text[at:lex.CommentEnd(text, at)]); hint != "" && !isHead {
				return hint
			}
		}
		at, isHead = next, c == '('
	}
	return ""
}

const (
	curlyQuotes = "“”„‘’«»"
	curlyHint   = `a string needs straight quotes, as in "text", and this line has curly ones`
	singleHint  = `a string needs double quotes, as in "text"`
)

// slipOf returns advice if an atom is a slip. The atom is at the start of line.
func slipOf(atom, line string) string {
	for _, opener := range []string{"//", "/*", "#|", "##"} {
		if strings.HasPrefix(atom, opener) {
			return "a comment starts with ; and not with " + opener
		}
	}
	switch first, _ := utf8.DecodeRuneInString(atom); {
	case atom == "#" || atom == "--" || atom == "%":
		return "a comment starts with ; and not with " + atom
	case strings.ContainsRune(curlyQuotes, first):
		return curlyHint
	case (first == '\'' || first == '`') && closesQuote(line):
		return singleHint
	case strings.HasSuffix(atom, ","):
		return "arguments are separated by spaces, not commas"
	}
	return ""
}

// closesQuote reports whether the quote that starts a line comes again at the end of an atom.
// That tells 'a b' from the type variables 'a 'b.
func closesQuote(line string) bool {
	for at := 1; at < len(line); at++ {
		if line[at] == line[0] && lex.AtomEnd(line, at+1) == at+1 {
			return true
		}
	}
	return false
}

// LooksQuoted reports whether a symbol was probably meant as a string, but has the wrong quotes.
func LooksQuoted(symbol string) bool {
	if symbol[0] != '\'' && symbol[0] != '`' && symbol[0] < utf8.RuneSelf {
		return false
	}
	hint := slipOf(symbol, symbol)
	return hint == singleHint || hint == curlyHint
}
