package interp

import (
	"encoding/binary"

	"github.com/egglogd/egglogd/engine/internal/browse"
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/join"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
	"github.com/egglogd/egglogd/engine/term"
)

// Bindings has the fields of engine.Bindings.
type Bindings struct {
	Variables []string
	DAG       term.DAG
	Rows      [][]term.ID
	Handles   [][]string
}

// Question is a query; engine.QueryRequest describes the fields.
type Question struct {
	Facts   string
	Limit   int64
	Classes map[string]string
	Handles bool
}

const bindingsPerBatch = 1024

// Query gives onBindings a query's distinct answers in batches, and leaves the state as it was.
func Query(in *Interpreter, call Call, question Question, onBindings func(*Bindings) error) (Result, error) {
	return readWithHandles(in, call, func(r *request, handles *browse.Handles) {
		nameClasses(r.state, handles, question.Classes, r.held)
		src := &fault.Source{Name: "<query>", Text: question.Facts}
		q, names, sorts := r.state.Compiler.Variables(src, syntax.ParseFacts(src, r.state.Catalog.Extended, r.held))
		var batch []value.Value
		rows, seen := 0, map[string]struct{}{}
		flush := func() {
			mem := r.state.Budget.Open()
			defer mem.Close()
			out := &Bindings{Variables: names}
			out.DAG, out.Rows = r.state.Reader.Bindings(sorts, batch, rows, mem)
			if question.Handles {
				out.Handles = handlesOf(handles, sorts, batch, rows, mem)
			}
			fault.Abort(onBindings(out))
			batch, rows = batch[:0], 0
		}
		var key []byte
		join.Each(r.state.DB, q, func(values []value.Value) bool {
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
			r.runner.Matches++
			return r.runner.Matches != question.Limit
		})
		flush()
	})
}
