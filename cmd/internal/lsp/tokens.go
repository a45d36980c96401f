package lsp

import (
	"context"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/lexicon"
)

// tokenType is an index into the legend's types.
type tokenType uint32

const (
	commentToken tokenType = iota
	stringToken
	numberToken
	keywordToken
	propertyToken
	typeToken
	enumMemberToken
	functionToken
	operatorToken
	namespaceToken
	variableToken
	parameterToken
)

// The bits of the legend's modifiers.
const (
	declared uint32 = 1 << iota
	builtIn
)

var legend = protocol.SemanticTokensLegend{
	TokenTypes: []string{
		"comment", "string", "number", "keyword", "property", "type", "enumMember", "function", "operator", "namespace", "variable", "parameter",
	},
	TokenModifiers: []string{"declaration", "defaultLibrary"},
}

// SemanticTokensFull colours a name by what it stands for, so a table that is called simplify is no keyword.
func (*server) SemanticTokensFull(ctx context.Context, params *protocol.SemanticTokensParams) (*protocol.SemanticTokens, error) {
	f, p, err := viewOf(ctx).programOf(ctx, params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	out, keywords := tokenEncoder{file: f, data: []uint32{}}, lexicon.Keywords(true)
	for i, token := range f.tokens() {
		text := f.textOf(token)
		switch use, isUse := p.useAt(f, token.Start); {
		case token.Kind == lexicon.Comment:
			out.add(token, commentToken, 0)
		case token.Kind == lexicon.String:
			out.add(token, stringToken, 0)
		case token.Kind != lexicon.Atom:
		case isUse && use.Start == token.Start:
			out.add(token, appearances[p.Symbols[use.Symbol].Kind].token, modifiersOf(&p.Symbols[use.Symbol], use))
		case text[0] == ':':
			out.add(token, propertyToken, 0)
		case i > 0 && f.tokens()[i-1].Kind == lexicon.Open && (text == "=" || slices.Contains(keywords, text)):
			out.add(token, keywordToken, 0)
		case !lexicon.IsName(text):
			out.add(token, numberToken, 0)
		}
	}
	return &protocol.SemanticTokens{Data: out.data}, nil
}

func modifiersOf(s *analysis.Symbol, use analysis.Use) uint32 {
	switch s.At {
	case use.Span:
		return declared
	case analysis.Span{}:
		return builtIn
	}
	return 0
}

// tokenEncoder writes each token as five numbers, with its position relative to the one before.
type tokenEncoder struct {
	file *file
	last protocol.Position
	data []uint32
}

// add writes a string that spans lines as a token for each, since not every client takes it as one.
func (e *tokenEncoder) add(token lexicon.Token, t tokenType, modifiers uint32) {
	for start, end := token.Start, 0; start < token.End; start = end + 1 {
		end = token.End
		if n := strings.IndexAny(e.file.text[start:end], "\r\n"); n >= 0 {
			end = start + n
		}
		if start == end {
			continue
		}
		at := e.file.rangeOf(start, end)
		if at.Start.Line > e.last.Line {
			e.last.Character = 0
		}
		e.data = append(e.data, at.Start.Line-e.last.Line, at.Start.Character-e.last.Character, at.End.Character-at.Start.Character, uint32(t), modifiers)
		e.last = at.Start
	}
}
