package remote

import (
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// memoryFiles is a file system of names and contents.
type memoryFiles map[string]string

func (m memoryFiles) Open(name string) (io.ReadCloser, error) {
	if content, ok := m[name]; ok {
		return io.NopCloser(strings.NewReader(content)), nil
	}
	return nil, fs.ErrNotExist
}

func (m memoryFiles) Write(name string, data []byte, _ bool) error {
	m[name] = string(data)
	return nil
}

func TestOnlyTheFilesThatAProgramReadsAreSent(t *testing.T) {
	disk := memoryFiles{"a.egg": `(include "a.egg") (input r "facts") (output "out" 1)`, "facts": `(include "private")`, "private": ""}
	files, writable, err := gather(engine.Request{Program: `(include "a.egg") (include "absent.egg")`, Files: disk})
	if sent := slices.Sorted(maps.Keys(files)); err != nil || !slices.Equal(sent, []string{"a.egg", "facts"}) || !slices.Equal(writable, []string{"out"}) {
		t.Errorf("got %v, %v, %v", sent, writable, err)
	}
}

func TestAServerWritesOnlyTheFilesThatTheProgramNames(t *testing.T) {
	disk := memoryFiles{}
	for _, name := range []string{"out", "other"} {
		event := &pb.RunStreamResponse{Event: &pb.RunStreamResponse_Write{Write: &pb.FileWrite{Path: name, Text: "1"}}}
		if err := deliver(event, &engine.Request{Files: disk}, []string{"out"}); (err == nil) != (name == "out") {
			t.Errorf("%s gave %v", name, err)
		}
	}
	if !maps.Equal(disk, memoryFiles{"out": "1"}) {
		t.Errorf("got %v", disk)
	}
}
