package engine

import (
	"cmp"
	"context"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/interp"
)

// FormatRequest is a program to format.
type FormatRequest struct {
	// Name is the program's name in errors.
	Name    string
	Program string
}

// Format returns a program of either dialect in the one style that egglogd fmt gives it. It keeps every token and
// comment, and changes only the space between them. A program with a syntax error gives that error.
//
// Of config, only Memory and Pool count.
func Format(ctx context.Context, request FormatRequest, config Config) (string, error) {
	e := New(Config{Memory: config.Memory, Pool: config.Pool})
	defer e.Close()
	source := fault.Source{Name: cmp.Or(request.Name, "<program>"), Text: request.Program}
	text, err := interp.Format(e.in, plainCall(ctx), source)
	return text, publicError(err)
}
