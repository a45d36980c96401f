package lsp

import (
	"context"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/lexicon"
)

func (*server) Hover(ctx context.Context, params *protocol.HoverParams) (*protocol.Hover, error) {
	f, p, err := viewOf(ctx).programOf(ctx, params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	use, ok := p.useAt(f, f.offsetOf(params.Position))
	if !ok {
		return nil, nil
	}
	symbol := &p.Symbols[use.Symbol]
	text := strings.TrimSpace(string(symbol.Kind) + " " + headline(symbol) + "\n\n" + p.commentOn(symbol))
	// In Markdown, a name such as *x* or a comment with a link would not stay as it is written.
	return &protocol.Hover{Contents: &protocol.MarkupContent{Kind: protocol.MarkupKindPlainText, Value: text}, Range: new(f.rangeOf(use.Start, use.End))}, nil
}

// headline returns a symbol's name with its sorts.
func headline(s *analysis.Symbol) string {
	switch {
	case s.Signature == "":
		return s.Name
	case s.Kind == analysis.Variable || s.Kind == analysis.Global:
		return s.Name + ": " + s.Signature
	}
	return s.Name + " " + s.Signature
}

// commentOn returns the comment that stands right above a declaration or, failing that, after it on its line.
func (p *program) commentOn(s *analysis.Symbol) string {
	form := p.placeOf(s.Form)
	if form.file == nil || s.Kind == analysis.Variable {
		return ""
	}
	f, tokens := form.file, form.file.tokens()
	breaksAfter := func(i int) int { return strings.Count(f.text[tokens[i].End:tokens[i+1].Start], "\n") }
	var comments []string
	for i := f.tokenFrom(form.start+1) - 1; i >= 0 && tokens[i].Kind == lexicon.Comment && breaksAfter(i) == 1 && (i == 0 || breaksAfter(i-1) > 0); i-- {
		comments = append(comments, commentText(f.textOf(tokens[i])))
	}
	if len(comments) > 0 {
		slices.Reverse(comments)
		return strings.Join(comments, "\n")
	}
	for i := f.tokenFrom(form.end); i+1 < len(tokens) && breaksAfter(i) == 0; i++ {
		next := tokens[i+1]
		// A comment after a datatype's last line is about the constructor on that line.
		if next.Kind == lexicon.Comment && !strings.Contains(f.text[form.start:form.end], "\n") {
			return commentText(f.textOf(next))
		} else if next.Kind != lexicon.Close {
			break
		}
	}
	return ""
}

func commentText(comment string) string {
	return strings.TrimPrefix(strings.TrimLeft(comment, ";"), " ")
}
