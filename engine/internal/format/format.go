// Package format prints a program in the one style.
//
// The result depends only on the tokens, on which of them each comment follows or precedes, and on where the
// blank lines are. Formatting keeps all of those, and that is why doing it again changes nothing.
package format

import (
	"strings"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// Program returns the formatted text of a source, as it was saved. It raises the first syntax error, unless
// one of the dialects finds none. All that it allocates is charged to mem.
func Program(saved fault.Source, mem *budget.Account) string {
	source := syntax.Decode(saved, false, mem)
	file := syntax.ParseFile(source, syntax.Auto, mem)
	if len(file.Errors) > 0 {
		failure := file.Errors[0]
		if file = syntax.ParseFile(source, syntax.Standard, mem); len(file.Errors) > 0 {
			panic(failure)
		}
	}
	w := &writer{source: source.Text, comments: file.Comments, newline: lineEnding(source.Text), mem: mem}
	for _, form := range file.Forms {
		w.separate(form.Node.Offset, newLine, 0)
		layout{w}.node(form.Node, expression, 0)
	}
	text := w.finish()
	// Decoding goes by counts of line endings and by the first bytes, which the layout could tip.
	if decoded, flaw := lex.Decode(text, false, mem); flaw != nil || decoded != text {
		fault.Raise(fault.Syntax, source.At(0), "the text has so many stray CR or NUL characters that formatting would change how it is read")
	}
	return text
}

// lineEnding keeps CRLF in a text whose lines all end so, since the dialects read a string that spans such lines differently.
func lineEnding(text string) string {
	if lines := strings.Count(text, "\n"); lines > 0 && lines == strings.Count(text, "\r\n") {
		return "\r\n"
	}
	return "\n"
}
