package engine

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/internal/testenv"
)

func snapshotOf(t testing.TB, e *Engine) []byte {
	t.Helper()
	var data bytes.Buffer
	if err := e.Save(t.Context(), &data); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

// reloaded also requires that the loaded engine saves the same bytes.
func reloaded(t testing.TB, e *Engine) *Engine {
	t.Helper()
	data := snapshotOf(t, e)
	loaded, err := Load(t.Context(), bytes.NewReader(data), Config{})
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(data, snapshotOf(t, loaded)) {
		t.Fatal("a loaded engine saves another snapshot")
	}
	return loaded
}

// transact runs a request and returns what it printed and its delta.
func transact(t testing.TB, e *Engine, request Request) (result Result, delta []byte, err error) {
	var data bytes.Buffer
	err = e.Transact(func() (err error) {
		result, err = e.Run(t.Context(), request)
		return err
	}, func(d Delta) error { return d.Save(t.Context(), &data) })
	return result, data.Bytes(), err
}

func mustApply(t testing.TB, e *Engine, delta []byte) {
	t.Helper()
	if err := e.Apply(t.Context(), bytes.NewReader(delta)); err != nil {
		t.Fatal(err)
	}
}

func pushOrPop(g *generator, room *int64) string {
	switch count := int64(1 + g.IntN(2)); {
	case g.IntN(5) == 0:
		*room += count
		return fmt.Sprintf("(push %d)", count)
	case g.IntN(5) == 0 && *room >= count:
		*room -= count
		return fmt.Sprintf("(pop %d)", count)
	}
	return ""
}

func TestSnapshotsAndDeltasGoOnExactlyAsTheOriginal(t *testing.T) {
	eachSeed(t, 150, func(t *testing.T, rng *rand.Rand) {
		g := &generator{Rand: rng, deletes: true, ordered: true}
		// Requests go to one of the two replicas, and its delta to the other.
		calm, replicas := New(Config{}), [2]*Engine{New(Config{}), New(Config{})}
		program, pushed := randomSchema+"(let-scheduler s (back-off :match-limit 3 :ban-length 2))", int64(0)
		for step := 0; step < 30 && calm.in.State.DB.Rows() < manyRows; step++ {
			writer := rng.IntN(2)
			result, delta, err := transact(t, replicas[writer], Request{Program: program})
			if a, b := mustRun(t, calm, program), textOf(t, result.Outputs); err != nil || a != b {
				t.Fatalf("%s prints\n%sand\n%s%v", program, a, b, err)
			}
			mustApply(t, replicas[1-writer], delta)
			if i := rng.IntN(6); i < 2 {
				replicas[i] = reloaded(t, replicas[i])
			}
			for _, e := range replicas {
				audit(t, e)
				if a, b := exactState(calm), exactState(e); a != b {
					t.Fatalf("after %s\none has\n%s\nthe other\n%s", program, a, b)
				}
			}
			program = pushOrPop(g, &pushed) + g.commands(2) + pushOrPop(g, &pushed) + g.commands(1) +
				g.pick("", "(run-schedule (repeat 2 (run-with s both)))") + "(print-function G 5)" + pushOrPop(g, &pushed)
		}
	})
}

// splitCommands cuts a program before each command; it returns nil if that cannot be done.
func splitCommands(program string) (parts []string) {
	var forms []syntax.Form
	if fault.Catch(func() {
		for part := range syntax.Parse(&fault.Source{Text: program}, true, new(budget.Budget)) {
			forms = append(forms, part.Forms...)
		}
	}) != nil {
		return nil
	}
	start := uint32(0)
	for _, form := range forms {
		parts, start = append(parts, program[start:form.End]), form.End
	}
	return parts
}

// report is what a request gave, without the times in statistics.
func report(result Result, err error) string {
	var text strings.Builder
	for _, out := range result.Outputs {
		if statistics, ok := out.(*Statistics); ok {
			slices.SortStableFunc(statistics.Rules, func(a, b RuleStats) int { return strings.Compare(a.Place+a.Name, b.Place+b.Name) })
			for i := range statistics.Rules {
				statistics.Rules[i].Time = 0
			}
		}
		_, _ = WriteShared(&text, out)
	}
	return fmt.Sprint(text.String(), err)
}

// checkSplit runs parts in an engine that never stops, and in one that is rebuilt from a delta and a snapshot after each.
func checkSplit(t *testing.T, parts []string, files func() Files) {
	calm, moved, follower := New(Config{}), New(Config{}), New(Config{})
	calmFiles, movedFiles := files(), files()
	for _, part := range parts {
		want, wantErr := calm.Run(t.Context(), Request{Program: part, Files: calmFiles})
		got, delta, err := transact(t, moved, Request{Program: part, Files: movedFiles})
		if a, b := report(want, wantErr), report(got, err); a != b {
			t.Fatalf("%.500s gives\n%.500s\nand after a snapshot\n%.500s", part, a, b)
		}
		if err == nil {
			mustApply(t, follower, delta)
			moved, follower = follower, reloaded(t, moved)
		}
	}
	if audit(t, moved); exactState(calm) != exactState(moved) {
		t.Error("the final states differ")
	}
}

func TestLanguageTestsSurviveASnapshotAfterEachCommand(t *testing.T) {
	for _, c := range readChunks(t) {
		t.Run(c.title, func(t *testing.T) {
			checkSplit(t, splitCommands(c.program), func() Files {
				files := memoryFiles{}
				maps.Copy(files, c.files)
				return files
			})
		})
	}
}

// corpusFiles reads from a folder, and discards what is written.
type corpusFiles string

func (c corpusFiles) Open(name string) (io.ReadCloser, error) {
	return os.Open(filepath.Join(string(c), name))
}

func (corpusFiles) Write(string, []byte, bool) error { return nil }

func TestCorpusProgramsSurviveSnapshots(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the whole corpus twice")
	}
	rng := rand.New(rand.NewPCG(6, 6))
	for _, group := range []string{"egglog", "experimental", "paper"} {
		dir := testenv.Shared(t, "corpus", group)
		err := filepath.WalkDir(dir, func(path string, _ os.DirEntry, err error) error {
			if err != nil || filepath.Ext(path) != ".egg" {
				return err
			}
			text, err := os.ReadFile(path)
			commands := splitCommands(string(text))
			cuts := []int{0, rng.IntN(len(commands) + 1), rng.IntN(len(commands) + 1), max(len(commands)-2, 0), len(commands)}
			slices.Sort(cuts)
			var parts []string
			for i := range cuts[1:] {
				parts = append(parts, strings.Join(commands[cuts[i]:cuts[i+1]], ""))
			}
			t.Run(group+"/"+filepath.Base(path), func(t *testing.T) {
				checkSplit(t, parts, func() Files { return corpusFiles(dir) })
			})
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestADeltaIsAsSmallAsItsChange(t *testing.T) {
	var sizes []int
	for _, rounds := range []int{0, 14} {
		e := New(Config{})
		mustRun(t, e, fmt.Sprintf("%s (run %d)", runaway, rounds))
		_, delta, err := transact(t, e, Request{Program: "(N -5)"})
		if sizes = append(sizes, len(delta)); err != nil || rounds > 0 && e.in.State.DB.Rows() < 5000 {
			t.Fatal(e.in.State.DB.Rows(), err)
		}
	}
	if sizes[1] > sizes[0]+16 {
		t.Errorf("one row takes %v bytes", sizes)
	}
}

func readSample(t testing.TB, name string) []byte {
	data, err := os.ReadFile(filepath.Join("testdata", "format1", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// A snapshot starts with these, as docs/snapshots.md says.
const snapshotMagic, formatVersion = "egglogd snapshot", 1

// The samples are never written again: every release must open them.
func TestFormat1Opens(t *testing.T) {
	e, err := Load(t.Context(), bytes.NewReader(readSample(t, "sample.snapshot")), Config{})
	if err != nil {
		t.Fatal(err)
	}
	mustApply(t, e, readSample(t, "sample.delta"))
	fresh := New(Config{})
	mustRun(t, fresh, string(readSample(t, "snapshot.egg"))+string(readSample(t, "delta.egg")))
	after := string(readSample(t, "after.egg"))
	if got, want := mustRun(t, e, after), mustRun(t, fresh, after); got != want || got != string(readSample(t, "after.txt")) {
		t.Errorf("the sample prints\n%sand its programs\n%s", got, want)
	}
}

func TestAFailedLoadSaysWhyAndKeepsNoMemory(t *testing.T) {
	sample := readSample(t, "sample.snapshot")
	for kind, pool := range map[Kind]*quota{KindSnapshot: {size: 1 << 30}, KindMemory: {size: 4 << 10}} {
		_, err := Load(t.Context(), bytes.NewReader(sample[:len(sample)-1]), Config{Pool: pool})
		if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != kind || pool.used.Load() != 0 {
			t.Errorf("got %v with %d bytes kept, want %s", err, pool.used.Load(), kind)
		}
	}
}

// sealed makes a snapshot of any body, with the right checksums.
func sealed(body []byte) []byte {
	data, sum := binary.LittleEndian.AppendUint32([]byte(snapshotMagic), formatVersion), uint32(0)
	for _, block := range append(slices.Collect(slices.Chunk(body, 1<<16)), nil) {
		sum = crc32.Update(sum, crc32.MakeTable(crc32.Castagnoli), block)
		data = append(binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(data, uint32(len(block))), sum), block...)
	}
	return data
}

// FuzzLoad requires that a forged snapshot is refused, or gives an engine that works.
func FuzzLoad(f *testing.F) {
	const header, trailer = len(snapshotMagic) + 12, 8
	add := func(data []byte) { f.Add(data[header : len(data)-trailer]) }
	add(readSample(f, "sample.snapshot"))
	for _, c := range readChunks(f) {
		e := New(Config{})
		if _, err := e.Run(f.Context(), Request{Program: c.program}); err == nil && e.in.State.DB.Rows() > 0 {
			add(snapshotOf(f, e))
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
		defer cancel()
		survives := func(err error) bool {
			if failure, ok := errors.AsType[*Error](err); ok && failure.Kind == KindInternal {
				t.Fatalf("%v\n%s", err, failure.Stack())
			}
			return err == nil
		}
		e, err := Load(ctx, bytes.NewReader(sealed(body)), Config{Memory: 8 << 20})
		if !survives(err) {
			return
		}
		var programs []string
		for _, ruleset := range e.Info().Rulesets {
			programs = append(programs, "(run "+ruleset.Name+" 2)")
		}
		for _, table := range e.Info().Tables {
			programs = append(programs, "(print-function "+table.Name+" 5)")
		}
		for _, program := range append(programs, "(print-stats)", "(pop)", "(run 1)") {
			_, err := e.Run(ctx, Request{Program: program, Limits: Limits{Rows: 5000}})
			survives(err)
		}
		_, err = e.Export(ctx, ExportRequest{})
		survives(err)
		audit(t, e)
		audit(t, reloaded(t, e))
	})
}
