package server

import (
	"bufio"
	"fmt"
	"strings"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/session"
)

const (
	// maxTextBytes is the output limit: the longest text that a term or an output comes with.
	maxTextBytes = 16 << 20
	// maxReplyBytes bounds a reply, and each message of a stream.
	maxReplyBytes = 256 << 20
)

// room bounds the size of a reply, and charges the tenant for each of its parts before that part is built.
type room struct {
	lease *session.Lease
	// size is about that of the reply on the wire, and text the part of it that is text.
	size, text int64
	// short says that a part has been left out for lack of room.
	short bool
}

func (r *room) take(wire, memory int64) error {
	if r.size += wire; r.size > maxReplyBytes {
		return fmt.Errorf("%w: the reply would pass %d MiB", errOutput, maxReplyBytes>>20)
	}
	if r.size <= smallMessage {
		return nil
	}
	return r.lease.Reserve(memory, "the reply")
}

// tryTake is take for a part that can be left out, and reports whether there is room for it.
func (r *room) tryTake(wire, memory int64) bool {
	if r.take(wire, memory) != nil {
		r.size, r.short = r.size-wire, true
		return false
	}
	return true
}

// clear starts on the next message of a stream. It releases the lease, so the room must have one of its own.
func (r *room) clear() {
	r.lease.Release()
	r.size, r.text = 0, 0
}

func (r *room) takeDAG(dag term.DAG) error {
	wire := int64(0)
	for i := range dag {
		wire += int64(8 + len(dag[i].Text) + len(dag[i].Sort) + 3*len(dag[i].Args))
	}
	return r.take(wire, 144*int64(len(dag))+wire)
}

func (r *room) takeStructure(out engine.Output) error {
	dag, items := term.DAG(nil), int64(0)
	switch o := out.(type) {
	case *engine.Extraction:
		dag, items = o.DAG, int64(len(o.Terms))
	case *engine.Listing:
		dag, items = o.DAG, int64(len(o.Rows))
	case *engine.Explanation:
		return r.take(explanationSize(o))
	default:
		items = out.TextSize() / 8
	}
	if err := r.take(16+8*items, 256+72*items); err != nil {
		return err
	}
	return r.takeDAG(dag)
}

// takeText reports whether there is room for a text, which is otherwise left out.
func (r *room) takeText(size int64) bool {
	if size > maxTextBytes || r.text+size > maxReplyBytes/2 || !r.tryTake(size, size) {
		return false
	}
	r.text += size
	return true
}

// texts prints the terms of one DAG while there is room.
type texts struct {
	*room
	printer *term.Printer
	buffer  *bufio.Writer
}

func (r *room) texts(dag term.DAG) texts {
	return texts{r, term.NewPrinter(dag), bufio.NewWriterSize(nil, 16)}
}

func (t texts) of(root term.ID) (text string, omitted bool) {
	if !t.takeText(t.printer.Size(root)) {
		return "", true
	}
	var built strings.Builder
	built.Grow(int(t.printer.Size(root)))
	t.buffer.Reset(&built)
	_ = t.printer.Print(t.buffer, root) // a builder takes everything
	_ = t.buffer.Flush()
	return built.String(), false
}
