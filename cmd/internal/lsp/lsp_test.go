package lsp

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"

	"github.com/egglogd/egglogd/engine"
)

const (
	types = `(extract "😀") ; not about Math
; An arithmetic expression,
;; of *any* size.
(datatype Math
  (Num i64) ; a constant
  ; The sum of two.
  (Add Math Math)
  (Größe String))
(ruleset fold)
(function size (Math) i64 :merge (min old new))
`
	rules = `(rewrite (Add (Num a) (Num b)) (Num (+ a b)) :ruleset fold :name "sum")
(rule ((= e (Größe "😀😀")) (= f (Add e e))) ((set (size f) 1)) :ruleset fold)
`
	mainProgram = `(include "lib/types.egg")
(include "lib/rules.egg")
(let $e (Add (Größe "é😀") (Num 2)))
(run fold 3)
(extract $e)
`
)

func project(t *testing.T, more ...string) *editor {
	return start(t, append([]string{"lib/types.egg", types, "lib/rules.egg", rules, "main.egg", mainProgram}, more...)...)
}

func TestDiagnosticsFollowTyping(t *testing.T) {
	e := project(t)
	e.open("main.egg")
	e.wantMarks("main.egg")
	e.edit("main.egg", strings.Replace(mainProgram, "(Num 2)", "(Nun 2)", 1)+"(check (Num \"😀\"))\n")
	e.wantMarks("main.egg", "error main.egg:3:Nun ", `error main.egg:6:"😀" Num takes an i64`)
	e.edit("main.egg", mainProgram+"(rewrite (Add x\n(extract $f)\n")
	e.wantMarks("main.egg", "never closed", "error main.egg:7:$f")
	e.edit("main.egg", strings.ReplaceAll("\uFEFF(extract $f) "+mainProgram+"(extract $g)", "\n", "\r\n"))
	e.wantMarks("main.egg", "error main.egg:1:$f ", "error main.egg:6:$g ")
}

func TestAFileIsCheckedAsAPartOfTheProgramThatIncludesIt(t *testing.T) {
	e := project(t)
	e.open("lib/rules.egg")
	e.wantMarks("lib/rules.egg")
	// An unsaved change in one file shows in the others, even in one that is not open.
	e.edit("lib/types.egg", strings.Replace(types, "Größe", "Size", 1))
	e.wantMarks("lib/rules.egg", "error lib/rules.egg:2:Größe ")
	e.wantMarks("main.egg", "error main.egg:3:Größe ")
	delete(e.texts, "lib/types.egg")
	must(0, e.DidClose(e.Context(), &protocol.DidCloseTextDocumentParams{TextDocument: e.id("lib/types.egg")}))
	e.wantMarks("lib/rules.egg")
	e.wantMarks("main.egg")
	// So does a change on the disk.
	must(0, os.Remove(filepath.Join(e.root, "main.egg")))
	e.save("tests/deep/a.egg", `(include "lib/types.egg") (pop) (extract`)
	e.save("lib/types.egg", strings.Replace(types, "(ruleset fold)", "", 1)+`(include "lib/rules.egg")`)
	must(0, e.DidChangeWatchedFiles(e.Context(), &protocol.DidChangeWatchedFilesParams{}))
	e.wantMarks("lib/rules.egg", "error lib/rules.egg:1:fold ", "error lib/rules.egg:2:fold ")
}

func TestAWarningMustHoldInEveryProgramAndAnErrorInOne(t *testing.T) {
	const library = "(relation r (i64))\n(ruleset up)\n(rule ((r x) (< x 5)) ((r (+ x $step))) :ruleset up)\n"
	e := start(t, "lib.egg", library, "a.egg", `(let $step 1) (include "lib.egg") (r 1) (run 1)`)
	e.open("lib.egg")
	e.wantMarks("lib.egg", "warning lib.egg:2:")
	e.edit("b.egg", `(let $step 1) (include "lib.egg") (r 1) (run up 1)`)
	e.wantMarks("lib.egg")
	e.edit("b.egg", `(include "lib.egg") (r 1) (run up 1)`)
	e.wantMarks("lib.egg", "\n(as b.egg includes this file)")
}

