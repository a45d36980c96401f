package interp

import (
	"github.com/egglogd/egglogd/engine/egraph"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/term"
)

// Insert adds every node of a DAG, and then the rows and globals, as one request.
func (in *Interpreter) Insert(call Call, dag term.DAG, rows []ingest.Row, globals []ingest.Global) (Result, error) {
	return in.change(call, func(r *request) {
		s := r.state
		culprit{s, r.standby.plan}.retracing(func() {
			depth := s.DB.Open()
			newInserter(s, s.Reader.Handles(r.held), dag, r.held).Insert(rows, globals)
			s.DB.Settle()
			s.DB.Commit(depth)
		})
	})
}

// Export copies the e-graph, with the classes of some expressions as its roots, and leaves the state as it was.
func (in *Interpreter) Export(call Call, roots []string, maxTables, maxRows int) (*egraph.Graph, error) {
	var graph *egraph.Graph
	_, err := in.serve(call, discard, func(r *request) {
		graph = r.state.Reader.Export(addTerms(r.state, Terms{Texts: roots}, r.held), maxTables, maxRows, r.held)
	})
	return graph, err
}
