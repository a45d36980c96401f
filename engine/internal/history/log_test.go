package history

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/codec"
	"github.com/egglogd/egglogd/engine/internal/fault"
)

func all(l *Log) []Word {
	var room []Word
	return slices.Clone(l.Words(0, int(l.Len()), &room))
}

func TestALogIsAListOfWordsThroughTruncationCopiesAndFiles(t *testing.T) {
	rng, b := rand.New(rand.NewPCG(1, 0)), new(budget.Budget)
	l, want := New(b), []Word{}
	for range 200 {
		if rng.IntN(5) == 0 {
			want = want[:rng.IntN(len(want)+1)]
			l.Truncate(Pos(len(want)))
		}
		words := make([]Word, rng.IntN(chunkWords*3/2))
		for i := range words {
			words[i] = Word(rng.Uint32())
		}
		l.Append(words...)
		if want = append(want, words...); !slices.Equal(all(l), want) {
			t.Fatalf("the log differs at %d words", len(want))
		}
	}
	half := l.Len() / 2
	var file bytes.Buffer
	w := codec.NewWriter(&file, func() {})
	l.Save(w, half, l.Len())
	w.Close()
	clone := l.Clone(new(budget.Budget))
	clone.Truncate(half)
	if clone.Load(codec.NewReader(&file, clone.budget.Open())); !slices.Equal(all(clone), want) {
		t.Error("a copy that has loaded the second half differs")
	}
	if l.Truncate(0); b.Used() > 4*chunkWords {
		t.Errorf("an empty log holds %d bytes", b.Used())
	}
	if failure := fault.Catch(func() { l.At(0) }); failure == nil || failure.Kind != fault.Snapshot {
		t.Errorf("reading beyond the end gives %v", failure)
	}
}

func TestAnOriginIsWrittenOnlyWhenItChanges(t *testing.T) {
	l, src := New(new(budget.Budget)), &fault.Source{Name: "é.egg", Text: "(a) (b)\n\n(c)", LinesBefore: 10}
	for _, offset := range []uint32{0, 4, 9} {
		l.Enter(src.At(offset))
		l.State(Leaf, 2, Word(offset))
	}
	l.From(InMerge)
	l.State(Leaf, 2, 7)
	leaf := Header(Leaf, 2)
	want := []Word{Header(Origin, int(Command)), 11, Header(Text, 0), 0, leaf, 0, leaf, 4, Header(Origin, int(Command)), 13, leaf, 9, Header(Origin, int(InMerge)), 13, leaf, 7}
	if got := all(l); l.Bytes(1, len(src.Name), l.budget.Open()) != "é.egg" || !slices.Equal(got[3:], want) {
		t.Errorf("the log is %v, in the file %q", got, l.Bytes(1, len(src.Name), l.budget.Open()))
	}
}
