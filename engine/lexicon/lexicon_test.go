package lexicon

import (
	"fmt"
	"slices"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/value"
)

func TestAnyTextHasTokens(t *testing.T) {
	for text, want := range map[string]string{
		"(f\u00A0größe\"x \"a\\\";\")) ; (c\r\n:x": `[0"(" 2"f" 2"größe\"x" 3"\"a\\\";\"" 1")" 1")" 4"; (c" 2":x"]`,
		"(\"open\n(\\": `[0"(" 3"\"open\n(\\"]`,
		"\xFF;":        `[2"\xff" 4";"]`,
		" ":            `[]`,
	} {
		var got []string
		for token := range Tokens(text) {
			got = append(got, fmt.Sprintf("%d%q", token.Kind, text[token.Start:token.End]))
		}
		if fmt.Sprint(got) != want {
			t.Errorf("%q has the tokens %s, want %s", text, got, want)
		}
	}
}

func TestNamesAndStrings(t *testing.T) {
	for text, want := range map[string]bool{
		"a": true, "$e": true, "+": true, "größe?": true, "1st": true,
		"": false, "a b": false, "a ": false, "a;": false, "(a)": false, "a)": false, `"a"`: false,
		":name": false, "1": false, "-1.5": false, "0xFF": false, "true": false, "\xFF": false,
	} {
		if IsName(text) != want {
			t.Errorf("IsName(%q) is not %v", text, want)
		}
	}
	if content, ok := Unquote(`"a\\b\"\n"`); !ok || content != "a\\b\"\n" {
		t.Errorf("got %q and %v", content, ok)
	}
	for _, text := range []string{`"a`, `a`, `"\q"`, `"a" "b"`} {
		if _, ok := Unquote(text); ok {
			t.Errorf("%s is taken for a string", text)
		}
	}
}

func TestTheExtendedLanguageHasMoreWords(t *testing.T) {
	names := func(extended bool) (words []string) {
		for _, p := range Primitives(extended) {
			words = append(words, p.Name)
		}
		return slices.Concat(words, Keywords(extended), Options(extended), Sorts(extended))
	}
	for word, want := range map[string][2]bool{
		"rewrite": {true, true}, "saturate": {true, true}, ":when": {true, true}, "i64": {true, true}, "vec-of": {true, true},
		"for": {false, true}, "run-with": {false, true}, ":match-limit": {false, true}, "Rational": {false, true}, "rational": {false, true},
		"set-singleton": {false, false},
	} {
		if got := [2]bool{slices.Contains(names(false), word), slices.Contains(names(true), word)}; got != want {
			t.Errorf("%s is in the dialects %v, want %v", word, got, want)
		}
	}
	if !Reserved("rule") || Reserved("for") || Reserved("saturate") {
		t.Error("other words are reserved")
	}
}

func TestEachKindOfContainerIsListed(t *testing.T) {
	kinds := map[value.Kind]bool{}
	for _, name := range Sorts(true) {
		if kind, _, ok := value.ContainerKind(name); ok {
			kinds[kind] = true
		}
	}
	if len(kinds) != 7 || len(Sorts(true)) != len(kinds)+len(value.Builtin()) {
		t.Errorf("got %v", Sorts(true))
	}
}