func TestIncludesAreFoundWithoutAWorkspaceAndMayBeAnything(t *testing.T) {
	e := connect(t, engine.Config{}, "lib/types.egg", types, "lib/self.egg", `(include "self.egg")`)
	must(e.Initialize(e.Context(), &protocol.InitializeParams{}))
	e.edit("tests/a.egg", "(include \"lib/types.egg\") (Num 1)\n(include \"lib\")\n(include \"/dev/null\")\n(include \"\")")
	e.wantMarks("tests/a.egg", "error tests/a.egg:2:", "error tests/a.egg:3:", "error tests/a.egg:4:")
	e.open("lib/self.egg")
	e.wantMarks("lib/self.egg", "error lib/self.egg:1:")
	e.edit("untitled:Untitled-1", "(extract (+ 1 true))")
	e.wantMarks("untitled:Untitled-1", "error untitled:Untitled-1:1:")
}

func TestAnImportIsFoundFromItsOwnFileAndIsReadOnce(t *testing.T) {
	const (
		program = `(import "../lib/rules.egg") (import "../lib/./types.egg") (Größe "x") (run fold 1)`
		library = "(import \"types.egg\")\n" + rules
	)
	e := start(t, "types.egg", "(relation Größe ())", "lib/types.egg", types+`(import "../app/main.egg")`, "lib/rules.egg", library, "app/main.egg", program)
	e.open("app/main.egg")
	e.wantMarks("app/main.egg")
	e.want(e.definition("lib/rules.egg", `"‸types`), "lib/types.egg:1:")
	e.want(e.definition("app/main.egg", `"../lib/‸rules`), "lib/rules.egg:1:")
	e.want(e.references("lib/types.egg", "(‸Größe", true), "app/main.egg:1:Größe lib/rules.egg:3:Größe lib/types.egg:8:Größe")
	e.edit("lib/types.egg", strings.Replace(types, "Größe", "Size", 1))
	e.wantMarks("app/main.egg", "error app/main.egg:1:Größe ")
	e.wantMarks("lib/rules.egg", "error lib/rules.egg:3:Größe ")
	// An include would find both of these files.
	e.edit("app/other.egg", "(import \"types.egg\")\n(import \"lib/types.egg\")")
	e.wantMarks("app/other.egg", "error app/other.egg:1:", "error app/other.egg:2:")
}

func TestAnImportIsNotLookedForAnywhereElse(t *testing.T) {
	e := start(t, "app/lib.egg", `(import "more.egg")`, "app/more.egg", "(relation near ())", "more.egg", "(relation far ())", "app/app/gone.egg", "")
	e.edit("app/main.egg", "(include \"lib.egg\") (near)\n(far)")
	e.wantMarks("app/main.egg", "error app/main.egg:2:far ")
	e.edit("app/main.egg", `(import "gone.egg")`)
	e.wantMarks("app/main.egg", "error app/main.egg:1:")
}

func TestAProgramLooksInItsOwnWorkspaceFolderFirst(t *testing.T) {
	e := connect(t, engine.Config{}, "a/lib.egg", "(relation a ())", "a/more.egg", "", "b/lib.egg", "(relation b ())")
	params := &protocol.InitializeParams{}
	params.WorkspaceFolders = protocol.NewNullable([]protocol.WorkspaceFolder{{URI: e.id("a").URI}, {URI: e.id("b").URI}})
	must(e.Initialize(e.Context(), params))
	e.edit("b/main.egg", `(include "lib.egg") (include "more.egg") (a) (b)`)
	e.wantMarks("b/main.egg", "error b/main.egg:1:a ")
}

func TestSavedFilesAreReadInTheirEncodings(t *testing.T) {
	wide := "\xFF\xFE"
	for _, unit := range utf16.Encode([]rune("; é\r\n(relation größe (i64))")) {
		wide += string([]byte{byte(unit), byte(unit >> 8)})
	}
	e := start(t, "wide.egg", wide, "latin.egg", "\n(extract \"\xE9\")")
	e.edit("a.egg", `(include "wide.egg") (größe 1)`)
	hover := must(e.Hover(e.Context(), &protocol.HoverParams{TextDocumentPositionParams: e.at("a.egg", "(‸größe")}))
	e.want(hover.Contents.(*protocol.MarkupContent).Value, "relation größe (i64)\n\né")
	e.edit("b.egg", `(include "latin.egg") (extract $x)`)
	e.wantMarks("latin.egg", "is not UTF-8")
}

func TestTheSettingsReachTheCheck(t *testing.T) {
	e := connect(t, engine.Config{Dialect: engine.Dialect3, Memory: 2 << 20}).initialize()
	e.edit("a.egg", "(relation r (i64)) (for ((r x)) ())")
	e.wantMarks("a.egg", "error a.egg:1:")
	e.edit("a.egg", strings.Repeat("(extract 1)", 100_000))
	e.wantMarks("a.egg", "error a.egg:1: the program cannot be checked: ")
}

