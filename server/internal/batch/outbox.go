package batch

import (
	"context"
	"sync"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

const (
	// messageBytes bounds a message, unless it has only one item.
	messageBytes = 256 << 10
	// After a message has gone, results are gathered for a quarter of the batch's age, but at least and at most so long.
	// A message wakes several threads on both sides, which costs as much as several small items do.
	leastGathering, mostGathering = 2 * time.Millisecond, 25 * time.Millisecond
	// itemsField is the number of BatchOptimizeResponse.items.
	itemsField = 1
)

// outbox holds the next message. The workers encode their own results into it, so that this is shared among the processors too.
type outbox struct {
	ctx context.Context
	// begun is signalled when the message gets its first item, and full when a worker waits for it to go.
	begun, full chan struct{}

	mu    sync.Mutex
	data  []byte
	items int
	// taken is closed when the message is taken.
	taken chan struct{}

	// sent counts the items that have gone. Only forward changes it.
	sent int
}

func newOutbox(ctx context.Context) *outbox {
	return &outbox{ctx: ctx, begun: make(chan struct{}, 1), full: make(chan struct{}, 1), taken: make(chan struct{})}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// put adds a result to the message, once that has room. A result that fills a message by itself stays the caller's until it is taken.
func (o *outbox) put(result *pb.BatchResult, buffer *[]byte) error {
	encoded, err := proto.MarshalOptions{}.MarshalAppend((*buffer)[:0], result)
	if err != nil {
		return err
	} else if len(encoded) <= messageBytes {
		*buffer = encoded
	}
	for {
		added, taken := o.add(encoded)
		if added && len(encoded) <= messageBytes {
			return nil
		}
		signal(o.full)
		select {
		case <-taken:
		case <-o.ctx.Done():
			return context.Cause(o.ctx)
		}
		if added {
			return nil
		}
	}
}

func (o *outbox) add(encoded []byte) (added bool, taken <-chan struct{}) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.items == 0 {
		signal(o.begun)
	} else if len(o.data)+len(encoded) > messageBytes {
		return false, o.taken
	}
	o.data, o.items = protowire.AppendBytes(protowire.AppendTag(o.data, itemsField, protowire.BytesType), encoded), o.items+1
	return true, o.taken
}

// take returns the message so far, and begins the next in some spare room.
func (o *outbox) take(spare []byte) (data []byte, items int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	close(o.taken)
	data, items = o.data, o.items
	o.data, o.items, o.taken = spare[:0], 0, make(chan struct{})
	return data, items
}

// forward sends messages until the workers have ended, and all that they have put has gone.
func (o *outbox) forward(ended <-chan struct{}, send func(*pb.BatchOptimizeResponse) error) error {
	var data []byte
	began := time.Now()
	for last, items := false, 0; !last; {
		select {
		case <-o.begun:
		case <-ended:
			last = true
		}
		if data, items = o.take(data); items == 0 {
			continue
		}
		message := &pb.BatchOptimizeResponse{}
		message.ProtoReflect().SetUnknown(data) // it goes out as it is, and the client reads it as the field
		if err := send(message); err != nil {
			return err
		}
		if o.sent += items; cap(data) > 2*messageBytes {
			data = nil
		}
		select {
		case <-time.After(min(max(time.Since(began)/4, leastGathering), mostGathering)):
		case <-o.full:
		case <-ended:
		}
	}
	return nil
}
