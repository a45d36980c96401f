package engine

import "github.com/egglogd/egglogd/engine/internal/lex"

// Splitter finds where commands end in text that arrives line by line, as at a prompt.
// The zero value is ready for the first line.
type Splitter struct{ splitter lex.Splitter }

// Feed takes the next line. It reports whether the lines so far are whole commands,
// that is, whether they leave no list or string open.
func (s *Splitter) Feed(line string) (whole bool) { return s.splitter.Feed(line) }

// DecodeText converts the content of a program's file, which may be UTF-16 or start with a byte-order
// mark, into the plain UTF-8 that a [Splitter] takes. [Engine.Run] does this conversion by itself. If ok
// is false, the content cannot be decoded, and running it gives an error that says why.
func DecodeText(saved string) (text string, ok bool) {
	text, flaw := lex.Decode(saved, false, lex.Unmetered{})
	return text, flaw == nil
}