func TestHover(t *testing.T) {
	e := project(t)
	for _, c := range [][3]string{
		{"main.egg", `"é😀") (‸Num 2)`, "main.egg:3:Num constructor Num (i64) Math\n\na constant"},
		{"main.egg", "(Add‸ (", "main.egg:3:Add constructor Add (Math Math) Math\n\nThe sum of two."},
		{"main.egg", "Grö‸ße", "main.egg:3:Größe constructor Größe (String) Math"},
		{"main.egg", "extract $‸e", "main.egg:5:$e global $e: Math"},
		{"main.egg", "run f‸old", "main.egg:4:fold ruleset fold"},
		{"lib/types.egg", "size (Ma‸th)", "lib/types.egg:10:Math sort Math\n\nAn arithmetic expression,\nof *any* size."},
		{"lib/types.egg", "‸old new", "lib/types.egg:10:old variable old: i64"},
		{"lib/rules.egg", "(+ a ‸b)", "lib/rules.egg:1:b variable b: i64"},
		{"lib/rules.egg", "(‸+ a b)", "lib/rules.egg:1:+ primitive + (i64 i64) i64"},
		{"lib/rules.egg", "(size ‸f)", "lib/rules.egg:2:f variable f: Math"},
		{"main.egg", `"é‸😀"`, ""},
	} {
		got := ""
		if hover := must(e.Hover(e.Context(), &protocol.HoverParams{TextDocumentPositionParams: e.at(c[0], c[1])})); hover != nil {
			got = e.show(e.id(c[0]).URI, *hover.Range) + " " + hover.Contents.(*protocol.MarkupContent).Value
		}
		e.want(got, c[2])
	}
}

func (e *editor) definition(name, piece string) string {
	found, _ := must(e.Definition(e.Context(), &protocol.DefinitionParams{TextDocumentPositionParams: e.at(name, piece)})).(protocol.LocationSlice)
	return e.showAll(found)
}

func (e *editor) references(name, piece string, declaration bool) string {
	params := &protocol.ReferenceParams{TextDocumentPositionParams: e.at(name, piece), Context: protocol.ReferenceContext{IncludeDeclaration: declaration}}
	return e.showAll(must(e.References(e.Context(), params)))
}

func TestDefinitionsAndReferencesCrossIncludes(t *testing.T) {
	e := project(t, "tests/other.egg", `(include "./lib/types.egg") (Größe "x")`, "apart.egg", "(datatype M (Größe))")
	e.want(e.definition("lib/rules.egg", "(‸Größe"), "lib/types.egg:8:Größe")
	e.want(e.definition("lib/rules.egg", "(size ‸f)"), "lib/rules.egg:2:f")
	e.want(e.definition("main.egg", "lib/‸rules"), "lib/rules.egg:1:")
	e.want(e.definition("lib/rules.egg", "(‸+ a"), "")
	e.want(e.references("main.egg", "(‸Größe", true), "lib/rules.egg:2:Größe lib/types.egg:8:Größe main.egg:3:Größe tests/other.egg:1:Größe")
	e.want(e.references("lib/types.egg", "ruleset ‸fold", false), "lib/rules.egg:1:fold lib/rules.egg:2:fold main.egg:4:fold")
	e.want(e.references("lib/rules.egg", "(Num ‸a)", true), "lib/rules.egg:1:a lib/rules.egg:1:a")
	highlights := must(e.DocumentHighlight(e.Context(), &protocol.DocumentHighlightParams{TextDocumentPositionParams: e.at("lib/rules.egg", "(= ‸e")}))
	if len(highlights) != 3 || e.show(e.id("lib/rules.egg").URI, highlights[2].Range) != "lib/rules.egg:2:e" {
		t.Errorf("got %v", highlights)
	}

	e.edit("main.egg", mainProgram+"(rule ((= x (Add y y)) (size \n")
	e.want(e.definition("main.egg", "(‸size"), "lib/types.egg:10:size")
	e.edit("scopes.egg", "(push) (let $x 1) (extract $x) (pop)\n(let $x 2)\n(extract $x) ;")
	e.want(e.references("scopes.egg", "‸$x) ;", true), "scopes.egg:2:$x scopes.egg:3:$x")
}

