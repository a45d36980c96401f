package private

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"net"

	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/internal/wire"
	"github.com/egglogd/egglogd/server"
)

// The relay takes calls from a client that has no gRPC library, because Python needs longer to load one
// than a small program needs to run. Only the Python package speaks this protocol.
//
// A frame is a length of four bytes, the highest first, and that many bytes. A call is two frames: the
// method's name and the request. Its answer is a frame for each reply, and then one whose length has the
// bit lastFrame set, and which holds a Failure or is empty. A connection carries one call after the
// other, and closing it cancels the call.
const lastFrame = 1 << 31

type call struct{ method, request []byte }

// relay passes the calls that arrive at a listener on to a server, until the listener fails.
func relay(listener net.Listener, to *server.Server) error {
	for {
		client, err := listener.Accept()
		if err != nil {
			return err
		}
		go converse(client, to)
	}
}

func converse(client net.Conn, to *server.Server) {
	ctx, hangUp := context.WithCancel(context.Background())
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = client.Close() })
	// Reading goes on during a call, to notice that the client has left.
	calls := make(chan call)
	go func() {
		defer hangUp()
		for in := bufio.NewReader(client); ; {
			var next call
			var err error
			if next.method, err = readFrame(in); err == nil {
				next.request, err = readFrame(in)
			}
			if err != nil {
				return
			}
			select {
			case calls <- next:
			case <-ctx.Done():
				return
			}
		}
	}()
	for out := bufio.NewWriter(client); ; {
		select {
		case next := <-calls:
			var last []byte
			write := func(reply []byte) error { return writeFrame(out, 0, reply) }
			if err := to.Call(ctx, "", string(next.method), next.request, write); err != nil {
				last, _ = proto.Marshal(wire.FailureOf(status.Convert(err))) // its texts are valid UTF-8
			}
			if writeFrame(out, lastFrame, last) != nil || out.Flush() != nil {
				return
			}
		case <-ctx.Done():
			return
		}
	}
}

// readFrame takes memory only for the bytes that have arrived.
func readFrame(in io.Reader) ([]byte, error) {
	var head [4]byte
	if _, err := io.ReadFull(in, head[:]); err != nil {
		return nil, err
	}
	size := int64(binary.BigEndian.Uint32(head[:]))
	data, err := io.ReadAll(io.LimitReader(in, size))
	if err == nil && int64(len(data)) < size {
		err = io.ErrUnexpectedEOF
	}
	return data, err
}

func writeFrame(out *bufio.Writer, flag uint32, data []byte) error {
	_, _ = out.Write(binary.BigEndian.AppendUint32(nil, flag|uint32(len(data)))) // the error stays with the writer
	_, err := out.Write(data)
	return err
}
