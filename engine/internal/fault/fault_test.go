package fault

import (
	"errors"
	"io"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestCatchReturnsWhatWasRaised(t *testing.T) {
	at := (&Source{Text: "abc"}).At(1)
	got := Catch(func() { RaiseHint(Type, at, "try 2", "%d is odd", 1) })
	if want := (Error{Kind: Type, At: at, Message: "1 is odd", Hint: "try 2"}); got == nil || *got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if got := Catch(func() { Abort(nil) }); got != nil {
		t.Errorf("aborting with no error raised %v", got)
	}
	if got := Catch(func() { Abort(io.EOF) }); got == nil || got.Kind != Aborted || !errors.Is(got.Cause, io.EOF) {
		t.Errorf("aborting raised %+v", got)
	}
}

func TestCatchLetsABugThrough(t *testing.T) {
	defer func() {
		if got := recover(); got != "bug" {
			t.Errorf("recovered %v", got)
		}
	}()
	_ = Catch(func() { panic("bug") })
}

func TestFailAbsorbsOnlyTheFailuresOfARunningCommand(t *testing.T) {
	expected := map[Kind]bool{Invalid: true, Check: true, Panic: true, Conflict: true, Undefined: true, NoTerm: true, File: true}
	for kind := Syntax; kind <= Aborted; kind++ {
		if kind.Expected() != expected[kind] {
			t.Errorf("kind %d: Expected is %v", kind, kind.Expected())
		}
	}
}

func TestAPlaceCountsLinesAndCharacters(t *testing.T) {
	for _, c := range []struct {
		source Source // the position is that of the !
		want   Place
	}{
		{Source{Text: "!"}, Place{1, 1, "!", 0}},
		{Source{Text: "a\nb!c\nd"}, Place{2, 2, "b!c", 1}},
		{Source{Text: "a\r\nb\rc\n!\r\n"}, Place{4, 1, "!", 0}},
		{Source{Text: "äö!"}, Place{1, 3, "äö!", 2}},
		{Source{Text: "a!", LinesBefore: 10, ColumnsBefore: 5}, Place{11, 7, "a!", 1}},
		{Source{Text: "\na!", LinesBefore: 10, ColumnsBefore: 5}, Place{12, 2, "a!", 1}},
	} {
		if got := c.source.At(uint32(strings.Index(c.source.Text, "!"))).Place(); got != c.want {
			t.Errorf("%+v: got %+v, want %+v", c.source, got, c.want)
		}
	}
}

func TestLongTextIsCutBetweenCharacters(t *testing.T) {
	long := strings.Repeat("€", 1000)
	place := (&Source{Text: long + "!" + long}).At(uint32(len(long))).Place()
	if excerpt := []rune(place.Excerpt); place.Column != 1001 || len(excerpt) > 100 || excerpt[place.Caret] != '!' || !utf8.ValidString(place.Excerpt) {
		t.Errorf("got %+v", place)
	}
	if got := Clip(long); got != strings.Repeat("€", 53)+"…" || Clip("short") != "short" {
		t.Errorf("clipped to %q", got)
	}
}

func TestAListLinksItsErrorsAndStopsAHopelessCommand(t *testing.T) {
	var list List
	list.Collect(func() {
		list.Add(New(Type, Pos{}, "", "a"))
		list.Add(New(Type, Pos{}, "", "a"))
		Raise(Syntax, Pos{}, "b")
	})
	if first := list.First; first.Message != "a" || first.Next.Message != "b" || first.Next.Next != nil {
		t.Errorf("got %+v", first)
	}
	if got := Catch(func() { list.Collect(func() { Raise(Memory, Pos{}, "full") }) }); got == nil || got.Kind != Memory {
		t.Errorf("a failure of the budget gave %v", got)
	}
	added := 0
	list.Collect(func() {
		for ; added < 1000; added++ {
			list.Add(New(Type, Pos{}, "", "%d", added))
		}
	})
	if added > maxListed {
		t.Errorf("it took %d errors", added)
	}
}
