package remote

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/egglogd/egglogd/engine"
)

// maxFiles is more than any server takes in one request.
const maxFiles = 1 << 30

// gather reads the files that a program and its includes read, and lists those that they write.
func gather(request engine.Request) (files map[string][]byte, writable []string, err error) {
	files = map[string][]byte{}
	room := int64(maxFiles)
	included := map[string]bool{}
	for programs := []engine.Request{request}; len(programs) > 0; programs = programs[1:] {
		uses := engine.ScanFiles(programs[0])
		writable = append(writable, uses.Writes...)
		for i, name := range slices.Concat(uses.Imports, uses.Includes, uses.Inputs) {
			if _, ok := files[name]; !ok {
				data, err := read(request.Files, name, room)
				if _, unreadable := errors.AsType[*fs.PathError](err); errors.Is(err, fs.ErrNotExist) || unreadable && i < len(uses.Imports) {
					continue // the program may write it first, expect the failure, or have an import of its own
				} else if err != nil {
					return nil, nil, err
				}
				files[name], room = data, room-int64(len(data))
			}
			if i < len(uses.Imports)+len(uses.Includes) && !included[name] {
				request.Name, request.Program = name, string(files[name])
				included[name], programs = true, append(programs, request)
			}
		}
	}
	return files, writable, nil
}

func read(files engine.Files, name string, room int64) ([]byte, error) {
	file, err := files.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, room+1))
	if int64(len(data)) > room {
		return nil, fmt.Errorf("with %s, the program's files are too large to send", name)
	}
	return data, err
}
