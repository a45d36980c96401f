// Package capture writes and reads the files that hold a call of Optimize with all that is needed to run it again.
//
// A file is a ZIP archive. Its call.json is a [Call], its request.json is the OptimizeRequest as REST takes it, and
// its session.snapshot, unless the request has a program instead, is the session. It has none of the call's headers, and so no key.
package capture

import (
	"archive/zip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// format numbers the contents of a file. A release reads all the formats up to its own.
const format = 1

const callName, requestName, snapshotName = "call.json", "request.json", "session.snapshot"

// maxJSON bounds what is read of a file's JSON. It is ample for the largest request that a server takes.
const maxJSON = 1 << 30

// Call says what became of a call on the server.
type Call struct {
	Format  int       `json:"format"`
	Time    time.Time `json:"time"`
	Tenant  string    `json:"tenant"`
	TraceID string    `json:"trace_id,omitempty"`
	Seconds float64   `json:"seconds"`
	// Allowed is the seconds that the call had until its deadline or the end of its tenant's request time, or zero.
	Allowed float64 `json:"allowed_seconds,omitempty"`
	// Iterations is its tenant's quota for one request, or zero. Memory is its tenant's quota if memory has stopped it, and otherwise zero.
	Iterations int64 `json:"allowed_iterations,omitempty"`
	Memory     int64 `json:"allowed_bytes,omitempty"`
	// Failure is the reason of its error. Without one, it has the other two.
	Failure     string `json:"failure,omitempty"`
	StopReason  string `json:"stop_reason,omitempty"`
	RulesDigest string `json:"rules_digest,omitempty"`
}

// Capture is a call that is to be written.
type Capture struct {
	Call
	Request *pb.OptimizeRequest
	// Snapshot writes the request's session. It is nil if there is none.
	Snapshot func(io.Writer) error
}

// Write writes a file.
func (c *Capture) Write(to io.Writer) error {
	c.Format = format
	archive := zip.NewWriter(to)
	add := func(name string, write func(io.Writer) error) error {
		part, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: c.Time})
		if err != nil {
			return err
		}
		return write(part)
	}
	err := add(callName, func(w io.Writer) error { return json.NewEncoder(w).Encode(c.Call) })
	if err == nil {
		err = add(requestName, func(w io.Writer) error {
			data, err := protojson.Marshal(c.Request)
			if err == nil {
				_, err = w.Write(data)
			}
			return err
		})
	}
	if err == nil && c.Snapshot != nil {
		err = add(snapshotName, c.Snapshot)
	}
	if err != nil {
		return err
	}
	return archive.Close()
}

// File is a capture that has been read.
type File struct {
	Call
	Request *pb.OptimizeRequest
	archive *zip.Reader
}

// Read reads a file of the given size, which must stay open while its snapshot is read.
func Read(from io.ReaderAt, size int64) (*File, error) {
	archive, err := zip.NewReader(from, size)
	if err != nil {
		return nil, notWhole(err)
	}
	f := &File{Request: &pb.OptimizeRequest{}, archive: archive}
	if err := f.decode(callName, func(data []byte) error { return json.Unmarshal(data, &f.Call) }); err != nil {
		return nil, err
	}
	if f.Format > format {
		return nil, fmt.Errorf("a later release of egglogd has written this capture: it has format %d, and this release knows %d", f.Format, format)
	}
	return f, f.decode(requestName, func(data []byte) error { return protojson.Unmarshal(data, f.Request) })
}

func notWhole(cause error) error {
	return fmt.Errorf("this is not a whole capture of egglogd serve --capture-dir: %w", cause)
}

func (f *File) decode(name string, unmarshal func([]byte) error) error {
	part, err := f.archive.Open(name)
	if err != nil {
		return notWhole(err)
	}
	data, err := io.ReadAll(io.LimitReader(part, maxJSON))
	if err = errors.Join(err, part.Close()); err == nil {
		err = unmarshal(data)
	}
	if err != nil {
		return notWhole(fmt.Errorf("%s: %w", name, err))
	}
	return nil
}

// Snapshot opens that of the request's session.
func (f *File) Snapshot() (io.ReadCloser, error) {
	part, err := f.archive.Open(snapshotName)
	if err != nil {
		return nil, notWhole(err)
	}
	return part, nil
}
