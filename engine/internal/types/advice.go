package types

import (
	"fmt"
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// This file turns what the checker knows at an error into advice on what to write instead.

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
	foreignFunctions = spellings(map[string]string{"=": "== eq", "!=": "<> /= neq", "and": "&&", "or": "||", "not": "!", "%": "mod rem"})
	foreignLiterals  = spellings(map[string]string{"true": "true #t", "false": "false #f"})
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
		if i, ok := syntax.MachineInt(name); ok {
			return fmt.Sprint("for the number, write ", i, ", or use --dialect auto")
		}
		ours = foreignLiterals[strings.ToLower(name)]
	}
	if ours == "" {
		return ""
	}
	return "did you mean " + ours + "?"
}

// callHint is for a name that is not a value. If it is a table's or a primitive's, the hint says how to call it.
func (k *checker) callHint(name *syntax.Node) string {
	switch f := k.lookup(name.Text()).fn; {
	case name.Kind != syntax.Symbol || k.isValue(name.Text()):
	case f != nil && len(f.Inputs) == 0:
		return "did you mean (" + name.Brief() + ")?"
	case f != nil:
		return "a call needs parentheses: (" + name.Brief() + " " + describeSorts(f.Inputs, "")[1:]
	case len(k.primitives(name.Text())) > 0:
		return "a call needs parentheses: (" + name.Brief() + " …)"
	}
	return ""
}

// hiddenHint is for a call that does not fit a table, in case a primitive of the same name was meant.
func (k *checker) hiddenHint(name string) string {
	if k.lookup(name).fn == nil || len(k.primitives(name)) == 0 {
		return ""
	}
	return "the program's own " + name + " hides the primitive; rename it to use both"
}

// arityHint is for a call of f with the wrong number of arguments.
func (k *checker) arityHint(f *Func, args []syntax.Node) string {
	hint := "it is declared as " + describeFunc(f)
	if hidden := k.hiddenHint(f.Name); hidden != "" {
		return hint + "; " + hidden
	}
	for i := 0; i < len(args) && len(args) > len(f.Inputs); i++ {
		k.scratch.Tick()
		if call := k.callHint(&args[i]); call != "" {
			return hint + "; " + call
		}
	}
	return hint
}

// ruleWord returns the word that begins the rule being checked, or "" outside a rule.
func (k *checker) ruleWord() string {
	if k.rule == nil {
		return ""
	}
	return k.rule.Form().Head()
}

func (k *checker) inRewrite() bool { return k.ruleWord() == "rewrite" || k.ruleWord() == "birewrite" }

// readHint is for a primitive that reads the database where that is not allowed.
func (k *checker) readHint() string {
	switch {
	case k.inRewrite():
		return syntax.AsNaiveRule
	case k.rule != nil:
		return "add :naive to the rule"
	}
	return "only a command or a :naive rule can read it"
}

// lookupToday says how today's egglog gets a function's value into the actions of the rule being checked.
func (k *checker) lookupToday() string {
	if k.inRewrite() {
		return "the lookup in a condition, as in :when ((= v (f x)))"
	}
	return "the lookup in the query, or :naive on the rule"
}

// sides names the side of a rewrite that the rule being checked matches, and the one that it builds.
func (k *checker) sides() (matched, built string) {
	if k.rule.Reversed {
		return "right", "left"
	}
	return "left", "right"
}

// oneWayHint is for a birewrite that cannot run in the direction being checked.
func (k *checker) oneWayHint() string {
	matched, built := k.sides()
	return "birewrite also runs from " + matched + " to " + built + "; for the other direction alone, write (rewrite " +
		k.rule.Actions[0].Right.Brief() + " " + k.rule.Query[0].Right.Brief() + ")"
}

// ungrounded raises the error for a variable of a query, in register r, to which matching gives no value.
func (k *checker) ungrounded(r Reg) {
	n, r := k.regs[r].node, k.leader(r)
	message, hint := "nothing in the query gives "+n.Brief()+" a value", "use it as an argument of a constructor, relation or function"
	user := slices.IndexFunc(k.patterns, func(s step) bool {
		return slices.ContainsFunc(k.argsOf(&s), func(arg Reg) bool { return k.leader(arg) == r })
	})
	switch {
	case k.inRewrite() && k.rule.Query[0].Right == n && n.Kind == syntax.Symbol:
		matched, _ := k.sides()
		message = "the " + matched + " side is only the variable " + n.Brief() + ", and a pattern needs a constructor to match"
		hint = "put " + n.Brief() + " inside a constructor, or bind it with a relation in :when"
	case user >= 0:
		p := k.patterns[user].prim
		message += ": " + p.Name + " is a primitive, which computes its result and cannot be matched as a pattern"
		hint = patternHint(p, n.Brief())
	}
	// The facts of :when follow both sides in the text, and are the same in both directions.
	if k.ruleWord() == "birewrite" && (len(k.rule.Query) == 1 || n.Offset < k.rule.Query[1].Form.Offset) {
		hint = k.oneWayHint()
	}
	fault.RaiseHint(fault.Invalid, k.at(n), hint, "%s", message)
}

// patternHint says how to do without matching the primitive p, in which the variable x stands.
func patternHint(p *prim.Instance, x string) string {
	if p.Out == nil || p.Out == value.Unit {
		return "bind " + x + " with a constructor, relation or function as well"
	}
	const whole = "match the whole with a variable v, and take it apart with "
	switch p.Out.Kind {
	case value.KindVec:
		return whole + "facts such as (= 2 (vec-length v)) and (= " + x + " (vec-get v 0))"
	case value.KindSet:
		return whole + "set-length, set-get and set-contains"
	case value.KindMap:
		return whole + "map-get and map-contains"
	case value.KindMultiSet:
		return whole + "multiset-pick, multiset-count and multiset-remove"
	case value.KindPair:
		return whole + "(pair-first v) and (pair-second v)"
	case value.KindMaybe:
		return whole + "(= " + x + " (maybe-unwrap v))"
	case value.KindBigRat, value.KindRational:
		return whole + "(numer v) and (denom v), or compute " + x + " from v"
	default:
		return "bind " + x + " with a constructor, relation or function, or match the result with a variable v and compute " + x + " from v"
	}
}
