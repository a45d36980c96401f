package disk

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func create(t *testing.T, names ...string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, name := range names {
		if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o700), os.WriteFile(name, []byte("old"), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAFolderStandsForItsPrograms(t *testing.T) {
	create(t, "b.egg", "a/z.egg", "a/facts.csv", ".git/x.egg", "a/.#lock.egg", "none/x.txt")
	if err := os.Symlink("a", "link"); err != nil {
		t.Fatal(err)
	}
	got, err := Programs([]string{".", "link", "a/facts.csv", "absent"})
	if want := []string{"a/z.egg", "b.egg", "link/z.egg", "a/facts.csv", "absent"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
	if _, err := Programs([]string{"none"}); err == nil || !strings.Contains(err.Error(), "no .egg file in none") {
		t.Errorf("got %v", err)
	}
}

func TestAFileIsReplacedWholeOrNotAtAll(t *testing.T) {
	create(t, "real.egg")
	if err := errors.Join(os.Symlink("real.egg", "link.egg"), os.Chmod("real.egg", 0o666)); err != nil {
		t.Fatal(err)
	}
	full := errors.New("the disk is full")
	for _, c := range []struct {
		failure error
		want    string
	}{{full, "old"}, {nil, strings.Repeat("new", 5000)}} {
		err := Replace(t.Context(), "link.egg", func(_ context.Context, w io.Writer) error {
			_, err := io.WriteString(w, strings.Repeat("new", 5000))
			return errors.Join(err, c.failure)
		})
		got, _ := ReadProgram("real.egg")
		entries, _ := os.ReadDir(".")
		info, _ := os.Stat("real.egg")
		if !errors.Is(err, c.failure) || got != c.want || len(entries) != 2 || info.Mode() != 0o666 {
			t.Errorf("got %v, %.20q with the mode %v, and the files %v", err, got, info.Mode(), entries)
		}
	}
}
