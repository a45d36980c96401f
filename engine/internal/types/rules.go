package types

import (
	"hash/maphash"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// ruleIdentity is the key by which duplicate rules are refused. It holds the ruleset and the rule's name or,
// for an unnamed rule, a digest of its text.
type ruleIdentity struct {
	ruleset  int
	name     string
	digest   uint64
	reversed bool
}

var digestSeed = maphash.MakeSeed()

// digest hashes an s-expression, and reports whether it holds a wildcard.
func digest(n *syntax.Node) (sum uint64, wild bool) {
	sum, wild = maphash.String(digestSeed, n.Text())+uint64(n.Kind), n.Is("_")
	for i := range n.Items() {
		item, wildItem := digest(&n.Items()[i])
		sum, wild = value.Scatter(sum)+item, wild || wildItem
	}
	return value.Scatter(sum), wild
}

// DeclareRule carries out a rule command.
func (c *Catalog) DeclareRule(src *fault.Source, cmd *syntax.Rule) {
	form := cmd.Form()
	r := c.Rule(src, cmd)
	r.Name, r.Named = strings.Clone(cmd.Name), cmd.Name != ""
	if name := cmd.Ruleset; name != nil {
		if r.Ruleset = c.Ruleset(name.Text(), src.At(name.Offset)); r.Ruleset.Combined {
			fault.RaiseHint(fault.Invalid, src.At(name.Offset), "add the rule to one of its parts",
				"%s is a combined ruleset, which has no rules of its own", name.Brief())
		}
	}
	r.identity = ruleIdentity{ruleset: r.Ruleset.ID, name: r.Name}
	if !r.Named {
		sum, wild := digest(form)
		if wild { // each wildcard is a new variable, so no other rule is the same
			sum = value.Scatter(uint64(len(c.Rules)))
		}
		r.Name, r.identity.digest, r.identity.reversed = form.Brief(), sum, cmd.Reversed
	}
	if c.known[r.identity] {
		fault.Raise(fault.Invalid, r.At, "the ruleset already has the rule %s", fault.Clip(r.Name))
	}
	c.keep(r.Actions)
	c.mem.Charge(2*declBytes + len(r.Name) + 48*(len(r.Query.Atoms)+len(r.Query.Calls)) + 24*(r.Query.Regs+len(r.Query.Variables)) + 8*r.Actions.Regs)
	r.ID = c.db.AddWatermark()
	c.known[r.identity] = true
	c.Rules, c.members[r.Ruleset.ID] = append(c.Rules, r), append(c.members[r.Ruleset.ID], r)
}
