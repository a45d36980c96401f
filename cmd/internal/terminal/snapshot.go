package terminal

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/egglogd/egglogd/cmd/internal/disk"
	"github.com/egglogd/egglogd/engine"
)

// Saver is an embedded engine or a session on a server.
type Saver interface {
	Save(ctx context.Context, to io.Writer) error
}

// SaveSnapshot writes a snapshot to a file. A failure leaves an earlier file of that name whole.
func SaveSnapshot(ctx context.Context, from Saver, name string) error {
	return disk.Replace(ctx, name, from.Save)
}

// LoadSnapshot gives a file to load, and names it in what is wrong with its content.
func LoadSnapshot[T any](name string, load func(io.Reader) (T, error)) (loaded T, err error) {
	file, err := os.Open(name)
	if err != nil {
		return loaded, err
	}
	defer file.Close() //nolint:errcheck // it is only read
	loaded, err = load(bufio.NewReader(file))
	if failure, ok := errors.AsType[*engine.Error](err); ok {
		err = fmt.Errorf("%s: %s", name, strings.TrimSpace(failure.Report()))
	}
	return loaded, err
}