// rename returns the new texts of the files that change, or the error.
func (e *editor) rename(name, piece, to string) string {
	edit, err := e.Rename(e.Context(), &protocol.RenameParams{TextDocumentPositionParams: e.at(name, piece), NewName: to})
	if err != nil {
		return err.Error()
	}
	var texts []string
	for _, document := range slices.Sorted(maps.Keys(edit.Changes)) {
		texts = append(texts, e.applied(e.nameOf(document), edit.Changes[document]))
	}
	return strings.Join(texts, "|")
}

func TestRename(t *testing.T) {
	e := project(t)
	e.want(e.rename("main.egg", "(‸Größe", "Var"), strings.ReplaceAll(rules+"|"+types+"|"+mainProgram, "Größe", "Var"))
	e.want(e.rename("lib/rules.egg", "(size ‸f)", "sum"), strings.NewReplacer("= f", "= sum", "size f", "size sum").Replace(rules))
	e.want(e.rename("lib/rules.egg", `"s‸um"`, "add up"), strings.Replace(rules, "sum", "add up", 1))
	prepared := must(e.PrepareRename(e.Context(), &protocol.PrepareRenameParams{TextDocumentPositionParams: e.at("main.egg", "(extract $‸e")}))
	e.want(prepared.(*protocol.PrepareRenamePlaceholder).Placeholder, "$e")

	const functions = `(datatype E (Wrap E) (Leaf)) (sort F (UnstableFn (E) E)) (let $f (unstable-fn "Wrap")) ; Wrap`
	e.edit("functions.egg", functions)
	e.want(e.rename("functions.egg", "(‸Wrap", "Box"), strings.Replace(functions, "Wrap", "Box", 2))

	const scope = "(push) (datatype E (Leaf)) (sort V (Vec E)) (extract (vec-of (Leaf))) (pop)\n"
	e.edit("scopes.egg", scope+scope)
	e.want(e.rename("scopes.egg", "‸E (Leaf)", "T"), strings.ReplaceAll(scope, "E", "T")+scope)
}

func TestARenameThatWouldChangeTheMeaningIsRefused(t *testing.T) {
	e := project(t)
	for _, c := range [][4]string{
		{"lib/rules.egg", "(Num ‸a)", "b", "the name b is taken"},
		{"lib/rules.egg", "(Num ‸a)", "_", "would have an error"},
		{"main.egg", "(‸Größe", "Num", "would have an error"},
		{"main.egg", "(‸Größe", "two words", "cannot be a name"},
		{"main.egg", "(‸Größe", "12", "cannot be a name"},
		{"main.egg", "(‸Größe", "", "cannot be a name"},
		{"lib/rules.egg", "(‸+ a", "plus", "no name here"},
		{"lib/types.egg", "‸old new", "older", "no name here"},
		{"main.egg", "(ex‸tract", "get", "no name here"},
	} {
		if got := e.rename(c[0], c[1], c[2]); !strings.Contains(got, c[3]) {
			t.Errorf("renaming %s to %q gives %s, want %s", c[1], c[2], got, c[3])
		}
	}
	if _, err := e.PrepareRename(e.Context(), &protocol.PrepareRenameParams{TextDocumentPositionParams: e.at("lib/types.egg", "‸i64")}); err == nil {
		t.Error("a built-in sort can be renamed")
	}
}

func TestRenamingJoinsTheDeclarationsThatASharedFileUses(t *testing.T) {
	const program = `(relation edge (i64)) (include "shared.egg")`
	e := start(t, "a.egg", program, "b.egg", program+" (edge 2)", "shared.egg", "(edge 1)")
	e.want(e.rename("a.egg", "‸edge", "arc"), strings.ReplaceAll(program+"|"+program+" (edge 2)|(edge 1)", "edge", "arc"))
	e.want(e.definition("shared.egg", "‸edge"), "a.egg:1:edge b.egg:1:edge")
}

