// Package disk reads and writes the user's files for the commands.
package disk

import (
	"errors"
	"io"
	"os"
)

// Files gives programs the user's files.
type Files struct{}

// Open opens a file for reading.
func (Files) Open(name string) (io.ReadCloser, error) { return os.Open(name) }

// Write replaces a file's content, or adds to it.
func (Files) Write(name string, data []byte, extend bool) error {
	mode := os.O_TRUNC
	if extend {
		mode = os.O_APPEND
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Close())
}
