package interp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFilesReadAlikeHoweverTheyAreSaved(t *testing.T) {
	const (
		program = "; é\n(relation r (String i64)) ; comment\n(input r \"r.tsv\")\n(extract \"two\nlines\")\n(print-function r :mode csv)\n"
		facts   = "a𝄞\t1\nb\t2\n"
	)
	run := func(save func(string) string) string {
		files := memoryFiles{"r.tsv": save(facts), "lib.egg": save(program)}
		result, err := newInterpreter(t, "").Run(plain(t), Program{Text: save("; main\n(include \"lib.egg\")\n"), Files: files})
		if err != nil {
			return err.Error()
		}
		return textOf(result.Outputs...)
	}
	want := run(func(s string) string { return s })
	if !strings.Contains(want, "a𝄞") {
		t.Fatal(want)
	}
	crlf := func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") }
	for name, save := range map[string]func(string) string{
		"byte-order mark":  func(s string) string { return "\uFEFF" + s },
		"UTF-16LE":         func(s string) string { return inUTF16(binary.LittleEndian, "\uFEFF"+crlf(s)) },
		"UTF-16BE":         func(s string) string { return inUTF16(binary.BigEndian, "\uFEFF"+s) },
		"unmarked UTF-16":  func(s string) string { return inUTF16(binary.LittleEndian, s) },
		"CRLF":             crlf,
		"CR":               func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
		"blank lines":      func(s string) string { return "\n \n" + s + "\t\n\n" },
		"no final newline": func(s string) string { return strings.TrimSuffix(s, "\n") },
	} {
		if got := run(save); got != want {
			t.Errorf("%s gives %q, not %q", name, got, want)
		}
	}
}

func TestAFileThatCannotBeReadIsRefusedWithTheCause(t *testing.T) {
	files := memoryFiles{"latin": "a\t1\ncaf\xe9\t2\n", "wide": "\xFF\xFE\x00\x00a\x00", "cut": "\xFF\xFEa\x00\t", "loop": `(include "loop")`}
	for program, want := range map[string]string{
		`(input r "latin")`: "latin:2:4: byte 0xE9 is not UTF-8",
		`(input r "wide")`:  "UTF-32",
		`(input r "cut")`:   "cut:1:2: the UTF-16 text is damaged",
		`(input r "none")`:  "<program>:1:10: cannot read none: no such file",
		`(include "loop")`:  "loop:1:10: loop includes itself",
	} {
		_, err := newInterpreter(t, "(relation r (String i64))").Run(plain(t), Program{Text: program, Files: files})
		failure, ok := errors.AsType[*fault.Error](err)
		if !ok || failure.Kind != fault.File || !strings.Contains(output.Diagnose(failure.At, failure.Message, failure.Hint).Report(), want) {
			t.Errorf("%s gave %#v", program, err)
		}
	}
}

func TestScanNamesTheFilesThatARunUses(t *testing.T) {
	const program = `(include "lib.egg") (input r "in.tsv") (output "out" 1) (output "out" 2) (print-function r :file "rows")`
	if got := fmt.Sprint(ScanFiles("src/main.egg", program+`(import "../lib/a.egg") (relation import (String)) (import "os")`, "facts", 1<<20)); got != "{[lib.egg] [facts/in.tsv] [facts/out facts/out rows] [lib/a.egg]}" {
		t.Errorf("it names %s", got)
	}
	files := memoryFiles{"lib.egg": "(relation r (i64))", "facts/in.tsv": "5\n", "rows": "stale"}
	_, err := newInterpreter(t, "").Run(plain(t), Program{Text: program, Files: files, FactDirectory: "facts"})
	if err != nil || files["facts/out"] != "1\n2\n" || !strings.HasPrefix(files["rows"], "(\n   (r 5)") {
		t.Errorf("got %q, %v", files, err)
	}
	if uses := ScanFiles("", program+"(", "", 1<<20); uses.Includes != nil {
		t.Errorf("a program with a syntax error names %v", uses)
	}
}
