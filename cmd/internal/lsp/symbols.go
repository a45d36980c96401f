package lsp

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"github.com/egglogd/egglogd/engine/analysis"
)

// appearance is how a kind of symbol is shown in an outline, among completions, and in the text.
type appearance struct {
	symbol     protocol.SymbolKind
	completion protocol.CompletionItemKind
	token      tokenType
}

var appearances = map[analysis.Kind]appearance{
	analysis.Sort:        {protocol.SymbolKindEnum, protocol.CompletionItemKindEnum, typeToken},
	analysis.Constructor: {protocol.SymbolKindEnumMember, protocol.CompletionItemKindEnumMember, enumMemberToken},
	analysis.Function:    {protocol.SymbolKindFunction, protocol.CompletionItemKindFunction, functionToken},
	analysis.Relation:    {protocol.SymbolKindFunction, protocol.CompletionItemKindFunction, functionToken},
	analysis.Global:      {protocol.SymbolKindConstant, protocol.CompletionItemKindConstant, variableToken},
	analysis.Primitive:   {protocol.SymbolKindOperator, protocol.CompletionItemKindOperator, operatorToken},
	analysis.Ruleset:     {protocol.SymbolKindNamespace, protocol.CompletionItemKindModule, namespaceToken},
	analysis.Rule:        {protocol.SymbolKindEvent, protocol.CompletionItemKindEvent, stringToken},
	analysis.Scheduler:   {protocol.SymbolKindObject, protocol.CompletionItemKindValue, variableToken},
	analysis.Variable:    {protocol.SymbolKindVariable, protocol.CompletionItemKindVariable, parameterToken},
}

// declarations returns the symbols other than variables that a program declares, each place once.
func (p *program) declarations() (symbols []*analysis.Symbol) {
	seen := map[place]bool{{}: true}
	for i := range p.Symbols {
		if s := &p.Symbols[i]; s.Kind != analysis.Variable && strings.TrimSpace(s.Name) != "" && !seen[p.placeOf(s.At)] {
			seen[p.placeOf(s.At)], symbols = true, append(symbols, s)
		}
	}
	return symbols
}

// DocumentSymbol gives a file's outline, in which a datatype holds its constructors.
func (*server) DocumentSymbol(ctx context.Context, params *protocol.DocumentSymbolParams) (protocol.DocumentSymbolResult, error) {
	f, p, err := viewOf(ctx).programOf(ctx, params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	symbols := slices.DeleteFunc(p.declarations(), func(s *analysis.Symbol) bool { return p.files[s.At.File] != f })
	slices.SortFunc(symbols, func(a, b *analysis.Symbol) int { return cmp.Compare(a.At.Start, b.At.Start) })
	outline, sortEnd := protocol.DocumentSymbolSlice{}, 0
	for _, s := range symbols {
		entry := protocol.DocumentSymbol{
			Name: s.Name, Detail: &s.Signature, Kind: appearances[s.Kind].symbol,
			Range: f.rangeOf(s.Form.Start, s.Form.End), SelectionRange: f.rangeOf(s.At.Start, s.At.End),
		}
		if s.Kind == analysis.Constructor && s.At.Start < sortEnd {
			parent := &outline[len(outline)-1]
			parent.Children = append(parent.Children, entry)
			continue
		}
		if outline, sortEnd = append(outline, entry), 0; s.Kind == analysis.Sort {
			sortEnd = s.Form.End
		}
	}
	return outline, nil
}

// Symbols finds the declarations whose names contain a text, in the programs of all open documents.
func (*server) Symbols(ctx context.Context, params *protocol.WorkspaceSymbolParams) (protocol.WorkspaceSymbolResult, error) {
	v, query := viewOf(ctx), strings.ToLower(params.Query)
	all, places, symbols := v.includers(), map[place]bool{}, map[place]*analysis.Symbol{}
	for _, f := range v.open {
		programs, err := v.programsOf(ctx, all, f, maxProgramsWhileTyping)
		if err != nil {
			return nil, err
		}
		for _, p := range programs {
			for _, s := range p.declarations() {
				if strings.Contains(strings.ToLower(s.Name), query) {
					places[p.placeOf(s.At)], symbols[p.placeOf(s.At)] = true, s
				}
			}
		}
	}
	found := protocol.SymbolInformationSlice{}
	for _, at := range sorted(places) {
		about := protocol.BaseSymbolInformation{Name: symbols[at].Name, Kind: appearances[symbols[at].Kind].symbol}
		found = append(found, protocol.SymbolInformation{BaseSymbolInformation: about, Location: at.location()})
	}
	return found, nil
}
