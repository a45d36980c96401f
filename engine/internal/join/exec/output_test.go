package exec

import (
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// triples is a sink whose batches have seven matches, each of two outputs and a witness.
type triples struct {
	cells   [14]value.Value
	witness [7]value.Value
	got     [][3]value.Value
	batches []int
}

func (s *triples) Room() Room { return Room{s.cells[:], s.witness[:], 7, 1} }

func (s *triples) Flush(n int) {
	for i := range n {
		s.got = append(s.got, [3]value.Value{s.cells[i], s.cells[7+i], s.witness[i]})
	}
	s.batches = append(s.batches, n)
}

func TestBufferedMatchesReachASinkInOrderAndInFullBatches(t *testing.T) {
	const matches = 300
	w := &Worker{Task: Task{Plan: &plan.Plan{Query: &types.Query{Outputs: []plan.Reg{0, 1}}}, Witness: []plan.Reg{2}, Most: matches}}
	var buffer Buffer
	var want [][3]value.Value
	buffer.Begin(w)
	for i := range value.Value(matches) {
		want = append(want, [3]value.Value{i, 2 * i, 3 * i})
		w.regs = want[i][:]
		w.emit()
	}
	w.Out.Flush()
	sink := new(triples)
	out := Writer{Sink: sink}
	buffer.WriteTo(&out)
	if out.Flush(); !slices.Equal(sink.got, want) || len(sink.batches) != (matches+6)/7 {
		t.Errorf("got %v, in batches of %v", sink.got, sink.batches)
	}
}
