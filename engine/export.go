package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/egraph"
)

// ExportRequest says what Export copies. The zero value asks for everything.
type ExportRequest struct {
	// Roots are expressions whose classes are marked as the roots.
	Roots []string
	// MaxTables and MaxRows, if positive, bound the tables that are copied and the rows of each.
	MaxTables, MaxRows int
}

// Export copies the e-graph, with the costs that extraction uses; an
// :unextractable row costs 10¹⁸. It leaves the engine as it was.
func (e *Engine) Export(ctx context.Context, request ExportRequest) (*egraph.Graph, error) {
	graph, err := e.in.Export(plainCall(ctx), request.Roots, request.MaxTables, request.MaxRows)
	return graph, publicError(err)
}
