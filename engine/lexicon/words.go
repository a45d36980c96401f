// Package lexicon has the words of the language, and splits text into tokens. It is for editors and other tools.
package lexicon

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// These begin a part of a command, and so are not in the parser's table of commands.
const (
	standardParts = "repeat saturate seq"
	extendedParts = "back-off count eval if let* maximum minimum not-exists run-with set-cost sum unstable-fresh!"
)

// Keywords returns, in order, the words that begin a command, an action or a schedule. Here and in the other
// functions, extended adds what the dialect auto has beyond egglog 3.0.
func Keywords(extended bool) []string {
	return merge(append(syntax.Keywords(extended), strings.Fields(standardParts)...), extended, extendedParts)
}

// Reserved reports whether a word can begin a command even in a program that has declared a table of that name.
func Reserved(word string) bool { return syntax.KeepsItsMeaning(word) }

const (
	standardOptions = ":cost :file :merge :mode :naive :name :no-decomp :no-merge :ruleset :subsume :unextractable :unsafe-seminaive :until :when"
	extendedOptions = ":ban-length :cost-by :dag :default :delimiter :extractor :header :hold-matches :match-limit :node-limit :variants"
)

// Options returns, in order, the options of all commands. It leaves out those that begin with :internal.
func Options(extended bool) []string {
	return merge(strings.Fields(standardOptions), extended, extendedOptions)
}

// Sorts returns, in order, the names of the built-in sorts and of the kinds of container.
func Sorts(extended bool) []string {
	names := strings.Fields("Map MultiSet Pair Set UnstableFn Vec")
	for _, sort := range value.Builtin() {
		if extended || sort != value.Rational {
			names = append(names, sort.Name)
		}
	}
	return merge(names, extended, "Maybe")
}

func merge(words []string, extended bool, additions string) []string {
	if extended {
		words = append(words, strings.Fields(additions)...)
	}
	slices.Sort(words)
	return slices.Compact(words)
}

// Primitive is one overload of a built-in primitive.
type Primitive struct {
	Name string
	// Signature is as in docs/language.md, such as "i64 i64 -> i64".
	Signature string
}

// Primitives returns the built-in primitives, without those that only old programs use.
func Primitives(extended bool) (all []Primitive) {
	for _, def := range prim.All(extended) {
		if old, _ := def.Retired(); old == "" {
			all = append(all, Primitive{def.Name, def.Signature})
		}
	}
	return all
}
