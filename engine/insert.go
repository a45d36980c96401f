package engine

import (
	"context"

	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/term"
)

// InsertRequest is data in bulk.
//
// A call in the DAG names a constructor, a relation, a primitive, a function that
// has a value there, or a global. A node needs its Sort only where neither its
// arguments nor its users tell which overload of a primitive it is, but a Sort
// that is given must be right.
type InsertRequest struct {
	DAG     term.DAG
	Rows    []InsertRow
	Globals []Global
}

// InsertRow adds a row to a table. Its value, if it has one, is set in a function, or joins a constructor's class.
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

// Insert adds every node of a DAG, and then the rows and globals, all or nothing and in linear time.
func (e *Engine) Insert(ctx context.Context, request InsertRequest) (Result, error) {
	rows := convertAll(request.Rows, func(r InsertRow) ingest.Row { return ingest.Row(r) })
	globals := convertAll(request.Globals, func(g Global) ingest.Global { return ingest.Global(g) })
	return publicResult(e.in.Insert(plainCall(ctx), request.DAG, rows, globals))
}
