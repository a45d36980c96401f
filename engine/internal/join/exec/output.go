package exec

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/join/plan"
	"github.com/egglogd/egglogd/engine/internal/join/view"
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Sink takes matches in batches.
type Sink interface {
	// Room says where to put the next batch. It is not called unless there is a match.
	Room() Room
	// Flush takes a batch of n matches. It may append to tables.
	Flush(n int)
}

// Room is that of one batch. Output i of its j'th match belongs at Cells[i*Lanes+j], and its witness at Witnesses[j*Stride:].
type Room struct {
	Cells, Witnesses []value.Value
	Lanes, Stride    int
}

// Writer fills a sink's batches. All but the last are full, however the matches come. Without a sink, it does nothing.
type Writer struct {
	Sink Sink
	room Room
	n    int
}

// space returns the number of matches that the open batch has room for.
func (w *Writer) space() int {
	if w.room.Lanes == 0 {
		w.room = w.Sink.Room()
	}
	return w.room.Lanes - w.n
}

func (w *Writer) advance(matches int) {
	if w.n += matches; w.n == w.room.Lanes {
		w.Flush()
	}
}

// Flush gives the sink the open batch.
func (w *Writer) Flush() {
	if n := w.n; n > 0 {
		w.n, w.room.Lanes = 0, 0
		w.Sink.Flush(n)
	}
}

// emit passes on the present match.
func (w *Worker) emit() Outcome {
	if w.memo.recording != nil {
		return w.memo.record(w)
	}
	if w.OnlyNew && !w.hasNewRow() {
		return Matched
	}
	if w.Matches++; w.Matches > w.Most {
		return Stopped
	}
	if out := &w.Out; out.Sink != nil {
		out.space()
		for i, r := range w.Plan.Query.Outputs {
			out.room.Cells[i*out.room.Lanes+out.n] = w.regs[r]
		}
		for i, r := range w.Witness {
			out.room.Witnesses[out.n*out.room.Stride+i] = w.regs[r]
		}
		out.advance(1)
	}
	return Matched
}

func (w *Worker) hasNewRow() bool {
	w.Work += int64(len(w.atoms) / 8)
	for i, t := range w.atoms {
		if w.found[i] >= t.Split {
			return true
		}
	}
	return false
}

// emitRows passes on a match for each of some rows of a leaf.
func (w *Worker) emitRows(n *plan.Node, t *view.Table, rows []uint32) Outcome {
	if w.Matches += int64(len(rows)); w.Matches > w.Most {
		return Stopped
	}
	for out := &w.Out; len(rows) > 0 && out.Sink != nil; {
		some := rows[:min(len(rows), out.space())]
		for i, source := range n.Batch.Outputs {
			w.gather(out.room.Cells[i*out.room.Lanes+out.n:], 1, source, t, some)
		}
		if w.Witness != nil {
			w.witnessRows(n, t, some)
		}
		rows = rows[len(some):]
		out.advance(len(some))
	}
	return Matched
}

// witnessRows writes the witnesses of a leaf's rows, whose steps it takes once more to bind their results.
func (w *Worker) witnessRows(n *plan.Node, t *view.Table, rows []uint32) {
	work, out := w.Work, &w.Out
	for j, row := range rows {
		for _, c := range n.Binds {
			w.regs[c.Reg] = t.Row(row)[c.Col]
		}
		w.takeSteps(n)
		for i, r := range w.Witness {
			out.room.Witnesses[(out.n+j)*out.room.Stride+i] = w.regs[r]
		}
	}
	w.Work = work // recording must not steer the search
}

// Buffer is a Sink that keeps matches for later.
type Buffer struct {
	// cells has one Room after the other.
	cells                   []value.Value
	outputs, witness, lanes int
	matches                 int
	worker                  *Worker
	// charged is the number of bytes beyond the free ones.
	charged int
}

// freeBytes is what a worker's buffer, and its memo, may take without being charged. Like a goroutine's stack, that belongs to a processor.
const freeBytes = 128 << 10

// Begin empties the buffer, and has it take a worker's matches.
func (b *Buffer) Begin(w *Worker) {
	b.outputs, b.witness, b.worker = len(w.Plan.Query.Outputs), len(w.Witness), w
	b.cells, b.matches, b.lanes = b.cells[:0], 0, min(max(1024/(1+b.outputs+b.witness), 1), rowset.MaxBatch)
	w.Out = Writer{Sink: b}
}

// Room is that of Sink.
func (b *Buffer) Room() Room {
	start, size := len(b.cells), b.lanes*(b.outputs+b.witness)
	if start+size > cap(b.cells) {
		b.grow(max(2*cap(b.cells), start+size))
	}
	b.cells = b.cells[:start+size]
	return b.room(start)
}

func (b *Buffer) grow(cells int) {
	if more := 4*cells - 2*freeBytes - b.charged; more > 0 {
		b.worker.own().Env.Budget.Charge(more)
		b.charged += more
	}
	b.cells = append(make([]value.Value, 0, cells), b.cells...)
}

func (b *Buffer) room(start int) Room {
	return Room{b.cells[start:], b.cells[start+b.lanes*b.outputs:], b.lanes, b.witness}
}

// Flush is that of Sink.
func (b *Buffer) Flush(n int) { b.matches += n }

// WriteTo passes on the matches that the worker has flushed.
func (b *Buffer) WriteTo(to *Writer) {
	for done := 0; done < b.matches && to.Sink != nil; {
		from, lane := b.room(done/b.lanes*b.lanes*(b.outputs+b.witness)), done%b.lanes
		n := min(b.lanes-lane, b.matches-done, to.space())
		for i := range b.outputs {
			copy(to.room.Cells[i*to.room.Lanes+to.n:], from.Cells[i*b.lanes+lane:][:n])
		}
		for j := 0; j < n && b.witness > 0; j++ {
			copy(to.room.Witnesses[(to.n+j)*to.room.Stride:], from.Witnesses[(lane+j)*b.witness:][:b.witness])
		}
		done += n
		to.advance(n)
	}
}

// Trim frees the buffer if it has been charged for.
func (b *Buffer) Trim(from *budget.Budget) {
	if b.worker = nil; b.charged > 0 {
		from.Refund(b.charged)
		b.cells, b.charged = nil, 0
	}
}
