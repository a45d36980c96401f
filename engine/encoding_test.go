package engine

import (
	"encoding/binary"
	"errors"
	"strings"
	"testing"
	"unicode/utf16"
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
		result, err := New(Config{}).Run(t.Context(), Request{Program: save("; main\n(include \"lib.egg\")\n"), Files: files})
		if err != nil {
			return err.Error()
		}
		return textOf(t, result.Outputs)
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

func TestOtherFactFilesAreRefusedWithTheCause(t *testing.T) {
	for facts, want := range map[string]string{
		"name\tcount\na\t1\n":   "r.tsv:1:6: field 2 of r: \"count\" is not an i64 if this line is a header",
		"Counts\na\t1\n":        "r.tsv:1:1: r takes 2 fields, separated by tabs, but this line has 1 every line is a row",
		"a,1\n":                 "if ',' separates the fields",
		"a\t1\nb;2\n":           "r.tsv:2:1: r takes 2 fields, separated by tabs, but this line has 1 if ';'",
		"\"a\"\t\"1\"\n":        "without quotes",
		"a\t1\ncaf\xe9\t2\n":    "r.tsv:2:4: byte 0xE9 is not UTF-8",
		"\xFF\xFE\x00\x00a\x00": "UTF-32",
		"\xFF\xFEa\x00\t":       "r.tsv:1:2: the UTF-16 text is damaged",
		"a\t1,000\n":            `"1,000" is not an i64`,
	} {
		_, err := New(Config{}).Run(t.Context(), Request{Program: `(relation r (String i64)) (input r "r.tsv")`, Files: memoryFiles{"r.tsv": facts}})
		if failure, ok := errors.AsType[*Error](err); !ok || !strings.Contains(failure.String()+" "+failure.Hint, want) {
			t.Errorf("%q gave %#v", facts, err)
		}
	}
	result, err := New(Config{}).Run(t.Context(), Request{Program: `(relation r (String)) (input r "r.tsv")`, Files: memoryFiles{"r.tsv": `"a"`}})
	if err != nil || len(result.Warnings) != 1 || !strings.Contains(result.Warnings[0].Message, "keeps the quotes") {
		t.Errorf("a quoted string gave %v, %v", result.Warnings, err)
	}
}
