// Package payload has what the handlers share to take a request apart and to build its replies, within their limits and the tenant's memory.
package payload

import (
	"bufio"
	"fmt"
	"strings"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/wire"
	"github.com/egglogd/egglogd/server/internal/guard"
	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

const (
	// maxTextBytes is the output limit: the longest text that a term or an output comes with.
	maxTextBytes = 16 << 20
	// MaxReplyBytes bounds a reply, and each message of a stream.
	MaxReplyBytes = 256 << 20
)

// Room bounds the size of a reply, and charges the tenant for each of its parts before that part is built.
type Room struct {
	Lease *session.Lease
	// size is about that of the reply on the wire, and text the part of it that is text.
	size, text int64
	// short says that a part has been left out for lack of room.
	short bool
}

// Size returns about how many bytes the reply has on the wire, and whether it has all its parts.
func (r *Room) Size() (bytes int64, whole bool) { return r.size, !r.short }

// Take makes room for a part that has so many bytes on the wire and in memory.
func (r *Room) Take(wire, memory int64) error {
	if r.size += wire; r.size > MaxReplyBytes {
		return fmt.Errorf("%w: the reply would pass %d MiB", statuses.ErrOutput, MaxReplyBytes>>20)
	}
	if r.size <= guard.SmallMessage {
		return nil
	}
	return r.Lease.Reserve(memory, "the reply")
}

// TryTake is Take for a part that can be left out, and reports whether there is room for it.
func (r *Room) TryTake(wire, memory int64) bool {
	if r.Take(wire, memory) != nil {
		r.size, r.short = r.size-wire, true
		return false
	}
	return true
}

// Clear starts on the next message of a stream. It releases the lease, so the room must have one of its own.
func (r *Room) Clear() {
	r.Lease.Release()
	r.size, r.text = 0, 0
}

// TakeDAG makes room for the nodes of a DAG.
func (r *Room) TakeDAG(dag term.DAG) error {
	wire := int64(0)
	for i := range dag {
		wire += int64(8 + len(dag[i].Text) + len(dag[i].Sort) + 3*len(dag[i].Args))
	}
	return r.Take(wire, 144*int64(len(dag))+wire)
}

// TakeStructure makes room for an output as a message.
func (r *Room) TakeStructure(out engine.Output) error {
	dag, items := term.DAG(nil), int64(0)
	switch o := out.(type) {
	case *engine.Extraction:
		dag, items = o.DAG, int64(len(o.Terms))
	case *engine.Listing:
		dag, items = o.DAG, int64(len(o.Rows))
	case *engine.Explanation:
		return r.Take(wire.ExplanationSize(o))
	default:
		items = out.TextSize() / 8
	}
	if err := r.Take(16+8*items, 256+72*items); err != nil {
		return err
	}
	return r.TakeDAG(dag)
}

// TakeText reports whether there is room for a text, which is otherwise left out.
func (r *Room) TakeText(size int64) bool {
	if size > maxTextBytes || r.text+size > MaxReplyBytes/2 || !r.TryTake(size, size) {
		return false
	}
	r.text += size
	return true
}

// Texts prints the terms of one DAG while there is room.
type Texts struct {
	*Room
	printer *term.Printer
	buffer  *bufio.Writer
}

// Texts returns a printer of a DAG's terms.
func (r *Room) Texts(dag term.DAG) Texts {
	return Texts{r, term.NewPrinter(dag), bufio.NewWriterSize(nil, 16)}
}

// Of returns a term's text, unless it has to be left out.
func (t Texts) Of(root term.ID) (text string, omitted bool) {
	if !t.TakeText(t.printer.Size(root)) {
		return "", true
	}
	var built strings.Builder
	built.Grow(int(t.printer.Size(root)))
	t.buffer.Reset(&built)
	_ = t.printer.Print(t.buffer, root) // a builder takes everything
	_ = t.buffer.Flush()
	return built.String(), false
}
