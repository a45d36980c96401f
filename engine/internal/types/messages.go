package types

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(n) + " " + noun + "s"
}

func ordinal(i int) string {
	if words := []string{"first", "second", "third", "fourth", "fifth"}; i < len(words) {
		return "its " + words[i] + " argument"
	}
	return "argument " + strconv.Itoa(i+1)
}

func article(sort *value.Sort) string {
	initials := "AEIOaeio"
	if len(sort.Name) == 1 {
		initials = "AEFHILMNORSX" // a letter is read by its name
	}
	if sort == value.F64 || strings.ContainsRune(initials, rune(sort.Name[0])) {
		return "an " + fault.Clip(sort.Name)
	}
	return "a " + fault.Clip(sort.Name)
}

// describeSorts prints a list of sorts, with a stand-in for the nil ones.
func describeSorts(sorts []*value.Sort, standIn string) string {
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

func describeFunc(f *Func) string {
	text := fault.Clip(f.Name) + " " + describeSorts(f.Inputs, "")
	if f.Output.Relation {
		return text
	}
	return text + " " + fault.Clip(f.Output.Name)
}

func describeInstance(p *prim.Instance) string {
	inputs := describeSorts(slices.Concat(p.In, p.Repeated), "A")
	if len(p.Repeated) > 0 {
		inputs = strings.TrimSuffix(inputs, ")") + "…)"
	}
	return inputs + " " + strings.Trim(describeSorts([]*value.Sort{p.Out}, "A"), "()")
}

func describeInstances(instances []*prim.Instance) string {
	const most = 8
	var texts []string
	for _, p := range instances[:min(len(instances), most)] {
		texts = append(texts, describeInstance(p))
	}
	if len(instances) > most {
		texts = append(texts, "…")
	}
	return strings.Join(texts, ", ")
}

func describeNode(n *syntax.Node) string {
	if n.Is(syntax.RootName) {
		return "the left side"
	}
	return n.Brief()
}

func (k *checker) wrongArgument(call *syntax.Node, i int, want *value.Sort, r Reg) {
	arg, wanting := &call.Args()[i], fmt.Sprintf("%s takes %s as %s", call.Items()[0].Brief(), article(want), ordinal(i))
	if hint := k.hiddenHint(call.Head()); hint != "" && !k.lookup(call.Head()).fn.Slotted {
		fault.RaiseHint(fault.Type, k.at(arg), hint, "%s, but %s is %s", wanting, arg.Brief(), article(k.sortOf(r)))
	}
	k.mismatch(arg, r, want, wanting)
}

// mismatch raises the error for an expression n, held in register r, that does not have the sort want. The
// message starts with wanting, which says what asks for that sort.
func (k *checker) mismatch(n *syntax.Node, r Reg, want *value.Sort, wanting string) {
	have, hint := k.sortOf(r), ""
	if n.Kind == syntax.Int && want == value.F64 {
		hint = fmt.Sprint("did you mean ", n.Int(), ".0?")
	}
	for _, f := range k.Funcs {
		if f.Constructor && f.Output == want && len(f.Inputs) == 1 && f.Inputs[0] == have {
			hint = "did you mean (" + fault.Clip(f.Name) + " " + n.Brief() + ")?"
			break
		}
	}
	fault.RaiseHint(fault.Type, k.at(n), hint, "%s, but %s is %s", wanting, n.Brief(), article(have))
}

func (k *checker) noOverload(o *overload, s *step) {
	args := k.argsOf(s)
	have := make([]*value.Sort, len(args))
	for i, r := range args {
		have[i] = k.sortOf(r)
	}
	if p := o.candidates[0]; len(o.candidates) == 1 && p.Takes(len(args)) {
		for i, r := range args {
			if want := p.Input(i); want != nil && have[i] != nil && have[i] != want {
				k.wrongArgument(s.node, i, want, r)
			}
		}
	}
	result := ""
	if sort := k.sortOf(s.out); sort != nil {
		result = " and gives " + article(sort)
	}
	fault.RaiseHint(fault.Type, k.at(s.node), "its forms are "+describeInstances(o.candidates),
		"no form of %s takes %s%s", s.node.Head(), describeSorts(have, "?"), result)
}

func (k *checker) ambiguous(o *overload, s *step) {
	fitting := slices.DeleteFunc(slices.Clone(o.candidates), func(p *prim.Instance) bool { return !k.fits(p, s) })
	fault.RaiseHint(fault.Type, k.at(s.node), "it could be any of "+describeInstances(fitting),
		"nothing says which form of %s is meant in %s", s.node.Head(), s.node.Brief())
}

func (k *checker) unknownFunction(call *syntax.Node) {
	name := &call.Items()[0]
	if syntax.IsSchedule(name.Text()) {
		fault.RaiseHint(fault.Type, k.at(name), "as a command, write (run-schedule "+call.Brief()+")", "%s is a schedule, and not a command or a function", name.Text())
	}
	if k.lookup(name.Text()).ruleset != nil {
		fault.RaiseHint(fault.Type, k.at(name), "to run it, write (run "+name.Brief()+" N)", "%s is a ruleset, not a function", name.Brief())
	}
	if k.declaring != nil && name.Text() == k.declaring.Name.Text() {
		fault.RaiseHint(fault.Type, k.at(name), "for recursion, declare a function and rules that set it", "the primitive %s cannot call itself", name.Brief())
	}
	if name.Text() == "=" {
		fault.RaiseHint(fault.Type, k.at(name), "in an action write union or set, and to test an equality write check",
			"= is not a function: it can only be a whole fact of a query")
	}
	if replacement := syntax.Replacement(name.Text()); replacement != "" {
		fault.RaiseHint(fault.Type, k.at(name), replacement, "%s is not supported here", name.Text())
	}
	if len(prim.Defs(name.Text(), k.Extended)) == 0 && len(prim.Defs(name.Text(), true)) > 0 {
		fault.RaiseHint(fault.Type, k.at(name), syntax.AutoHint, "%s is not in egglog 3.0", name.Text())
	}
	if defs := prim.Defs(name.Text(), k.Extended); len(defs) > 0 {
		fault.RaiseHint(fault.Type, k.at(name), "declare one with sort; the primitive takes "+defs[0].Signature,
			"%s works on no sort that is declared", name.Text())
	}
	_, others := k.Extensions.Names()
	others = append(others, syntax.Keywords(false)...)
	for _, def := range prim.All(k.Extended) {
		others = append(others, def.Name)
	}
	if slices.Contains(others, name.Text()) {
		k.refuse(name, "%s is not a function, and cannot be used here", name.Text())
	}
	k.unknown(fault.Type, k.at(name), "function", name.Text(), decl.isFunction, others...)
}

func (k *checker) unbound(n *syntax.Node) {
	checkReserved(k.src, n)
	if k.ruleWord() == "birewrite" && k.lookup(n.Text()).fn == nil {
		_, built := k.sides()
		fault.RaiseHint(fault.Type, k.at(n), k.oneWayHint(), "unknown variable %s: it is only on the %s side", n.Brief(), built)
	}
	if hint := k.callHint(n); hint != "" {
		fault.RaiseHint(fault.Type, k.at(n), hint, "unknown variable %s", n.Brief())
	}
	if k.declaring != nil && n.Text()[0] != '$' && k.lookup(n.Text()).name == "" {
		fault.RaiseHint(fault.Type, k.at(n), argumentsHint(k.declaring), "unknown variable %s", n.Brief())
	}
	k.unknown(fault.Type, k.at(n), "variable", n.Text(), func(d decl) bool { return d.fn != nil && d.fn.Global },
		slices.Sorted(maps.Keys(k.vars))...)
}

// unknown reports a name that is not of the kind wanted, and suggests the nearest that is.
func (c *Catalog) unknown(kind fault.Kind, at fault.Pos, what, name string, wanted func(decl) bool, others ...string) {
	if d := c.lookup(name); d.name != "" {
		fault.Raise(kind, at, "%s is %s, not a %s", fault.Clip(name), d.what(), what)
	}
	const longest = 64
	hint, best := "", len(name)/3+1
	consider := func(candidate string) {
		if len(name) > longest || max(len(name)-len(candidate), len(candidate)-len(name)) > best {
			return
		}
		c.mem.Spend(len(name) * len(candidate) / 4)
		d := distance(strings.ToLower(name), strings.ToLower(candidate))
		if candidate == "$"+name {
			d = 0
		}
		if d < best {
			hint, best = "did you mean "+candidate+"?", d
		}
	}
	if foreign := foreignHint(what, name); foreign != "" {
		hint, best = foreign, 1 // only a name that differs in case or $ is likelier
	}
	for _, d := range c.decls {
		if wanted(d) {
			consider(d.name)
		}
	}
	for _, other := range others {
		consider(other)
	}
	fault.RaiseHint(kind, at, hint, "unknown %s %s", what, fault.Clip(name))
}

// distance counts the insertions, deletions, replacements and swaps of neighbours that turn a into b.
func distance(a, b string) int {
	before, above, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 1; i <= len(a); i++ {
		before, above, row = above, row, before
		row[0] = i
		for j := 1; j <= len(b); j++ {
			row[j] = min(above[j]+1, row[j-1]+1, above[j-1]+int(value.FromBool(a[i-1] != b[j-1])))
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], before[j-2]+1)
			}
		}
	}
	return row[len(b)]
}
