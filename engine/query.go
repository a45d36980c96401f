package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/interp"
	"github.com/egglogd/egglogd/engine/term"
)

// QueryRequest asks for the bindings of a conjunctive query.
type QueryRequest struct {
	// Facts are what check takes. As there, subsumed rows match.
	Facts string
	// Limit, if positive, is the most bindings to give.
	Limit int64
	// OnBindings takes them in batches. It is called at least once.
	OnBindings func(*Bindings) error
}

// Bindings is a batch of a query's distinct answers.
type Bindings struct {
	// Variables are in order of appearance.
	Variables []string
	DAG       term.DAG
	// Rows hold the cheapest term of each variable's value.
	Rows [][]term.ID
}

// Query finds a query's bindings, and leaves the engine as it was.
func (e *Engine) Query(ctx context.Context, request QueryRequest) (Result, error) {
	return publicResult(e.in.Query(plainCall(ctx), request.Facts, request.Limit, func(b *interp.Bindings) error {
		if request.OnBindings == nil {
			return nil
		}
		return request.OnBindings((*Bindings)(b))
	}))
}
