package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/egraph"
)

// ExportRequest says what Export copies. The zero value asks for everything.
type ExportRequest struct {
	// Roots are expressions whose classes are marked as the roots.
	Roots []string
	// MaxTables, if it is positive, is the most tables to copy. MaxRows, if it is positive, is the most rows
	// to copy from each table.
	MaxTables, MaxRows int
}

// Export returns a copy of the e-graph, and leaves the engine as it was. Each node has the cost that
// extraction would give it, except that a row of an :unextractable constructor costs 10¹⁸.
func (e *Engine) Export(ctx context.Context, request ExportRequest) (*egraph.Graph, error) {
	graph, err := e.in.Export(plainCall(ctx), request.Roots, request.MaxTables, request.MaxRows)
	return graph, publicError(err)
}
