package join

import (
	"github.com/egglogd/egglogd/engine/internal/db"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// visitor is a sink that takes one match at a time.
type visitor struct {
	outputs, witness []value.Value
	visit            func([]value.Value) bool
}

func (v *visitor) Room() Room { return Room{Cells: v.outputs, Witnesses: v.witness, Lanes: 1} }

// enough unwinds a search that has given all that is wanted.
var enough = &fault.Error{Kind: fault.Interrupted, Message: "enough matches"}

func (v *visitor) Flush(int) {
	if !v.visit(v.outputs) {
		panic(enough)
	}
}

// Each visits a query's outputs, some perhaps more than once, until visit returns false.
func Each(d *db.DB, q *types.Query, visit func([]value.Value) bool) { visitAll(d, q, nil, visit) }

// visitAll is Each, and also returns the last match's values of some registers.
func visitAll(d *db.DB, q *types.Query, regs []types.Reg, visit func([]value.Value) bool) []value.Value {
	search, sink := New(d, q), &visitor{make([]value.Value, len(q.Outputs)), make([]value.Value, len(regs)), visit}
	defer search.Close()
	j, depth := Borrow(d), d.Open()
	defer j.Return()
	if failure := fault.Catch(func() { j.Run(search, Request{Witness: regs}, sink) }); failure != nil && failure != enough {
		panic(failure)
	}
	d.Commit(depth)
	return sink.witness
}

// FindWitness returns the values of the registers that Query.Witness lists, in one match of a query.
func FindWitness(d *db.DB, q *types.Query) (values []value.Value, found bool) {
	values = visitAll(d, q, q.Witness(), func([]value.Value) bool {
		found = true
		return false
	})
	return values, found
}

// Match is that of subquery.Search.
func (s *Search) Match(sink Sink) int64 {
	j := Borrow(s.db)
	defer j.Return()
	return j.Run(s, Request{Alone: true}, sink)
}

// Holds reports whether the query has a match. The values that looking for one has made are forgotten.
func (s *Search) Holds() bool {
	j, depth := Borrow(s.db), s.db.Open()
	defer j.Return()
	found := j.Run(s, Request{}, nil) > 0
	s.db.Rollback(depth)
	return found
}
