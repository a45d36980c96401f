package integration

import (
	"strings"
	"testing"
	"unicode/utf16"
)

func cliUTF16(text string, bigEndian bool) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		data = append(data, byte(unit), byte(unit>>8))
	}
	return string(data)
}

func cliCRLF(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }

// cliSavings are the ways in which editors save a text.
var cliSavings = map[string]func(string) string{
	"clean":             func(s string) string { return s },
	"byte-order mark":   func(s string) string { return "\uFEFF" + s },
	"UTF-16LE and CRLF": func(s string) string { return cliUTF16("\uFEFF"+cliCRLF(s), false) },
	"UTF-16BE":          func(s string) string { return cliUTF16("\uFEFF"+s, true) },
	"unmarked UTF-16LE": func(s string) string { return cliUTF16(s, false) },
	"unmarked UTF-16BE": func(s string) string { return cliUTF16(s, true) },
	"CRLF":              cliCRLF,
	"CR":                func(s string) string { return strings.ReplaceAll(s, "\n", "\r") },
	"blank lines":       func(s string) string { return s + "\n \n\n" },
	"no last newline":   func(s string) string { return strings.TrimSuffix(s, "\n") },
}

func TestProgramsReadAlikeHoweverTheyAreSaved(t *testing.T) {
	const (
		program = "; é (\n(extract \"𝄞\nb\") ; comment\n(extract $x)\n(extract 2)\n"
		printed = "\"𝄞\nb\"\n"
		report  = ":4:10: unknown variable $x\n  (extract $x)\n           ^\n"
	)
	var cases []commandCase
	for name, save := range cliSavings {
		cases = append(cases,
			commandCase{name: name + " in a file", args: []string{"a.egg"}, files: []string{"a.egg", save(program)}, want: outcome{printed, "a.egg" + report, 1}},
			commandCase{name: name + " on standard input", stdin: save(program), want: outcome{printed + "2\n", "<stdin>" + report, 1}},
			commandCase{name: name + " after one comment", stdin: save("; comment\n(extract 1)\n"), want: outcome{stdout: "1\n"}},
		)
	}
	checkBothWays(t, append(cases,
		commandCase{name: "a CR in a comment among LFs", stdin: "; a\r(extract 1)\n(extract 2)\n", want: outcome{stdout: "2\n"}},
		commandCase{name: "UTF-16 cut short", stdin: cliUTF16("\uFEFF(extract 1)", false) + "\n", want: outcome{"", "<stdin>:1:12: the UTF-16 text is damaged", 1}},
		commandCase{name: "a code page", stdin: "\n(extract \"\xe9\")", want: outcome{"", "<stdin>:2:11: byte 0xE9 is not UTF-8", 1}},
	))
}

// cliFacts reads a fact file into a relation from an included program, and then runs a command.
func cliFacts(name, sorts, facts, then string, want outcome) commandCase {
	return commandCase{
		name: name, stdin: `(include "lib.egg") ` + then, want: want,
		files: []string{"lib.egg", "(relation r (" + sorts + `)) (input r "r.tsv")`, "r.tsv", facts},
	}
}

func TestFactsReadAlikeHoweverTheyAreSaved(t *testing.T) {
	const check = `(check (r 1 "Zoë") (r -2 "a, 𝄞")) (print-size r)`
	cases := []commandCase{cliFacts("joined files", "i64 String", "\uFEFF1\tZoë\r\n\uFEFF-2\ta, 𝄞\n", check, outcome{stdout: "2\n"})}
	for name, save := range cliSavings {
		c := cliFacts(name, "i64 String", save("1\tZoë\n-2\ta, 𝄞\n"), check, outcome{stdout: "2\n"})
		c.files[1] = save(c.files[1])
		cases = append(cases, c)
	}
	checkBothWays(t, cases)
}

func TestUnreadableFactsAreRefusedWithTheLineAndCause(t *testing.T) {
	const fields = "r takes 2 fields, separated by tabs, but this line has "
	cliBothWays(t, func(t *testing.T, run ...string) {
		for _, c := range []struct{ name, facts, cause, hint string }{
			{"a header", "name\tcount\na\t1\n", `1:6: field 2 of r: "count" is not an i64`, "if this line is a header"},
			{"a header after a blank line", "\nname\tcount\n", `2:6: field 2 of r: "count" is not an i64`, "if this line is a header"},
			{"a title", "Counts\na\t1\n", "1:1: " + fields + "1", "cannot have a title"},
			{"commas", "a,1\n", "1:1: " + fields + "1", "if ',' separates the fields"},
			{"a last tab", "a\t1\t\r\n", "1:1: " + fields + "3", "remove the tab"},
			{"quotes", "a\t1\nb\t\"2\"\n", "2:3: field 2 of r", "without quotes"},
			{"a tab in quotes", "\"a\tb\"\t1\n", "1:1: " + fields + "3", "cannot hold a tab"},
			{"a line break in quotes", "\"a\nb\"\t1\n", "1:1: " + fields + "1", "a line break"},
			{"an empty cell", "a\t\n", "1:3: field 2 of r", "cannot be left out"},
			{"grouped digits", "a\t1,200\n", `1:3: field 2 of r: "1,200" is not an i64`, "plain digits"},
			{"a code page", "a\t1\ncaf\xe9\t2\n", "2:4: byte 0xE9 is not UTF-8", "save the file as UTF-8"},
			{"unmarked UTF-16 that does not start in ASCII", cliUTF16("Ия\t1\n", false), "1:6: a zero byte", "save the file as UTF-8"},
			{"unmarked UTF-32", "a\x00\x00\x00\t\x00\x00\x001\x00\x00\x00", "1:1: the text is in UTF-32", "save the file as UTF-8"},
		} {
			test := cliFacts(c.name, "String i64", c.facts, "", outcome{"", "r.tsv:" + c.cause, 1})
			if got := test.check(t, run[1:]...); !strings.Contains(got.stderr, c.hint) {
				t.Errorf("%s: %q is not in\n%s", c.name, c.hint, got.stderr)
			}
		}
	})
}

func TestDoubtfulFactsAreReadAsTheReferenceDoesWithAWarning(t *testing.T) {
	const sorts, size = "String String", "(print-size r)"
	second := cliFacts("quotes in a second file", sorts, "\"a\"\tb\n", `(input r "s.tsv")`, outcome{stderr: "s.tsv:1:1: warning: input keeps the quotes"})
	second.files = append(second.files, "s.tsv", "\"c\"\td\n")
	checkBothWays(t, []commandCase{
		second,
		cliFacts("quotes", sorts, "a\t\"b\"\n", `(check (r "a" "\"b\""))`, outcome{stderr: "r.tsv:1:3: warning: input keeps the quotes"}),
		cliFacts("a line break in quotes", "String", "\"a\nb\"\n", size, outcome{"2\n", "r.tsv:1:1: warning: input keeps the quotes", 0}),
		cliFacts("a header", sorts, "From\tTo\na\tb\n", size, outcome{"2\n", "r.tsv:1:1: warning: this line looks like a header", 0}),
		cliFacts("a zero byte within a string", sorts, "ab\x00c\td\n", size, outcome{stdout: "1\n"}),
		cliFacts("no header", sorts, "name\tb\nfrom\tto\n", size, outcome{stdout: "2\n"}),
		cliFacts("a row of tabs", sorts, "a\tb\n\t\n", size, outcome{"2\n", "r.tsv:2:1: warning: input reads this blank line as a row", 0}),
	})
}
