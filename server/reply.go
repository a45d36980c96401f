package server

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/term"
	"github.com/egglogd/egglogd/internal/tenant"
)

const (
	// maxTextBytes is the output limit: the longest text that a term or an output comes with.
	maxTextBytes = 16 << 20
	// maxReplyBytes bounds a reply, and each message of a stream.
	maxReplyBytes = 256 << 20
)

// room charges for the parts of a reply before they are built.
type room struct {
	lease *tenant.Lease
	// size is about that of the reply on the wire, and text the part of it that is text.
	size, text int64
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

// clear gives back what a message that has been sent took, where the room has a lease of its own.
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
	if size > maxTextBytes || r.text+size > maxReplyBytes/2 {
		return false
	}
	if r.take(size, size) != nil {
		r.size -= size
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

// remember gives a reply as it is kept for a repeated request id: the name of its kind, and then the message.
func remember(requestID string, reply proto.Message) ([]byte, error) {
	if requestID == "" {
		return nil, nil
	}
	return proto.MarshalOptions{}.MarshalAppend(append([]byte(proto.MessageName(reply)), ' '), reply)
}

// recall fills in a reply from what remember gave, if a session has returned that.
func recall(replay []byte, err error, reply proto.Message) error {
	if err != nil || replay == nil {
		return err
	}
	kind, data, _ := bytes.Cut(replay, []byte(" "))
	if string(kind) != string(proto.MessageName(reply)) {
		return badRequest("this request_id belongs to a request of another kind")
	}
	return proto.Unmarshal(data, reply)
}

// sender hands a message to a stream.
type sender[T any] func(ctx context.Context, message *T) error

// relay sends what produce gives. Send cannot be interrupted, so produce runs on a goroutine
// of its own, which holds no processor while it waits and gives up on a client that does not read.
func relay[T any](ctx context.Context, patience time.Duration, send func(*T) error, produce func(context.Context, sender[T]) error) error {
	messages, sent := make(chan *T), make(chan error, 1)
	var outcome error
	go func() {
		defer close(messages)
		var stuck error // once a message has not gone out, no other may be offered
		handOver := func(ctx context.Context, message *T) error {
			messages <- message
			select {
			case err := <-sent:
				return err
			case <-ctx.Done():
				return context.Cause(ctx)
			case <-time.After(patience):
				return errSlowReader
			}
		}
		outcome = contained(func() error {
			return produce(ctx, func(ctx context.Context, message *T) error {
				if stuck == nil {
					stuck = tenant.Pause(ctx, func() error { return handOver(ctx, message) })
				}
				return stuck
			})
		})
		outcome = cmp.Or(stuck, outcome)
	}()
	for message := range messages {
		sent <- send(message)
	}
	return outcome
}

// inTime lowers the time limit so that a fifth of what the deadline leaves is there to answer in.
func inTime(ctx context.Context, limits engine.Limits) engine.Limits {
	if deadline, ok := ctx.Deadline(); ok {
		left := time.Until(deadline)
		if allowed := max(left-left/5, 1); limits.Time == 0 || allowed < limits.Time {
			limits.Time = allowed
		}
	}
	return limits
}
