package server

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// requestFiles is all the file system that a program has: the files of its
// request, as changed by its own writes.
type requestFiles struct {
	content map[string][]byte
	written int
	report  func(*pb.FileWrite) error
}

func newRequestFiles(texts map[string]string, raw map[string][]byte, report func(*pb.FileWrite) error) *requestFiles {
	f := &requestFiles{content: map[string][]byte{}, report: report}
	for name, data := range raw {
		f.content[path.Clean(name)] = slices.Clip(data)
	}
	for name, text := range texts {
		f.content[path.Clean(name)] = []byte(text)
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
	if f.written += len(name) + len(data); f.written > maxReplyBytes {
		return fmt.Errorf("a request may write %d MiB to files", maxReplyBytes>>20)
	}
	var before []byte
	if extend {
		before = f.content[path.Clean(name)]
	}
	f.content[path.Clean(name)] = append(before, data...)
	return f.report(&pb.FileWrite{Path: name, Text: string(data), Append: extend})
}
