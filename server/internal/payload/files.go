package payload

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

// Files is all the file system that a program has: the files of its
// request, as changed by its own writes.
type Files struct {
	content map[string][]byte
	room    Room
	report  func(*pb.FileWrite) error
	// Refusal is why a write failed, if it is not the program's fault.
	Refusal error
}

// NewFiles returns the files of a request. Each write is charged to the lease, and then reported.
func NewFiles(texts map[string]string, raw map[string][]byte, lease *session.Lease, report func(*pb.FileWrite) error) *Files {
	f := &Files{content: map[string][]byte{}, room: Room{Lease: lease}, report: report}
	for name, data := range raw {
		f.content[path.Clean(name)] = slices.Clip(data)
	}
	for name, text := range texts {
		f.content[path.Clean(name)] = unsafe.Slice(unsafe.StringData(text), len(text)) // it is full, so an append copies it
	}
	return f
}

// Open reads a file.
func (f *Files) Open(name string) (io.ReadCloser, error) {
	data, ok := f.content[path.Clean(name)]
	if !ok {
		return nil, errors.New("no such file among those of the request")
	}
	return io.NopCloser(bytes.NewReader(data)), nil
}

// Write replaces or extends a file.
func (f *Files) Write(name string, data []byte, extend bool) error {
	// The content is held here, with room to grow, and as text in the reply.
	size := int64(64 + len(name) + len(data))
	if f.Refusal = f.room.Take(size, 3*size); f.Refusal != nil {
		return f.Refusal
	}
	var before []byte
	if extend {
		before = f.content[path.Clean(name)]
	}
	f.content[path.Clean(name)] = append(before, data...)
	f.Refusal = f.report(&pb.FileWrite{Path: name, Text: string(data), Append: extend})
	return f.Refusal
}
