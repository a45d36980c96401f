package lsp

import (
	"context"
	"maps"
	"slices"
	"strings"

	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/egglogd/egglogd/engine/analysis"
	"github.com/egglogd/egglogd/engine/lexicon"
)

var errNoName = refusal("there is no name here that the program declares")

func (*server) PrepareRename(ctx context.Context, params *protocol.PrepareRenameParams) (protocol.PrepareRenameResult, error) {
	f, p, err := viewOf(ctx).programOf(ctx, params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	use, ok := p.useAt(f, f.offsetOf(params.Position))
	if !ok || p.Symbols[use.Symbol].At == (analysis.Span{}) {
		return nil, errNoName
	}
	return &protocol.PrepareRenamePlaceholder{Range: f.rangeOf(use.Start, use.End), Placeholder: f.text[use.Start:use.End]}, nil
}

// Rename tries its edits out, and refuses them if they would change what any name stands for.
func (*server) Rename(ctx context.Context, params *protocol.RenameParams) (*protocol.WorkspaceEdit, error) {
	v, name := viewOf(ctx), params.NewName
	r, err := findReferences(ctx, v, &params.TextDocumentPositionParams)
	switch {
	case err != nil:
		return nil, err
	case len(r.places) == 0 || r.builtIn:
		return nil, errNoName
	}
	byFile, edits := map[*file][]place{}, map[uri.URI][]protocol.TextEdit{}
	for _, at := range sorted(r.places) {
		if quoted := at.start > 0 && at.file.text[at.start-1] == '"'; quoted && strings.ContainsAny(name, "\"\\\n") || !quoted && !lexicon.IsName(name) || name == "" {
			return nil, refusal("%q cannot be a name", name)
		}
		byFile[at.file] = append(byFile[at.file], at)
		edits[at.file.uri] = append(edits[at.file.uri], protocol.TextEdit{Range: at.toRange(), NewText: name})
	}
	renamed := view{v.workspace, map[string]*file{}}
	maps.Copy(renamed.open, v.open)
	for f, places := range byFile {
		renamed.open[f.path] = newFile(f.path, replaced(f.text, places, name))
	}
	for _, before := range r.programs {
		after, err := v.workspace.checker.check(ctx, renamed, renamed.file(before.main.path))
		if err != nil {
			return nil, err
		} else if failure := newError(before, after); failure != nil {
			return nil, refusal("with the name %s, %s:%d would have an error: %s", name, failure.File, failure.Line, failure.Message)
		} else if !slices.Equal(bindings(before), bindings(after)) {
			return nil, refusal("the name %s is taken, so the change would alter the meaning of %s", name, v.nameOf(before.main))
		}
	}
	return &protocol.WorkspaceEdit{Changes: edits}, nil
}

func replaced(text string, places []place, name string) string {
	var result strings.Builder
	done := 0
	for _, at := range places {
		result.WriteString(text[done:at.start] + name)
		done = at.end
	}
	return result.String() + text[done:]
}

// newError returns the first error of a renamed program that it did not have before. Renaming moves no line.
func newError(before, after *program) *analysis.Finding {
	type key struct {
		file, code string
		line       int
	}
	old := map[key]bool{}
	for _, f := range before.Findings {
		old[key{f.File, f.Code, f.Line}] = true
	}
	for i, f := range after.Findings {
		if f.Severity == analysis.Error && !old[key{f.File, f.Code, f.Line}] {
			return &after.Findings[i]
		}
	}
	return nil
}

// bindings gives for each of a program's uses the first use of the same symbol, or -1 for what is built in.
// Which uses share an overload of a primitive depends on the names of sorts.
func bindings(p *program) []int {
	first, list := map[int]int{}, make([]int, len(p.Uses))
	for i, use := range p.Uses {
		if p.Symbols[use.Symbol].At == (analysis.Span{}) {
			first[use.Symbol] = -1
		} else if _, ok := first[use.Symbol]; !ok {
			first[use.Symbol] = i
		}
		list[i] = first[use.Symbol]
	}
	return list
}
