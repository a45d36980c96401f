package engine

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The binaries of the release d7747a3 wrote the snapshots, deltas and results in testdata/d7747a3. They are never
// written again: every later release must open them.

func releasedFile(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "d7747a3", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func mustLoad(t *testing.T, snapshot []byte) *Engine {
	t.Helper()
	e, err := Load(t.Context(), bytes.NewReader(snapshot), Config{})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// wantWhole requires that an engine's invariants hold, and that its history, if it has one, explains every row.
func wantWhole(t *testing.T, e *Engine) {
	t.Helper()
	if audit(t, e); e.Config().Proofs {
		proveEveryRow(t, e)
	}
}

// Each snapshot holds what format1/snapshot.egg gives, and each delta what format1/delta.egg then changes. The even
// formats have proofs on.
func TestTheReleasedSnapshotsAndDeltasOfEveryFormatOpen(t *testing.T) {
	for format := byte(1); format <= 4; format++ {
		name := fmt.Sprint("format", format)
		t.Run(name, func(t *testing.T) {
			snapshot, delta := releasedFile(t, name+".snapshot"), releasedFile(t, name+".delta")
			e := mustLoad(t, snapshot)
			if snapshot[len(snapshotMagic)] != format || delta[len(snapshotMagic)] != format || e.Config().Proofs != (format%2 == 0) {
				t.Fatal("the samples have another format")
			}
			wantWhole(t, e)
			mustApply(t, e, delta)
			wantWhole(t, e)
			after, want := string(readSample(t, "after.egg")), readSample(t, "after.txt")
			if format > 2 {
				after, want = after+string(releasedFile(t, "after-additions.egg")), releasedFile(t, "after-additions.txt")
			}
			for _, e := range []*Engine{reloaded(t, e), e} {
				if got := mustRun(t, e, after); got != string(want) {
					t.Errorf("the sample prints\n%swant\n%s", got, want)
				}
				wantWhole(t, e)
			}
		})
	}
}

// A snapshot holds declarations as text, and its history refers to the way in which they are compiled. So the archive
// has a snapshot of each of the release's language tests, in each dialect, with proofs and without. After each comes
// what (print-size) gave.
func TestEveryFormOfTheReleasedLanguageOpensFromASnapshot(t *testing.T) {
	unpacked, err := gzip.NewReader(bytes.NewReader(releasedFile(t, "language.tar.gz")))
	if err != nil {
		t.Fatal(err)
	}
	archive := tar.NewReader(unpacked)
	next := func() (name string, content []byte) {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return "", nil
		} else if err == nil {
			content, err = io.ReadAll(archive)
		}
		if err != nil {
			t.Fatal(err)
		}
		return header.Name, content
	}
	opened := 0
	for name, snapshot := next(); name != ""; name, snapshot = next() {
		_, sizes := next()
		opened++
		t.Run(strings.TrimSuffix(name, ".snapshot"), func(t *testing.T) {
			e := mustLoad(t, snapshot)
			wantWhole(t, e)
			if got := mustRun(t, reloaded(t, e), "(print-size)"); got != string(sizes) {
				t.Errorf("the tables have the sizes\n%swant\n%s", got, sizes)
			}
		})
	}
	if opened != 290 {
		t.Errorf("the archive has %d snapshots", opened)
	}
}
