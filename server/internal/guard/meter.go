package guard

import (
	"context"
	"errors"
	"io"
	"runtime"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/egglogd/egglogd/server/internal/statuses"
	"github.com/egglogd/egglogd/session"
)

// SmallMessage is the size up to which a message is not charged, so that a tenant
// with no memory left can still see and delete its sessions.
const SmallMessage = 4 << 10

// meteredStream charges a tenant for its messages: a request before it is read,
// and a reply until the transport has let go of it. It gives up on a client that does not read.
type meteredStream struct {
	grpc.ServerStream
	ctx      context.Context
	receiver receiver
	lease    *session.Lease
	notes    *Notes
	patience time.Duration
	// begun says that a message has been sent, and stuck that one has waited too long.
	begun, stuck bool
}

func (m *meteredStream) Context() context.Context { return m.ctx }

func (m *meteredStream) RecvMsg(message any) error {
	lease := m.lease
	own, ongoing := message.(*Leased)
	if ongoing {
		message, lease = own.Message, own.Lease
	}
	encoded := lease.Tenant().NewLease()
	defer encoded.Release()
	data, err := m.receiver.next(encoded, ongoing)
	if errors.Is(err, io.EOF) && !ongoing {
		return statuses.ErrNoRequest
	} else if err != nil {
		return err
	}
	target := message.(proto.Message)
	if len(data) > SmallMessage {
		if err := lease.Reserve(decodedBytes(data, target.ProtoReflect().Descriptor(), 0), "the request"); err != nil {
			return err
		}
	}
	if err := proto.Unmarshal(data, target); err != nil {
		return statuses.BadRequest("the message is not a %s", target.ProtoReflect().Descriptor().Name())
	}
	return nil
}

// Leased is passed to RecvMsg on a stream of many messages. Each is charged to a lease of its own, which can be released before the call ends.
type Leased struct {
	Message proto.Message
	Lease   *session.Lease
}

// decodedBytes estimates the memory that decoding a message and handing it to the engine takes.
func decodedBytes(data []byte, of protoreflect.MessageDescriptor, depth int) (total int64) {
	const perMessage, perField, perPackedByte, deepest = 176, 16, 8, 8
	for total = perMessage; len(data) > 0; total += perField {
		number, kind, size := protowire.ConsumeField(data)
		if size < 0 {
			return total
		}
		field := of.Fields().ByNumber(number)
		_, _, tag := protowire.ConsumeTag(data)
		content, _ := protowire.ConsumeBytes(data[tag:])
		switch {
		case kind != protowire.BytesType:
		case field != nil && field.Message() != nil && depth < deepest:
			total += decodedBytes(content, field.Message(), depth+1)
		case field != nil && field.IsPacked():
			total += perPackedByte * int64(size)
		default:
			total += int64(size)
		}
		data = data[size:]
	}
	return total
}

func (m *meteredStream) SendMsg(message any) error {
	if m.stuck {
		return statuses.ErrSlowReader
	}
	m.notes.noteReply(message)
	raw, err := m.encode(message.(proto.Message))
	if err != nil {
		return err
	}
	if !m.begun { // the first message never has to wait for an earlier one
		m.begun = true
		return m.ServerStream.SendMsg(raw)
	}
	// Nothing interrupts a send but the handler's return, which also frees the call's place among the concurrent requests.
	sent := make(chan error, 1)
	go func() { sent <- m.ServerStream.SendMsg(raw) }()
	select {
	case err := <-sent:
		return err
	case <-time.After(m.patience):
		m.stuck = true
		return statuses.ErrSlowReader
	}
}

// encode charges the tenant for a large message until it has gone: Send returns once the message is
// queued, and a client that does not read keeps it there.
func (m *meteredStream) encode(message proto.Message) (raw *rawMessage, err error) {
	raw, size := &rawMessage{}, int64(proto.Size(message))
	if size > SmallMessage {
		queued := m.lease.Tenant().NewLease()
		// Asking first makes room in the process. The reply goes in any case, since its request may have taken effect.
		if raw.release = queued.Release; queued.Reserve(size, "the reply") != nil {
			queued.Force(size)
		}
	}
	raw.data, err = proto.MarshalOptions{UseCachedSize: true}.Marshal(message)
	if raw.release != nil && err != nil {
		raw.release()
	} else if raw.release != nil {
		// A broken connection drops its queue without freeing the buffers.
		runtime.AddCleanup(&raw.data[0], func(release func()) { release() }, raw.release)
	}
	return raw, err
}

// rawMessage is a message that the codec passes through. For a reply, it is also the pool to which its buffer returns.
type rawMessage struct {
	data    []byte
	release func()
}

func (r *rawMessage) Get(length int) *[]byte { return new(make([]byte, length)) }

func (r *rawMessage) Put(*[]byte) {
	if r.release != nil {
		r.release()
	}
}

// codec is the protobuf codec, but for rawMessages.
type codec struct{ encoding.CodecV2 }

func newCodec() codec { return codec{encoding.GetCodecV2(protocodec.Name)} }

func (c codec) Marshal(v any) (mem.BufferSlice, error) {
	if raw, ok := v.(*rawMessage); ok {
		return mem.BufferSlice{mem.NewBuffer(&raw.data, raw)}, nil
	}
	return c.CodecV2.Marshal(v)
}

func (c codec) Unmarshal(data mem.BufferSlice, v any) error {
	if raw, ok := v.(*rawMessage); ok {
		raw.data = data.Materialize()
		return nil
	}
	return c.CodecV2.Unmarshal(data, v)
}
