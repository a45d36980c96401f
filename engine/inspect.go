package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/egraph"
	"github.com/egglogd/egglogd/engine/inspect"
	"github.com/egglogd/egglogd/engine/internal/browse"
	"github.com/egglogd/egglogd/engine/internal/interp"
)

// Schema lists the engine's sorts, tables and globals.
func (e *Engine) Schema(ctx context.Context) (*inspect.Schema, error) {
	schema, err := interp.Schema(e.in, plainCall(ctx))
	return schema, publicError(err)
}

// EvaluateRequest asks for the values of some expressions.
type EvaluateRequest struct {
	Terms Terms
	// Cheapest also finds the cheapest term of each class in the fragment.
	Cheapest bool
	// OmitTerms leaves the nodes of those terms out, which can be very many, and keeps their costs and short texts.
	OmitTerms bool
}

// Evaluate looks up the values of expressions, and leaves the engine as it was. It adds no term, so an expression has
// a value only if all the rows that it needs exist. A class comes as a handle, which package [inspect] describes.
func (e *Engine) Evaluate(ctx context.Context, request EvaluateRequest) (*inspect.Fragment, error) {
	return publicFragment(interp.Evaluate(e.in, plainCall(ctx), interp.Terms(request.Terms), browse.Detail{Cheapest: request.Cheapest, OmitTerms: request.OmitTerms}))
}

// ListRowsRequest asks for a page of rows.
type ListRowsRequest struct {
	// Tables names the tables, whose rows are listed one table after the other, each table's oldest first. The default is
	// all the tables of the schema.
	Tables []string
	// Offset is the number of rows to skip, and Limit the most to list. The default limit is 1,000.
	Offset, Limit int64
	// Cheapest and OmitTerms are as in EvaluateRequest.
	Cheapest, OmitTerms bool
}

// ListRows reads a page of rows, and leaves the engine as it was.
func (e *Engine) ListRows(ctx context.Context, request ListRowsRequest) (*inspect.Fragment, error) {
	page := browse.Page{Tables: request.Tables, Offset: request.Offset, Limit: request.Limit}
	return publicFragment(interp.ListRows(e.in, plainCall(ctx), page, browse.Detail{Cheapest: request.Cheapest, OmitTerms: request.OmitTerms}))
}

// ExploreRequest asks for the part of the e-graph around some classes. They are opened breadth first. To open a class is
// to list its e-nodes, whose arguments are then the next to open.
type ExploreRequest struct {
	// Terms are the roots, which are looked up as by Evaluate. If there are none, the engine takes one root after the other
	// while there is room: the globals from the last to the first, the classes that no e-node uses, and then any.
	Terms Terms
	// Cheapest and OmitTerms are as in EvaluateRequest.
	Cheapest, OmitTerms bool
	// MaxClasses is the most classes to open. The default is 50.
	MaxClasses int
	// MaxDepth, if it is positive, is the most levels to open. The roots are the first.
	MaxDepth int
	// MaxENodes is the most e-nodes to list for each open class. The default is 8.
	MaxENodes int
	// MaxParents is the most parents to list for each open class. With zero they are not counted either.
	MaxParents int
	// ENodeOffset and ParentOffset are how many e-nodes and parents of the first level's classes to skip.
	ENodeOffset, ParentOffset int64
}

// Explore reads a part of the e-graph, and leaves the engine as it was.
func (e *Engine) Explore(ctx context.Context, request ExploreRequest) (*inspect.Fragment, error) {
	bounds := browse.Bounds{
		Classes: request.MaxClasses, Depth: request.MaxDepth, ENodes: request.MaxENodes, Parents: request.MaxParents,
		ENodeOffset: request.ENodeOffset, ParentOffset: request.ParentOffset,
	}
	return publicFragment(interp.Explore(e.in, plainCall(ctx), interp.Terms(request.Terms), bounds, browse.Detail{Cheapest: request.Cheapest, OmitTerms: request.OmitTerms}))
}

func publicFragment(f *inspect.Fragment, err error) (*inspect.Fragment, error) {
	if err != nil {
		return nil, publicError(err)
	}
	return f, nil
}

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
