package terminal

import (
	"errors"
	"io"
	"os"
)

// disk gives programs the user's files.
type disk struct{}

func (disk) Open(name string) (io.ReadCloser, error) { return os.Open(name) }

func (disk) Write(name string, data []byte, extend bool) error {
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
