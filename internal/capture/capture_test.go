package capture

import (
	"archive/zip"
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func ofSize(size int64) func() (*Capture, error) {
	return func() (*Capture, error) {
		return &Capture{Request: &pb.OptimizeRequest{}, Snapshot: func(w io.Writer) error {
			_, err := io.CopyN(w, rand.Reader, size)
			return err
		}}, nil
	}
}

func TestTheOldestCapturesMakeRoomAndNothingElseDoes(t *testing.T) {
	dir := t.TempDir()
	for name, size := range map[string]int{"notes.capture": 500_000, "20200101T000000.000000-AAAAAAAA.capture.part": 90_000} {
		if err := os.WriteFile(filepath.Join(dir, name), make([]byte, size), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	f, err := OpenFolder(dir, 100_000)
	if err != nil {
		t.Fatal(err)
	}
	var want []string
	for _, size := range []int64{30_000, 30_000, 30_000, 30_000, 60_000} {
		path, err := f.Add(ofSize(size), func(_ string, err error) {
			if (err != nil) != (size == 60_000) {
				t.Errorf("%d bytes: %v", size, err)
			}
		})
		if f.Wait(); err != nil {
			t.Fatal(err)
		}
		want = append(want, path)
	}
	got, _ := filepath.Glob(filepath.Join(dir, "*"))
	if want = append(want[1:4], filepath.Join(dir, "notes.capture")); strings.Join(got, " ") != strings.Join(want, " ") {
		t.Errorf("the folder has %v, and not %v", got, want)
	}
}

func TestCapturesThatWaitAreBounded(t *testing.T) {
	f, err := OpenFolder(t.TempDir(), 1<<20)
	proceed := make(chan struct{})
	added := -1
	for ; err == nil; added++ {
		_, err = f.Add(ofSize(1), func(string, error) { <-proceed })
	}
	close(proceed)
	if f.Wait(); added != mostPending || !errors.Is(err, ErrBusy) {
		t.Errorf("after %d: %v", added, err)
	}
}

func TestACaptureOfALaterFormatIsRefused(t *testing.T) {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	part, _ := archive.Create(callName)
	_, _ = io.WriteString(part, `{"format": 2}`)
	_ = archive.Close()
	if _, err := Read(bytes.NewReader(file.Bytes()), int64(file.Len())); err == nil || !strings.Contains(err.Error(), "a later release") {
		t.Errorf("got %v", err)
	}
}
