package resolve

import (
	"strings"

	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Much that is unknown here has a meaning in some other language.

// foreignSorts gives our name for what other languages call a sort. Its keys are in lower case.
var foreignSorts = spellings(map[string]string{
	"i64":        "int integer long short number num nat uint size_t isize usize i8 i16 i32 i128 u8 u16 u32 u64 u128 int32 int64 uint32 uint64",
	"f64":        "float double real decimal f32 float32 float64",
	"String":     "str &str text char symbol varchar",
	"bool":       "boolean",
	"Unit":       "void none",
	"BigInt":     "biginteger bignum",
	"BigRat":     "fraction ratio rat bigrational",
	"Vec":        "vec list array vector seq slice",
	"Set":        "set hashset btreeset",
	"Map":        "map dict dictionary hashmap btreemap",
	"MultiSet":   "multiset bag",
	"Pair":       "pair tuple",
	"Maybe":      "maybe option optional",
	"UnstableFn": "unstablefn fn func function lambda",
})

// foreignFunctions and foreignLiterals do the same for primitives and literals.
var (
	foreignFunctions = spellings(map[string]string{
		"=": "== eq", "!=": "<> /= neq", "and": "&&", "or": "||", "not": "!", "%": "mod rem", "if": "ite",
		"&, which takes no width": "bvand", "|, which takes no width": "bvor", "^, which takes no width": "bvxor",
		"bvult, with its operands swapped": "bvugt", "bvule, with its operands swapped": "bvuge",
		"bvslt, with its operands swapped": "bvsgt", "bvsle, with its operands swapped": "bvsge",
		"bvsigned": "bvsext", "bvtrunc": "bvzext",
	})
	foreignLiterals = spellings(map[string]string{"true": "true #t", "false": "false #f"})
)

func spellings(others map[string]string) map[string]string {
	ours := map[string]string{}
	for name, list := range others {
		for other := range strings.FieldsSeq(list) {
			ours[other] = name
		}
	}
	return ours
}

// foreignSort returns our name for a sort such as int or List<int>, or "", and whether it is a container.
func foreignSort(name string) (ours string, container bool) {
	if end := strings.IndexAny(name, "<["); end > 0 {
		name = name[:end]
	}
	ours = foreignSorts[strings.ToLower(name)]
	_, _, container = value.ContainerKind(ours)
	return ours, container
}

// containerExample returns the declaration of a container sort.
func containerExample(container string) string {
	kind, params, _ := value.ContainerKind(container)
	if kind == value.KindFn {
		return "(sort NAME (" + container + " (SORT…) SORT))"
	}
	return "(sort NAME (" + container + strings.Repeat(" SORT", params) + "))"
}

// foreignHint is for an unknown sort, function or variable whose name another language would have known.
func foreignHint(what, name string) string {
	ours := ""
	switch what {
	case "sort":
		var container bool
		if ours, container = foreignSort(name); container {
			return "declare a container as " + containerExample(ours) + ", and then use its NAME"
		}
	case "function":
		ours = foreignFunctions[strings.ToLower(name)]
	case "variable":
		if hint := numberHint(name); hint != "" {
			return hint
		} else if syntax.LooksNumeric(name) {
			return noNumber
		}
		ours = foreignLiterals[strings.ToLower(name)]
	}
	if ours == "" {
		return ""
	}
	return "did you mean " + ours + "?"
}
