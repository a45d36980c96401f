package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/term"
)

// InsertRequest holds terms, rows and globals to add without writing them as a program. The rows and the
// globals refer to nodes of the DAG by their index.
//
// A node that is a call may name a constructor, a relation, a primitive, a global, or a function that
// already has a value for those arguments. A node's Sort can usually be left empty. It is needed for an
// overloaded primitive such as vec-empty, when neither the node's arguments nor the nodes that use it show
// which overload is meant. A Sort that is given must be right. A node may also be the handle of a class. A
// [term.Builder] makes such a DAG.
type InsertRequest struct {
	DAG     term.DAG
	Rows    []InsertRow
	Globals []Global
}

// InsertRow is a row to add to a table. A row of a function must have a Value, which is stored as by set.
// A row of a constructor may have one, and is then united with it. A row of a relation has none. Value is
// read only if HasValue is true.
type InsertRow struct {
	Table    string
	Args     []term.ID
	HasValue bool
	Value    term.ID
}

// Global gives a node a name, as let does.
type Global struct {
	Name string
	Node term.ID
}

// Insert adds every node of the DAG, and then the rows and the globals. If it fails, the engine is as it
// was before. It takes time in proportion to the size of the request.
func (e *Engine) Insert(ctx context.Context, request InsertRequest) (Result, error) {
	globals := viewAll(request.Globals, func(g *Global) *ingest.Global { return (*ingest.Global)(g) })
	return publicResult(e.in.Insert(plainCall(ctx), request.DAG, internalRows(request.Rows), globals))
}

func internalRows(rows []InsertRow) []ingest.Row {
	return viewAll(rows, func(r *InsertRow) *ingest.Row { return (*ingest.Row)(r) })
}
