package engine

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/extract"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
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

const bindingsPerBatch = 1024

// Query finds a query's bindings, and leaves the engine as it was.
func (e *Engine) Query(ctx context.Context, request QueryRequest) (Result, error) {
	return e.serve(ctx, Request{}, func(r *run) {
		r.discard = true
		src := &fault.Source{Name: "<query>", Text: request.Facts}
		q, names, sorts := r.catalog.Variables(src, syntax.ParseFacts(src, r.catalog.Extended, r.held))
		var batch []value.Value
		rows, seen := 0, map[string]struct{}{}
		flush := func() {
			mem := r.budget.Open()
			defer mem.Close()
			out := &Bindings{Variables: names}
			out.DAG, out.Rows = r.bindings(sorts, batch, rows, mem)
			if request.OnBindings != nil {
				fault.Abort(request.OnBindings(out))
			}
			batch, rows = batch[:0], 0
		}
		var key []byte
		r.eachMatch(q, func(values []value.Value) bool {
			key = key[:0]
			for _, v := range values {
				key = binary.LittleEndian.AppendUint32(key, uint32(v))
			}
			if _, ok := seen[string(key)]; ok {
				return true
			}
			if rows == bindingsPerBatch {
				flush()
			}
			r.held.Charge(48 + len(key))
			budget.Reserve(r.held, &batch, len(values))
			seen[string(key)], batch, rows = struct{}{}, append(batch, values...), rows+1
			r.Stats.Matches++
			return r.Stats.Matches != request.Limit
		})
		flush()
	})
}

func (r *run) bindings(sorts []*value.Sort, values []value.Value, count int, mem *budget.Account) (term.DAG, [][]term.ID) {
	b, ids := r.currentExtractor().Builder(mem), budget.Make[term.ID](mem, len(values))
	for i, v := range values {
		r.extractor.Reach(extract.Root{Sort: sorts[i%len(sorts)], Value: v})
	}
	for i, v := range values {
		ids[i] = r.cheapest(b, sorts[i%len(sorts)], v)
	}
	rows := make([][]term.ID, count)
	for i := range rows {
		rows[i] = slices.Clip(ids[i*len(sorts):][:len(sorts)])
	}
	return b.DAG, rows
}
