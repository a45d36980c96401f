package compile

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/check"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/resolve"
	"github.com/egglogd/egglogd/engine/internal/symtab"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// maxRuleCalls bounds the depth of a join and the work of planning it.
const maxRuleCalls = 1 << 17

// Rule compiles a rule without declaring it.
func (c *Compiler) Rule(src *fault.Source, cmd *syntax.Rule) *types.Rule {
	reads := prim.Access(0)
	if cmd.Reads || c.Catalog.Naive {
		reads = prim.Reads
	}
	at, ruleset := src.At(cmd.Form().Offset), c.Begin(src).RuleOf(cmd)
	u := c.check(check.Context{Query: reads, Actions: reads | prim.Writes, NoLookups: reads == 0, Lasting: !cmd.Once}, func(k *check.Checker) {
		for _, fact := range cmd.Query {
			k.Fact(fact)
		}
		for i := range cmd.Actions {
			k.Action(&cmd.Actions[i])
		}
		if size := len(k.Patterns) + len(k.Actions); size > maxRuleCalls {
			fault.RaiseHint(fault.TooLarge, at, "split it into several rules", "this rule has %d calls and actions, and a rule may have %d", size, maxRuleCalls)
		}
	})
	for _, f := range c.checker.GiveFreshInputs() {
		c.Catalog.AddFresh(f)
	}
	r := c.lowerer.Rule(u, reads)
	r.At, r.Ruleset, r.Naive = at, ruleset, cmd.Naive || c.Catalog.Naive || u.Naive
	return r
}

// LastVariables returns the variables of the last command, in order of appearance.
func (c *Compiler) LastVariables() []resolve.Variable { return c.resolver.Variables }

func (c *Compiler) declareRule(src *fault.Source, cmd *syntax.Rule) {
	r := c.Rule(src, cmd)
	r.Name, r.Named = strings.Clone(cmd.Name), cmd.Name != ""
	r.Identity = types.RuleIdentity{Ruleset: r.Ruleset.ID, Name: r.Name}
	if !r.Named {
		sum, wild := digest(cmd.Form())
		if wild { // each wildcard is a new variable, so no other rule is the same
			sum = value.Scatter(uint64(len(c.Catalog.Rules)))
		}
		r.Name, r.Identity.Digest, r.Identity.Reversed = cmd.Form().Brief(), sum, cmd.Reversed
	}
	if r.Waits && !r.Naive && !repeatable(r) {
		if r.Fired = c.Catalog.AddMatches("@fired", r.Query); r.Fired == nil {
			fault.Raise(fault.TooLarge, r.At, "a rule with a negation or an aggregate has fewer than %d variables", types.MaxColumns)
		}
	}
	if !c.Catalog.AddRule(r) {
		fault.Raise(fault.Invalid, r.At, "the ruleset already has the rule %s", fault.Clip(r.Name))
	}
}

// repeatable reports whether running a rule's actions again for an old match, at any later time, can only restate what they have stated.
func repeatable(r *types.Rule) bool {
	return r.Query.Distinct && !slices.ContainsFunc(r.Actions.Ops, func(op types.Op) bool {
		return op.Kind == types.Delete || op.Kind == types.Set && op.Func.Collision == types.KeepNew
	})
}

// digest hashes a list, and reports whether it holds a wildcard.
func digest(n *syntax.Node) (sum uint64, wild bool) {
	items := n.Items()
	for i := range items {
		if item := &items[i]; item.Kind == syntax.List {
			inner, wildInside := digest(item)
			sum, wild = value.Scatter(sum)+inner, wild || wildInside
		} else {
			sum, wild = value.Scatter(sum)+symtab.Sum(item.Text())+uint64(item.Kind), wild || item.Is("_")
		}
	}
	return value.Scatter(sum), wild
}