func TestCompletionInHalfTypedForms(t *testing.T) {
	e := project(t)
	for _, c := range []struct{ typed, has, lacks string }{
		{`(Größe "😀") (rewrite (Ad‸`, "Add Num size rewrite vec-of + ", "Math $e fold later"},
		{"(‸)", "Add check", "$e"},
		{"(rewrite (Add left (Num count)) (Add le‸", "left count $e", "le a Add"},
		{"(rule ((= total (size x))) ((set (size x) ‸)))", "total x", "size"},
		{"(extract $‸)", "$e", "Add a $later"},
		{"(rewrite (Num 1) (Num 2) :ru‸", ":ruleset :when", "fold"},
		{"(rewrite (Num 1) (Num 2) :ruleset ‸", "fold", "$e Add"},
		{"(run-schedule (saturate (run f‸", "fold", "size"},
		{"(print-size ‸", "Add size", "+"},
		{"(function cost (‸", "Math i64", "Add"},
		{"(function cost (Math) ‸", "Math i64 Vec", "$e"},
		{"(function cost (Math) i64 :merge (‸", "min", "Math"},
		{"(primitive twice (i64) i64 (‸", "+", "Math"},
		{"(datatype Tree (Node Math T‸", "Tree Math", "Add"},
		{"(datatype Tree (N‸", "", "Num Math"},
		{"(relation ‸", "", "Math"},
		{"(extract 1) ; (A‸", "", "Add"},
		{`(Größe "(A‸")`, "", "Add"},
	} {
		typed := strings.Replace(c.typed, "‸", "", 1)
		e.edit("main.egg", mainProgram+typed+"\n(relation later ())\n(let $later 1)\n")
		items, _ := must(e.Completion(e.Context(), &protocol.CompletionParams{TextDocumentPositionParams: e.at("main.egg", "$e)\n"+c.typed)})).(protocol.CompletionItemSlice)
		labels := map[string]protocol.CompletionItem{}
		for _, item := range items {
			labels[item.Label] = item
		}
		for _, word := range strings.Fields(c.has + " " + c.lacks) {
			if _, has := labels[word]; has != slices.Contains(strings.Fields(c.has), word) {
				t.Errorf("%s is wrongly offered or left out in %s", word, c.typed)
			}
		}
		if add := labels["Add"]; strings.HasSuffix(c.typed, "(Ad‸") {
			detail, _ := add.Detail.Get()
			e.want(fmt.Sprint(e.show(e.id("main.egg").URI, add.TextEdit.(*protocol.TextEdit).Range), detail, add.Documentation), "main.egg:6:Ad(Math Math) MathThe sum of two.")
		}
	}
}

func TestSymbols(t *testing.T) {
	e := project(t)
	var describe func([]protocol.DocumentSymbol) string
	describe = func(symbols []protocol.DocumentSymbol) (text string) {
		for _, s := range symbols {
			text += fmt.Sprintf("[%s %d-%d%s]", s.Name, s.Range.Start.Line+1, s.Range.End.Line+1, describe(s.Children))
		}
		return text
	}
	for name, want := range map[string]string{
		"lib/types.egg": "[Math 4-8[Num 5-5][Add 7-7][Größe 8-8]][fold 9-9][size 10-10]", "lib/rules.egg": "[sum 1-1]", "main.egg": "[$e 3-3]",
	} {
		e.want(describe(must(e.DocumentSymbol(e.Context(), &protocol.DocumentSymbolParams{TextDocument: e.id(name)})).(protocol.DocumentSymbolSlice)), want)
	}
	e.open("main.egg")
	var found []protocol.Location
	for _, s := range must(e.Symbols(e.Context(), &protocol.WorkspaceSymbolParams{Query: "UM"})).(protocol.SymbolInformationSlice) {
		found = append(found, s.Location)
	}
	e.want(e.showAll(found), "lib/rules.egg:1:sum lib/types.egg:5:Num")
}

func (e *editor) tokens(name string) string {
	var shown []string
	var at protocol.Position
	for t := range slices.Chunk(must(e.SemanticTokensFull(e.Context(), &protocol.SemanticTokensParams{TextDocument: e.id(name)})).Data, 5) {
		if at.Line += t[0]; t[0] > 0 {
			at.Character = 0
		}
		at.Character += t[1]
		text := strings.SplitN(e.show(e.id(name).URI, protocol.Range{Start: at, End: protocol.Position{Line: at.Line, Character: at.Character + t[2]}}), ":", 3)[2]
		shown = append(shown, text+"="+legend.TokenTypes[t[3]]+[]string{"", "!", "'"}[t[4]])
	}
	return strings.Join(shown, " ")
}

func TestSemanticTokens(t *testing.T) {
	e := start(t)
	e.edit("a.egg", "(relation simplify (String f64)) ; 😀\r\n(simplify \"😀\r\n\r\né\" 1.5)\n(rule ((simplify s x) (< x 2.0)) () :naive) (unknown)")
	e.want(e.tokens("a.egg"), `relation=keyword simplify=function! String=type' f64=type' ; 😀=comment simplify=function "😀=string é"=string 1.5=number `+
		`rule=keyword simplify=function s=parameter! x=parameter! <=operator' x=parameter 2.0=number :naive=property`)
}

