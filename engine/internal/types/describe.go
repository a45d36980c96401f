package types

import (
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// These functions put sorts and signatures into the words of a message.

// Plural counts something: "1 sort", "2 sorts".
func Plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(n) + " " + noun + "s"
}

// Article gives a sort's name after "a" or "an".
func Article(sort *value.Sort) string {
	initials := "AEIOaeio"
	if len(sort.Name) == 1 {
		initials = "AEFHILMNORSX" // a letter is read by its name
	}
	if sort == value.F64 || strings.ContainsRune(initials, rune(sort.Name[0])) {
		return "an " + fault.Clip(sort.Name)
	}
	return "a " + fault.Clip(sort.Name)
}

// DescribeSorts prints a list of sorts, with a stand-in for the nil ones.
func DescribeSorts(sorts []*value.Sort, standIn string) string {
	const most = 32
	var names []string
	for _, sort := range sorts[:min(len(sorts), most)] {
		if sort == nil {
			names = append(names, standIn)
		} else {
			names = append(names, fault.Clip(sort.Name))
		}
	}
	if len(sorts) > most {
		names = append(names, "…")
	}
	return "(" + strings.Join(names, " ") + ")"
}

// DescribeFunc gives a table's name and signature.
func DescribeFunc(f *Func) string {
	text := fault.Clip(f.Name) + " " + DescribeSorts(f.Inputs, "")
	if f.Output.Relation {
		return text
	}
	return text + " " + fault.Clip(f.Output.Name)
}

// DescribeInstance gives an overload's signature.
func DescribeInstance(p *prim.Instance) string {
	inputs := DescribeSorts(slices.Concat(p.In, p.Repeated), "A")
	if len(p.Repeated) > 0 {
		inputs = strings.TrimSuffix(inputs, ")") + "…)"
	}
	return inputs + " " + strings.Trim(DescribeSorts([]*value.Sort{p.Out}, "A"), "()")
}

// DescribeInstances lists the signatures of the first few overloads.
func DescribeInstances(instances []*prim.Instance) string {
	const most = 8
	var texts []string
	for _, p := range instances[:min(len(instances), most)] {
		texts = append(texts, DescribeInstance(p))
	}
	if len(instances) > most {
		texts = append(texts, "…")
	}
	return strings.Join(texts, ", ")
}

// DescribeContainer gives the shape of a container sort, such as (Vec i64). It returns "" for any other sort.
func DescribeContainer(sort *value.Sort) string {
	if last := len(sort.Params) - 1; sort.Kind == value.KindFn {
		return "(UnstableFn " + DescribeSorts(sort.Params[:last], "") + " " + fault.Clip(sort.Params[last].Name) + ")"
	}
	for _, name := range []string{"Vec", "Set", "Map", "MultiSet", "Pair", "Maybe"} {
		if kind, _, _ := value.ContainerKind(name); kind == sort.Kind {
			return "(" + name + " " + DescribeSorts(sort.Params, "")[1:]
		}
	}
	return ""
}
