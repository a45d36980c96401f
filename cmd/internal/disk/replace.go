package disk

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
	"syscall"
)

// Replace writes a file beside its target, syncs it and renames it, so that a failure leaves an earlier one whole.
// A signal ends it in good order, which removes the unfinished file.
func Replace(ctx context.Context, name string, write func(context.Context, io.Writer) error) error {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	file, target, err := createBeside(name)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	if err = write(ctx, buffered); err == nil {
		err = errors.Join(buffered.Flush(), file.Sync(), context.Cause(ctx))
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

// CheckReplaceable finds out, before a long run, whether Replace could create its file.
func CheckReplaceable(name string) error {
	file, _, err := createBeside(name)
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

// CheckWritable refuses a file that is read-only, which Replace would replace all the same.
func CheckWritable(name string) error {
	file, err := os.OpenFile(name, os.O_WRONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

// createBeside returns a new file that can take the place of target, which is name without its links.
func createBeside(name string) (file *os.File, target string, err error) {
	mode := os.FileMode(0o666)
	info, absent := os.Stat(name)
	if absent == nil {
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
	if absent == nil {
		_ = file.Chmod(mode) // gives back what the umask took; not every file system has modes
	}
	return file, target, nil
}
