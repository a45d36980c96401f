package lsp

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"go.lsp.dev/protocol"
)

// Definition gives a name's declaration in each program that the file is a part of, or the file that an include names.
func (*server) Definition(ctx context.Context, params *protocol.DefinitionParams) (protocol.DefinitionResult, error) {
	v := viewOf(ctx)
	f, err := v.document(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	programs, err := v.programsOf(ctx, v.includers(), f, maxProgramsWhileTyping)
	offset, found := f.offsetOf(params.Position), map[place]bool{}
	for _, p := range programs {
		if use, ok := p.useAt(f, offset); ok {
			found[p.placeOf(p.Symbols[use.Symbol].At)] = true
		}
		for _, include := range f.includes() {
			if include.Start <= offset && offset <= include.End {
				found[place{file: v.resolve(p.main, include.name)}] = true
			}
		}
	}
	delete(found, place{})
	return protocol.LocationSlice(locations(found)), err
}

func sorted(places map[place]bool) []place {
	return slices.SortedFunc(maps.Keys(places), func(a, b place) int { return cmp.Or(strings.Compare(a.file.path, b.file.path), a.start-b.start) })
}

func locations(places map[place]bool) []protocol.Location {
	list := []protocol.Location{}
	for _, at := range sorted(places) {
		list = append(list, at.location())
	}
	return list
}

// references is all the places at which one name is written.
type references struct {
	// places includes the declarations.
	places, declarations map[place]bool
	// builtIn says that some program has no declaration of the name.
	builtIn  bool
	programs []*program
}

// findReferences searches every program that has any of the places. Where programs share a file but declare a
// name that it uses each for themselves, that joins their declarations, since none could be renamed alone.
func findReferences(ctx context.Context, v view, at *protocol.TextDocumentPositionParams) (*references, error) {
	f, err := v.document(at.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	v.workspace.folders.expire()
	r, all := &references{places: map[place]bool{}, declarations: map[place]bool{}}, v.includers()
	offset, searched := f.offsetOf(at.Position), map[*file]bool{}
	for known := -1; known < len(r.places); {
		known = len(r.places)
		for _, other := range append(slices.Collect(maps.Keys(r.places)), place{file: f}) {
			if searched[other.file] {
				continue
			}
			searched[other.file] = true
			programs, err := v.programsOf(ctx, all, other.file, math.MaxInt)
			if err != nil {
				return nil, err
			}
			for _, p := range programs {
				if !slices.ContainsFunc(r.programs, func(q *program) bool { return q.main == p.main }) {
					r.programs = append(r.programs, p)
				}
			}
		}
		for _, p := range r.programs {
			if use, ok := p.useAt(f, offset); ok {
				r.places[p.placeOf(use.Span)] = true
			}
			r.spread(p)
		}
	}
	return r, nil
}

// spread adds all uses of the symbols that a program has at the places so far.
func (r *references) spread(p *program) {
	symbols := map[int]bool{}
	for _, use := range p.Uses {
		if r.places[p.placeOf(use.Span)] {
			symbols[use.Symbol] = true
		}
	}
	for i := range p.Symbols {
		// A file that is included again after a pop declares a second symbol at the same place.
		if declaration := p.placeOf(p.Symbols[i].At); declaration.file != nil && (symbols[i] || r.places[declaration]) {
			symbols[i], r.declarations[declaration] = true, true
		} else if symbols[i] {
			r.builtIn = true
		}
	}
	for _, use := range p.Uses {
		if symbols[use.Symbol] {
			r.places[p.placeOf(use.Span)] = true
		}
	}
}

func (*server) References(ctx context.Context, params *protocol.ReferenceParams) ([]protocol.Location, error) {
	r, err := findReferences(ctx, viewOf(ctx), &params.TextDocumentPositionParams)
	if err != nil {
		return nil, err
	}
	maps.DeleteFunc(r.places, func(at place, _ bool) bool { return r.declarations[at] && !params.Context.IncludeDeclaration })
	return locations(r.places), nil
}

func (*server) DocumentHighlight(ctx context.Context, params *protocol.DocumentHighlightParams) ([]protocol.DocumentHighlight, error) {
	f, p, err := viewOf(ctx).programOf(ctx, params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	highlights := []protocol.DocumentHighlight{}
	if chosen, ok := p.useAt(f, f.offsetOf(params.Position)); ok {
		for _, use := range p.uses[f] {
			if use.Symbol == chosen.Symbol {
				highlights = append(highlights, protocol.DocumentHighlight{Range: f.rangeOf(use.Start, use.End), Kind: protocol.DocumentHighlightKindText})
			}
		}
	}
	return highlights, nil
}
