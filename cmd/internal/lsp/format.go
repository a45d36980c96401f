package lsp

import (
	"context"
	"errors"
	"slices"
	"strings"

	"go.lsp.dev/protocol"

	"github.com/egglogd/egglogd/engine"
)

// Formatting replaces only the lines from the first that changes to the last, so that an editor keeps its cursor elsewhere.
func (s *server) Formatting(ctx context.Context, params *protocol.DocumentFormattingParams) ([]protocol.TextEdit, error) {
	f, err := viewOf(ctx).document(params.TextDocument.URI)
	if err != nil {
		return nil, err
	}
	text, err := engine.Format(ctx, engine.FormatRequest{Program: f.text}, s.config)
	// A syntax error is marked already. To refuse as well would interrupt every save of an editor that formats then.
	if failure, ok := errors.AsType[*engine.Error](err); ok && failure.Kind == engine.KindSyntax || err == nil && text == f.text {
		return []protocol.TextEdit{}, nil
	} else if err != nil {
		return nil, refusal("%v", err)
	}
	before, after := slices.Collect(strings.Lines(f.text)), slices.Collect(strings.Lines(text))
	start, end := 0, len(f.text)
	for ; len(before) > 0 && len(after) > 0 && before[0] == after[0]; before, after = before[1:], after[1:] {
		start += len(before[0])
	}
	for len(before) > 0 && len(after) > 0 && before[len(before)-1] == after[len(after)-1] {
		end -= len(before[len(before)-1])
		before, after = before[:len(before)-1], after[:len(after)-1]
	}
	return []protocol.TextEdit{{Range: f.rangeOf(start, end), NewText: strings.Join(after, "")}}, nil
}
