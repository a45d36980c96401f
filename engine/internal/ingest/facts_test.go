package ingest_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/compile"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/ingest"
	"github.com/egglogd/egglogd/engine/internal/interp/interptest"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// read adds a file's rows to a table, and returns the warnings.
func read(f *interptest.Fixture, table, text string) (warnings []string) {
	return readAs(syntax.FactFormat{}, f, table, text)
}

func readAs(format syntax.FactFormat, f *interptest.Fixture, table, text string) (warnings []string) {
	f.Catalog.OnWarning = func(_ fault.Pos, message string) { warnings = append(warnings, message) }
	fn := f.Func(table)
	ingest.Facts(f.DB, f.Catalog, fn, compile.InputColumns(f.Catalog, fn, fault.Pos{}), &fault.Source{Name: "r.tsv", Text: text}, format)
	return warnings
}

func TestEveryLineOfALongFactFileIsRead(t *testing.T) {
	for _, lines := range []int{0, 127, 128, 129, 1000} {
		var text strings.Builder
		for i := range lines {
			fmt.Fprintf(&text, "%d\t%d\n", i/2, i)
		}
		f := interptest.New(t, "(relation r (i64 i64)) (function f (i64) i64 :merge (max old new))")
		read(f, "r", text.String())
		read(f, "f", text.String())
		got := f.Run("(relation both (i64)) (rule ((r x y) (= y (f x))) ((both x))) (run 1) (print-size)")
		if want := fmt.Sprintf("((both %[1]d)\n (f %[1]d)\n (r %d))\n", (lines+1)/2, lines); got != want {
			t.Errorf("%d lines gave %s", lines, got)
		}
	}
}

func TestFieldsAreTrimmedAndReadByTheirSort(t *testing.T) {
	f := interptest.New(t, "(relation r (String i64 f64))")
	if warnings := read(f, "r", " a b \t+7\t1e3\r\n\n\uFEFF\t-9223372036854775808\t1e999"); warnings != nil || f.Rows("r") != 2 {
		t.Errorf("got %d rows and %q", f.Rows("r"), warnings)
	}
	f.Run(`(check (r "a b" 7 1000.0) (r "" -9223372036854775808 inf))`)
}

func TestOtherFactFilesAreRefusedWithTheCause(t *testing.T) {
	for facts, want := range map[string]string{
		"name\tcount\na\t1\n": "1:6: field 2 of r: \"count\" is not an i64 if this line is a header",
		"Counts\na\t1\n":      "1:1: r takes 2 fields, separated by tabs, but this line has 1 the file cannot have a title",
		"a,1\n":               "if ',' separates the fields, add :mode csv",
		"a\t1\nb;2\n":         "2:1: r takes 2 fields, separated by tabs, but this line has 1 if ';'",
		"\"a\"\t\"1\"\n":      `add :delimiter "\t"`,
		"a\t1,000\n":          `"1,000" is not an i64`,
		"a\t1\t\n":            "remove the tab at the end",
		"a\t\n":               "a number or a bool cannot be left out",
		"a\x00\t\x001\x00":    "1:2: a zero byte",
	} {
		failure := fault.Catch(func() { read(interptest.New(t, "(relation r (String i64))"), "r", facts) })
		if failure == nil {
			t.Fatalf("%q was read", facts)
		}
		place := failure.At.Place()
		if got := fmt.Sprintf("%d:%d: %s %s", place.Line, place.Column, failure.Message, failure.Hint); failure.Kind != fault.File || !strings.Contains(got, want) {
			t.Errorf("%q gave %s", facts, got)
		}
	}
}

func TestADoubtfulRowIsReadWithOneWarning(t *testing.T) {
	for facts, want := range map[string]string{"\"a\"\tb\n\"c\"\td\n": "keeps the quotes", "From\tto_2\na\tb\n": "looks like a header", "a\tb\n\t\n": "blank line"} {
		f := interptest.New(t, "(relation r (String String))")
		if warnings := read(f, "r", facts); len(warnings) != 1 || !strings.Contains(warnings[0], want) || f.Rows("r") != 2 {
			t.Errorf("%q gave %d rows and %q", facts, f.Rows("r"), warnings)
		}
	}
}

func TestOnlyTablesOfPlainValuesCanBeRead(t *testing.T) {
	f := interptest.New(t, "(sort E) (relation r (E)) (function f (i64) BigInt :no-merge) (let $g 1)")
	for table, want := range map[string]string{"r": "r takes E", "f": "f is not one", "$g": "$g is not one"} {
		interptest.Fails(t, fault.Invalid, want, func() { compile.InputColumns(f.Catalog, f.Func(table), fault.Pos{}) })
	}
}

func TestATableIsSizedOnceForItsFile(t *testing.T) {
	const lines, bytesPerRow = 20_000, 42
	var text strings.Builder
	for i := range lines {
		fmt.Fprintf(&text, "%06d\t%06d\n", i, i)
	}
	f := interptest.New(t, "(relation r (i64 i64))")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	read(f, "r", text.String())
	runtime.ReadMemStats(&after)
	if each := (after.TotalAlloc - before.TotalAlloc) / lines; each > bytesPerRow || f.Rows("r") != lines {
		t.Errorf("%d rows took %d bytes each", f.Rows("r"), each)
	}
}
