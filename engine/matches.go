package engine

import (
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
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

// eachMatch visits a query's outputs, some perhaps more than once, until visit returns false.
func (r *run) eachMatch(q *types.Query, visit func([]value.Value) bool) {
	search := join.New(r.db, q)
	defer search.Close()
	depth := r.open()
	if failure := fault.Catch(func() { search.Run(0, &visitor{make([]value.Value, len(q.Outputs)), visit}) }); failure != nil && failure != enough {
		panic(failure)
	}
	r.commit(depth)
}