func TestFormatting(t *testing.T) {
	e := start(t)
	for text, want := range map[string]string{
		"(a)\n(b \"😀\"  1)(c)\n(d)\n": "(a)\n(b \"😀\" 1)\n(c)\n(d)\n",
		"(a)\r\n( é )":                "(a)\r\n(é)\r\n",
		"\n\n(a)\n":                   "(a)\n",
		"(a)\n":                       "(a)\n",
		"( a )\n(b":                   "( a )\n(b",
	} {
		e.edit("a.egg", text)
		e.want(e.applied("a.egg", must(e.Formatting(e.Context(), &protocol.DocumentFormattingParams{TextDocument: e.id("a.egg")}))), want)
	}
}

func TestEveryRequestIsAnsweredAtEachKeystroke(t *testing.T) {
	e := start(t)
	typed := types + rules + `(include "a.egg") (sort V (Vec Math)) (datatype* (A (B C)) (C (D))) (let $v (vec-of (Num 1))) (for ((Num n)) ((Num 2)))`
	for end := range typed {
		// The rest of the text follows what is being typed, as it does when one edits.
		e.edit("a.egg", typed[:end]+"\n(extract 1)")
		at := e.at("a.egg", typed[:end]+"‸")
		must(e.Hover(e.Context(), &protocol.HoverParams{TextDocumentPositionParams: at}))
		must(e.Completion(e.Context(), &protocol.CompletionParams{TextDocumentPositionParams: at}))
		must(e.Definition(e.Context(), &protocol.DefinitionParams{TextDocumentPositionParams: at}))
		must(e.References(e.Context(), &protocol.ReferenceParams{TextDocumentPositionParams: at}))
		outline, _ := must(e.DocumentSymbol(e.Context(), &protocol.DocumentSymbolParams{TextDocument: e.id("a.egg")})).(protocol.DocumentSymbolSlice)
		for _, s := range outline {
			// VS Code drops an outline in which a name lies outside its declaration.
			if !strings.Contains(e.show(at.TextDocument.URI, s.Range), s.Name) || !strings.HasSuffix(e.show(at.TextDocument.URI, s.SelectionRange), ":"+s.Name) {
				t.Fatalf("the symbol %+v is misplaced in %s", s, typed[:end])
			}
		}
		if !strings.HasPrefix(e.tokens("a.egg"), "extract=keyword") && end > len("(extract") {
			t.Fatalf("the tokens are lost in %s", typed[:end])
		}
	}
}

func wantCode(t *testing.T, err error, code jsonrpc2.Code) {
	t.Helper()
	if failure, ok := errors.AsType[*jsonrpc2.Error](err); !ok || failure.Code != code {
		t.Errorf("got %v, want the code %d", err, code)
	}
}

func TestTheLifeCycleAndWrongMessages(t *testing.T) {
	e := connect(t, engine.Config{})
	hover := &protocol.HoverParams{TextDocumentPositionParams: protocol.TextDocumentPositionParams{TextDocument: e.id("a.egg"), Position: protocol.Position{Line: 99, Character: 99}}}
	_, err := e.Hover(e.Context(), hover)
	wantCode(t, err, -32002)
	_, err = e.initialize().Hover(e.Context(), hover)
	wantCode(t, err, -32803)
	_, err = e.CodeLens(e.Context(), &protocol.CodeLensParams{TextDocument: e.id("a.egg")})
	wantCode(t, err, jsonrpc2.MethodNotFound)
	must(0, e.conn.Notify(e.Context(), "$/unknown", map[string]int{}))
	must(0, e.conn.Notify(e.Context(), protocol.MethodTextDocumentDidOpen, map[string]int{"textDocument": 1}))
	must(0, e.conn.Notify(e.Context(), protocol.MethodCancelRequest, map[string]bool{"id": true}))
	e.edit("a.egg", "(extract 1)")
	if got := must(e.Hover(e.Context(), hover)); got != nil {
		t.Errorf("got %v", got)
	}
	must(0, e.Shutdown(e.Context()))
	_, err = e.Hover(e.Context(), hover)
	wantCode(t, err, jsonrpc2.InvalidRequest)
	must(0, e.Exit(e.Context()))
	must(0, <-e.ended)
}

func TestToExitWithoutShutdownIsAFailure(t *testing.T) {
	e := start(t)
	must(0, e.Exit(e.Context()))
	if err := <-e.ended; !errors.Is(err, errNoShutdown) {
		t.Errorf("got %v", err)
	}
}
