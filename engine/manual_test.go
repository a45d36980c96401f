package engine

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/lexicon"
)

// These tests hold docs/language.md to the code.

const manualPath = "../docs/language.md"

var (
	manualExample = regexp.MustCompile("(?s)```egglog(?: proofs)?\n(.*?)```")
	manualSpan    = regexp.MustCompile("`([^`\n]+)`")
)

func readManual(t *testing.T) string {
	t.Helper()
	data, err := os.ReadFile(manualPath)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

// manualSpans returns the code spans of some Markdown.
func manualSpans(text string) []string {
	var spans []string
	for _, match := range manualSpan.FindAllStringSubmatch(text, -1) {
		spans = append(spans, strings.ReplaceAll(match[1], `\|`, "|"))
	}
	return spans
}

// manualOverloads returns "NAME: SIGNATURE" for each overload in the tables. A row's
// first cell has names, and its second has signatures and any sorts that N stands for.
func manualOverloads(manual string) map[string]bool {
	overloads := map[string]bool{}
	for line := range strings.Lines(manual) {
		cells := strings.Split(line, " | ")
		if !strings.HasPrefix(line, "| ") || len(cells) < 3 {
			continue
		}
		var signatures, sorts []string
		for _, span := range manualSpans(cells[1]) {
			if strings.Contains(span, "->") {
				signatures = append(signatures, span)
			} else {
				sorts = append(sorts, span)
			}
		}
		if len(sorts) == 0 {
			sorts = []string{"N"}
		}
		for _, name := range manualSpans(cells[0]) {
			for _, signature := range signatures {
				for _, sort := range sorts {
					overloads[name+": "+strings.ReplaceAll(signature, "N", sort)] = true
				}
			}
		}
	}
	return overloads
}

func TestManualListsExactlyThePrimitives(t *testing.T) {
	listed := manualOverloads(readManual(t))
	for _, def := range prim.All(true) {
		overload := def.Name + ": " + def.Signature
		if !listed[overload] {
			t.Errorf("%s lacks %s", manualPath, overload)
		}
		delete(listed, overload)
	}
	for overload := range listed {
		t.Errorf("%s lists %s, which does not exist", manualPath, overload)
	}
}

// parserKeywords returns the words that the parser's source switches on, and its options.
func parserKeywords(t *testing.T) map[string]bool {
	t.Helper()
	names, err := filepath.Glob("internal/syntax/*.go")
	if err != nil {
		t.Fatal(err)
	}
	keywords := map[string]bool{}
	add := func(n ast.Node, shape *regexp.Regexp) {
		if literal, ok := n.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			if text, err := strconv.Unquote(literal.Value); err == nil && shape.MatchString(text) {
				keywords[text] = true
			}
		}
	}
	word, option := regexp.MustCompile(`^[a-z][a-z*!-]*$`), regexp.MustCompile(`^:[a-z_-]*[a-z]$`)
	for _, name := range names {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for n := range ast.Preorder(file) {
			add(n, option)
			if clause, ok := n.(*ast.CaseClause); ok {
				for _, label := range clause.List {
					add(label, word)
				}
			}
		}
	}
	return keywords
}

func TestTheLexiconHasEveryWordOfTheParser(t *testing.T) {
	literals, refused := strings.Fields("true false inf"), strings.Fields("add-ruleset calc check-proof clear clear-rules load-ruleset query :on_merge")
	words := slices.Concat(lexicon.Keywords(true), lexicon.Options(true), literals, refused)
	for word := range parserKeywords(t) {
		if !slices.Contains(words, word) && !strings.HasPrefix(word, ":internal-") {
			t.Errorf("the package lexicon lacks %s", word)
		}
	}
}

func TestManualNamesEveryKeyword(t *testing.T) {
	keywords := parserKeywords(t)
	for _, word := range syntax.Keywords(true) {
		keywords[word] = true
	}
	for _, sample := range []string{"datatype*", "subsume", "saturate", "multi-extract", ":until"} {
		if !keywords[sample] {
			t.Fatalf("the scan of the parser misses %s", sample)
		}
	}
	// These are recognized outside the parser's switches.
	for _, keyword := range []string{"back-off", "set-cost", "unstable-fresh!"} {
		keywords[keyword] = true
	}
	for _, span := range manualSpans(manualExample.ReplaceAllString(readManual(t), "")) {
		for _, word := range strings.FieldsFunc(span, func(c rune) bool { return strings.ContainsRune(" ()[]", c) }) {
			delete(keywords, word)
		}
	}
	for keyword := range keywords {
		t.Errorf("%s lacks %s", manualPath, keyword)
	}
}

func TestManualExamples(t *testing.T) {
	manual := readManual(t)
	examples := manualExample.FindAllStringSubmatchIndex(manual, -1)
	if len(examples) == 0 {
		t.Fatalf("%s has no examples", manualPath)
	}
	for _, at := range examples {
		program := manual[at[2]:at[3]]
		t.Run(fmt.Sprint("line ", 1+strings.Count(manual[:at[0]], "\n")), func(t *testing.T) {
			var want strings.Builder
			for line := range strings.Lines(program) {
				if _, text, ok := strings.Cut(line, ";> "); ok {
					want.WriteString(text)
				}
			}
			e := New(Config{Proofs: strings.HasSuffix(manual[:at[2]], " proofs\n")})
			if got := mustRun(t, e, program); got != want.String() {
				t.Errorf("printed\n%swant\n%s", got, &want)
			}
			audit(t, e)
		})
	}
}
