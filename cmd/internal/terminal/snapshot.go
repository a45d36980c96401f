package terminal

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/egglogd/egglogd/engine"
)

// Saver is an embedded engine or a session on a server.
type Saver interface {
	Save(ctx context.Context, to io.Writer) error
}

// SaveSnapshot writes a file beside its target, syncs it and renames it, so that a failure leaves an earlier one whole.
// A signal ends it in good order, which removes the unfinished file.
func SaveSnapshot(ctx context.Context, from Saver, name string) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	file, target, err := createBeside(name)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	if err = from.Save(ctx, buffered); err == nil {
		err = errors.Join(buffered.Flush(), file.Sync())
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), target)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	if folder, err := os.Open(filepath.Dir(target)); err == nil {
		_, _ = folder.Sync(), folder.Close() // not every system syncs a folder
	}
	return nil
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

// CheckSavable finds out, before a long run, whether SaveSnapshot could create its file.
func CheckSavable(name string) error {
	file, _, err := createBeside(name)
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

// createBeside returns a new file that can take the place of target, which is name without its links.
func createBeside(name string) (file *os.File, target string, err error) {
	mode := os.FileMode(0o666)
	if info, err := os.Stat(name); err == nil {
		if mode = info.Mode(); !mode.IsRegular() {
			return nil, "", fmt.Errorf("cannot save to %s: it is not a regular file", name)
		}
	}
	if target, err = filepath.EvalSymlinks(name); err != nil {
		target = name
	}
	file, err = os.OpenFile(filepath.Join(filepath.Dir(target), fmt.Sprintf(".egglogd-%016x", rand.Uint64())), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, "", fmt.Errorf("cannot save to %s: %w", name, errors.Unwrap(err))
	}
	return file, target, nil
}
