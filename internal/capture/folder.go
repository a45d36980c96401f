package capture

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"time"
)

// A file's name begins with its time, so the names are in order of age. It has the suffix .part until it is whole.
var ownName = regexp.MustCompile(`^\d{8}T\d{6}\.\d{6}-[A-Z2-7]{8}\.capture(\.part)?$`)

// mostPending bounds the captures that wait to be written, each of which holds a request and a copy of its session.
const mostPending = 16

// Folder keeps the latest captures within a bound on their size together. It removes no file but its own.
type Folder struct {
	dir   string
	limit int64

	pending chan struct{}
	running sync.WaitGroup
	// writing is held while a file is written.
	writing sync.Mutex
}

// OpenFolder makes a folder if need be, and checks that files can be written there.
func OpenFolder(dir string, limit int64) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	trial, err := os.CreateTemp(dir, "trial")
	if err != nil {
		return nil, err
	}
	return &Folder{dir: dir, limit: limit, pending: make(chan struct{}, mostPending)}, errors.Join(trial.Close(), os.Remove(trial.Name()))
}

// ErrBusy is the refusal of a capture while too many others wait to be written.
var ErrBusy = errors.New("too many captures are waiting to be written")

// Add writes a capture in the background, and returns the path that it will have. Prepare is called before
// Add returns, unless that refuses. If it succeeds, done is called with the outcome of writing.
func (f *Folder) Add(prepare func() (*Capture, error), done func(path string, err error)) (path string, err error) {
	select {
	case f.pending <- struct{}{}:
	default:
		return "", ErrBusy
	}
	c, err := prepare()
	if err != nil {
		<-f.pending
		return "", err
	}
	path = filepath.Join(f.dir, time.Now().UTC().Format("20060102T150405.000000-")+rand.Text()[:8]+".capture")
	f.running.Go(func() {
		defer func() { <-f.pending }()
		done(path, f.write(c, path))
	})
	return path, nil
}

// Wait returns once all that was added has been written. The folder may be nil.
func (f *Folder) Wait() {
	if f != nil {
		f.running.Wait()
	}
}

func (f *Folder) write(c *Capture, path string) (err error) {
	f.writing.Lock()
	defer f.writing.Unlock()
	w := &boundedFile{folder: f}
	if err := w.listOlder(); err != nil {
		return err
	}
	if w.file, err = os.OpenFile(path+".part", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(w, 64<<10)
	if err = c.Write(buffered); err == nil {
		err = buffered.Flush()
	}
	if err = errors.Join(err, w.file.Close()); err == nil {
		err = os.Rename(w.file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(w.file.Name())
	}
	return err
}

// boundedFile removes the oldest captures as it needs their room.
type boundedFile struct {
	folder *Folder
	file   *os.File
	older  []fs.FileInfo
	// own is the file's size, and others that of the older ones.
	own, others int64
}

func (w *boundedFile) listOlder() error {
	entries, err := os.ReadDir(w.folder.dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && ownName.MatchString(entry.Name()) {
			w.older, w.others = append(w.older, info), w.others+info.Size()
		}
	}
	return err
}

func (w *boundedFile) Write(data []byte) (int, error) {
	// One that turns out too large must not have driven out all the others.
	if w.own += int64(len(data)); w.own > w.folder.limit/2 {
		return 0, fmt.Errorf("the capture is larger than half of the %d bytes that all may take", w.folder.limit)
	}
	for ; w.own+w.others > w.folder.limit; w.older = w.older[1:] {
		if err := os.Remove(filepath.Join(w.folder.dir, w.older[0].Name())); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return 0, err
		}
		w.others -= w.older[0].Size()
	}
	return w.file.Write(data)
}
