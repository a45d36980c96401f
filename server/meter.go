package server

import (
	"context"
	"runtime"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/egglogd/egglogd/internal/tenant"
)

// smallMessage is the size up to which a message is not charged, so that a tenant
// with no memory left can still see and delete its sessions.
const smallMessage = 4 << 10

// meteredStream charges a tenant for its messages: a request before it is decoded,
// and a reply until the transport has let go of it.
type meteredStream struct {
	grpc.ServerStream
	ctx   context.Context
	lease *tenant.Lease
}

func (m *meteredStream) Context() context.Context { return m.ctx }

func (m *meteredStream) RecvMsg(message any) error {
	lease := m.lease
	if own, ok := message.(*leased); ok {
		message, lease = own.message, own.lease
	}
	var raw rawMessage
	if err := m.ServerStream.RecvMsg(&raw); err != nil {
		return err
	}
	target := message.(proto.Message)
	if len(raw.data) > smallMessage {
		if err := lease.Reserve(decodedBytes(raw.data, target.ProtoReflect().Descriptor(), 0), "the request"); err != nil {
			return err
		}
	}
	if err := proto.Unmarshal(raw.data, target); err != nil {
		return badRequest("the message is not a %s", target.ProtoReflect().Descriptor().Name())
	}
	return nil
}

// leased asks RecvMsg to charge a message to a lease other than the call's.
type leased struct {
	message proto.Message
	lease   *tenant.Lease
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
	data, err := proto.Marshal(message.(proto.Message))
	if err != nil {
		return err
	}
	raw := &rawMessage{data: data}
	if size, t := int64(len(data)), m.lease.Tenant; size > smallMessage {
		// Send returns once the message is queued, and a client that does not read keeps it there.
		t.Force(size)
		raw.release = sync.OnceFunc(func() { t.Give(size) })
		// A broken connection drops its queue without freeing the buffers.
		runtime.AddCleanup(&data[0], func(release func()) { release() }, raw.release)
	}
	return m.ServerStream.SendMsg(raw)
}

// rawMessage is a message that the codec passes through. It is also the pool to which its buffer returns.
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
