package check

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

func ordinal(i int) string {
	if words := []string{"first", "second", "third", "fourth", "fifth"}; i < len(words) {
		return "its " + words[i] + " argument"
	}
	return "argument " + strconv.Itoa(i+1)
}

func describeNode(n *syntax.Node) string {
	if n.Is(syntax.RootName) {
		return "the left side"
	}
	return n.Brief()
}

// refuseAs is refuse for an error that has a reason of its own.
func (k *Checker) refuseAs(reason, subject string, n *syntax.Node, hint, format string, args ...any) {
	k.errors.Add(fault.New(fault.Type, k.at(n), hint, format, args...).Because(reason, fault.Clip(subject)))
}

func (k *Checker) wrongArgument(call *syntax.Node, i int, want *value.Sort, r Reg) {
	hint := resolve.HiddenHint(k.catalog, call.Head())
	if hint != "" && k.catalog.Lookup(call.Head()).Slotted {
		hint = ""
	}
	if arg := &call.Args()[i]; hint == "" && call.Head() == "not" && want == value.Bool && arg.Head() != "" && k.Regs[r].InQuery {
		hint = resolve.NegationHint(k.catalog, arg)
	}
	if arg := &call.Args()[i]; k.part != nil && want == value.Bool && k.SortOf(r) == value.Unit && arg.Head() != "" {
		hint = "a test is a condition only on its own; write (if " + arg.Brief() + " true false) for a bool"
	}
	k.mismatch(&call.Args()[i], r, want, fmt.Sprintf("%s takes %s as %s", call.Items()[0].Brief(), types.Article(want), ordinal(i)), hint)
}

// mismatch reports an expression n, held in register r, that does not have the sort want. The message starts
// with wanting, which says what asks for that sort. Without a hint, it looks for one.
func (k *Checker) mismatch(n *syntax.Node, r Reg, want *value.Sort, wanting, hint string) {
	have := k.SortOf(r)
	k.scratch.Spend(len(k.catalog.Funcs))
	wrapper := slices.IndexFunc(k.catalog.Funcs, func(f *types.Func) bool {
		return f.Constructor && f.Output == want && len(f.Inputs) == 1 && f.Inputs[0] == have
	})
	switch {
	case hint != "":
	case wrapper >= 0:
		hint = "did you mean (" + fault.Clip(k.catalog.Funcs[wrapper].Name) + " " + n.Brief() + ")?"
	case n.Kind == syntax.Int && want == value.F64:
		hint = fmt.Sprint("did you mean ", n.Int(), ".0?")
	}
	k.refuseAs(fault.SortMismatch, "", n, hint, "%s, but %s is %s", wanting, n.Brief(), types.Article(have))
	if n.IsName() && !k.Regs[r].IsConst { // the mistake may have been at the variable's first use, and then all others would be blamed
		k.Regs[r].sort, k.root(r).sort = Unknown, Unknown
	}
}

func (k *Checker) noOverload(o *overload, s *Step) {
	args := k.Args(s)
	have := make([]*value.Sort, len(args))
	for i, r := range args {
		have[i] = k.SortOf(r)
	}
	if p := o.candidates[0]; len(o.candidates) == 1 && p.Takes(len(args)) {
		for i, r := range args {
			if want := p.Input(i); want != nil && have[i] != nil && have[i] != want {
				k.wrongArgument(s.Node, i, want, r)
				return
			}
		}
	}
	result := ""
	if sort := k.SortOf(s.Out); sort != nil {
		result = " and gives " + types.Article(sort)
	}
	forms := "its forms are " + types.DescribeInstances(o.candidates)
	if o.candidates[0].TakesWidth() {
		forms += ", where the first argument is the width in bits"
	}
	k.refuseAs(fault.NoOverload, s.Node.Head(), s.Node, cmp.Or(k.subqueryHint(s.Node, args), forms),
		"no form of %s takes %s%s", s.Node.Head(), types.DescribeSorts(have, "?"), result)
}

// warnIfUndefined warns of a primitive's call whose constants leave it without a value. In a query, nothing else would tell.
func (k *Checker) warnIfUndefined(s *Step) {
	cause := s.Prim.Undefined(func(i int) (int64, bool) {
		if r := &k.Regs[k.Leader(k.Args(s)[i])]; r.IsConst {
			return k.catalog.Values.Int(r.Value), true
		}
		return 0, false
	})
	if cause != "" {
		k.catalog.Warn(fault.Warning{At: k.at(s.Node), Code: fault.UndefinedCall, Message: s.Node.Brief() + " never has a value: " + cause})
	}
}

func (k *Checker) ambiguous(o *overload, s *Step) {
	fitting := slices.DeleteFunc(slices.Clone(o.candidates), func(p *prim.Instance) bool { return !k.fits(p, s) })
	k.refuseAs(fault.AmbiguousOverload, s.Node.Head(), s.Node, "it could be any of "+types.DescribeInstances(fitting),
		"nothing says which form of %s is meant in %s", s.Node.Head(), s.Node.Brief())
}

// readHint is for a primitive that reads the database where that is not allowed.
func readHint(rule *syntax.Rule) string {
	switch {
	case rule.IsRewrite():
		return syntax.AsNaiveRule
	case rule != nil:
		return "add :naive to the rule"
	}
	return "only a command or a :naive rule can read it"
}

// lookupToday says how today's egglog gets a function's value into the actions of a rule.
func lookupToday(rule *syntax.Rule) string {
	if rule.IsRewrite() {
		return "the lookup in a condition, as in :when ((= v (f x)))"
	}
	return "the lookup in the query, or :naive on the rule"
}
