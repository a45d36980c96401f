package join

import (
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// visitor is a sink that takes one match at a time.
type visitor struct {
	outputs []value.Value
	visit   func([]value.Value) bool
}

func (v *visitor) Columns() ([]value.Value, int) { return v.outputs, 1 }

// enough unwinds a search that has given all that is wanted.
var enough = &fault.Error{Kind: fault.Interrupted, Message: "enough matches"}

func (v *visitor) Flush(int) {
	if !v.visit(v.outputs) {
		panic(enough)
	}
}

// Each visits a query's outputs, some perhaps more than once, until visit returns false.
func Each(d *db.DB, q *types.Query, visit func([]value.Value) bool) {
	visitAll(d, q, &visitor{make([]value.Value, len(q.Outputs)), visit})
}

func visitAll(d *db.DB, q *types.Query, sink Sink) {
	search := New(d, q)
	defer search.Close()
	depth := d.Open()
	if failure := fault.Catch(func() { search.Run(0, sink) }); failure != nil && failure != enough {
		panic(failure)
	}
	d.Commit(depth)
}

// Holds reports whether the query has a match. The values that looking for one has made are forgotten.
func (s *Search) Holds() bool {
	depth := s.env.DB.Open()
	found := s.Run(0, nil) > 0
	s.env.DB.Rollback(depth)
	return found
}

// witnessing is a sink that keeps the witness of the first match.
type witnessing struct {
	visitor
	witness witness
}

func (w *witnessing) Witness() ([]types.Reg, []value.Value, int) {
	return w.witness.regs, w.witness.cells, 0
}

// FindWitness returns the values of the registers that Query.Witness lists, in one match of a query.
func FindWitness(d *db.DB, q *types.Query) (values []value.Value, found bool) {
	regs := q.Witness()
	sink := &witnessing{witness: witness{regs: regs, cells: make([]value.Value, len(regs))}}
	sink.visitor = visitor{make([]value.Value, len(q.Outputs)), func([]value.Value) bool {
		found = true
		return false
	}}
	visitAll(d, q, sink)
	return sink.witness.cells, found
}
