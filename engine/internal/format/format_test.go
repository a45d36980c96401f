package format

import (
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/lex"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/internal/testenv"
)

func try(text string) (formatted string, failure *fault.Error) {
	failure = fault.Catch(func() { formatted = Program(fault.Source{Text: text}, new(budget.Budget).Open()) })
	return formatted, failure
}

func read(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// tokens returns the tokens and comments of a well-formed text, as the extended language or egglog 3.0 reads it.
func tokens(saved string, extended bool) (list []string) {
	text, _ := lex.Decode(saved, extended, lex.Unmetered{})
	for at, end := 0, 0; at < len(text); at = end {
		switch c := text[at]; {
		case lex.SpaceAt(text, at) > 0:
			end = at + lex.SpaceAt(text, at)
			continue
		case c == '(' || c == ')':
			end = at + 1
		case c == '"':
			end = lex.StringEnd(text, at) + 1
		case c == ';':
			end = lex.CommentEnd(text, at)
		default:
			end = lex.AtomEnd(text, at)
		}
		list = append(list, strings.TrimRightFunc(text[at:end], unicode.IsSpace))
	}
	return list
}

// mustFormat requires that formatting keeps every token and comment in its order, and changes nothing the second time.
func mustFormat(t *testing.T, text string) string {
	t.Helper()
	once, failure := try(text)
	if failure != nil {
		t.Fatalf("%v\nin %.2000s", failure, text)
	}
	for _, extended := range []bool{false, true} {
		if !slices.Equal(tokens(text, extended), tokens(once, extended)) {
			t.Fatalf("the tokens of\n%.2000q\nare not those of\n%.2000q", text, once)
		}
	}
	if twice, failure := try(once); twice != once {
		t.Fatalf("%.2000s\nbecomes\n%.2000s\nand then\n%.2000s\n%v", text, once, twice, failure)
	}
	return once
}

func TestTheStyle(t *testing.T) {
	if got, want := mustFormat(t, read(t, "testdata/untidy.egg")), read(t, "testdata/tidy.egg"); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestEncodingsAndLineEndings(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "",
		" \n\n":                           "",
		"\uFEFF(f  1)":                    "(f 1)\n",
		"(f 1)\r\r\r; a\r(f 2)":           "(f 1)\n\n; a\n(f 2)\n",
		"(f\r\n\"a\r\nb\") ; c\r\n(g)":    "(f \"a\r\nb\") ; c\r\n(g)\r\n",
		"(f\n\"a\r\nb\") ; c\r\n(g)":      "(f \"a\r\nb\") ; c\n(g)\n",
		"\xFF\xFE(\x00\xBB\x03 \x00)\x00": "(λ)\n",
		"(f\u00A01\u20282)":               "(f 1 2)\n",
	} {
		if got := mustFormat(t, text); got != want {
			t.Errorf("%q becomes %q, want %q", text, got, want)
		}
	}
}

func TestASyntaxErrorIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"(f 1":                  "never closed",
		"(f 1))":                "closes nothing",
		`(f "a)`:                "never closed",
		`(f "\q")`:              "unknown escape",
		"(f)\n(rewrite (f))":    "rewrite",
		"(f \xE9)":              "not UTF-8",
		"(f\n\n\n\"\r\r\r\" 1)": "stray CR",
	} {
		if _, failure := try(text); failure == nil || failure.Kind != fault.Syntax || !strings.Contains(failure.Message, want) {
			t.Errorf("%q gives %v, want %s", text, failure, want)
		}
	}
}

// generate returns the tokens of a random expression, in which commands' names and options occur anywhere.
func generate(rng *rand.Rand, depth int) []string {
	atoms := []string{"a", "=", "größe", "12", ":when", ":name", "rule", "datatype", "datatype*", "let", "function", "rewrite",
		`"a ; b"`, "\"two\nlines\"", strings.Repeat("long", 8), strings.Repeat("longer", 15)}
	if depth == 0 || rng.IntN(3) == 0 {
		return []string{atoms[rng.IntN(len(atoms))]}
	}
	list := []string{"("}
	for range rng.IntN(5) {
		list = append(list, generate(rng, depth-1)...)
	}
	return append(list, ")")
}

func TestRandomProgramsKeepTheirTokensAndHaveOneLayout(t *testing.T) {
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 0))
		nesting := 1 + rng.IntN(2)*rng.IntN(30)
		list := slices.Concat(slices.Repeat([]string{"(", "f"}, nesting), generate(rng, 5), slices.Repeat([]string{")"}, nesting), []string{"(", "g", ")"})
		joined := func(gaps ...string) (text string) {
			for _, token := range list {
				text += token + gaps[rng.IntN(len(gaps))]
			}
			return text
		}
		if a, b := mustFormat(t, joined(" ")), mustFormat(t, joined(" ", "\n", "\t  ", " \n   ")); a != b {
			t.Fatalf("one program has the layouts\n%s\nand\n%s", a, b)
		}
		mustFormat(t, joined(" ", " ", " ", " ", " ", "\n", "\n\n\n", "; after\n", "\n ;; above ) \"\n", " ;\n\n;\n\n"))
	}
}

func TestTheTextOfADeepTermGrowsInProportion(t *testing.T) {
	for level, depth := range map[string]int{"(S ": syntax.MaxDepth - 1, "(Cons (Num 1) ": 5000, "(": 5000, "(; note\n": 5000} {
		text := "(f " + strings.Repeat(level, depth) + strings.Repeat(")", depth+1)
		if got := mustFormat(t, text); len(got) > 16*len(text) {
			t.Errorf("%d bytes of %q become %d", len(text), level, len(got))
		}
	}
}

func parsesForRunning(text string) bool {
	return fault.Catch(func() {
		_ = slices.Collect(syntax.Parse(&fault.Source{Text: text}, true, new(budget.Budget)))
	}) == nil
}

func TestEveryProgramOfTheCorpus(t *testing.T) {
	formatted, refused := 0, 0
	err := filepath.WalkDir(testenv.Shared(t, "corpus")+"/", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".egg" {
			return err
		}
		text := read(t, path)
		if _, failure := try(text); failure == nil {
			t.Run(filepath.Base(path), func(t *testing.T) { mustFormat(t, text) })
			formatted++
		} else if parsesForRunning(text) {
			t.Errorf("%s: %v", path, failure)
		} else {
			refused++
		}
		return nil
	})
	if t.Logf("%d formatted, and %d with syntax errors", formatted, refused); err != nil || formatted == 0 {
		t.Fatal(err)
	}
}

func FuzzProgram(f *testing.F) {
	f.Add(read(f, "testdata/untidy.egg"))
	f.Add("(f\r\n\"a\r\nb\") ; c\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		if _, failure := try(text); failure == nil {
			mustFormat(t, text)
		}
	})
}
