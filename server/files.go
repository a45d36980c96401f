package server

import (
	"bytes"
	"errors"
	"io"
	"path"
	"slices"
	"unsafe"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/session"
)

// requestFiles is all the file system that a program has: the files of its
// request, as changed by its own writes.
type requestFiles struct {
	content map[string][]byte
	room    room
	report  func(*pb.FileWrite) error
	// refusal is why a write failed, if it is not the program's fault.
	refusal error
}

func newRequestFiles(texts map[string]string, raw map[string][]byte, lease *session.Lease, report func(*pb.FileWrite) error) *requestFiles {
	f := &requestFiles{content: map[string][]byte{}, room: room{lease: lease}, report: report}
	for name, data := range raw {
		f.content[path.Clean(name)] = slices.Clip(data)
	}
	for name, text := range texts {
		f.content[path.Clean(name)] = unsafe.Slice(unsafe.StringData(text), len(text)) // it is full, so an append copies it
	}
	return f
}

func (f *requestFiles) Open(name string) (io.ReadCloser, error) {
	data, ok := f.content[path.Clean(name)]
	if !ok {
		return nil, errors.New("no such file among those of the request")
	}
	return io.NopCloser(bytes.NewReader(data)), nil
}

func (f *requestFiles) Write(name string, data []byte, extend bool) error {
	// The content is held here, with room to grow, and as text in the reply.
	size := int64(64 + len(name) + len(data))
	if f.refusal = f.room.take(size, 3*size); f.refusal != nil {
		return f.refusal
	}
	var before []byte
	if extend {
		before = f.content[path.Clean(name)]
	}
	f.content[path.Clean(name)] = append(before, data...)
	f.refusal = f.report(&pb.FileWrite{Path: name, Text: string(data), Append: extend})
	return f.refusal
}
