package strata

import (
	"slices"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Cache keeps the strata of rulesets until something is declared or popped. The zero value is empty.
type Cache struct {
	known map[*types.Ruleset]*Strata
	mem   *budget.Account
	as    latest
}

// latest is the last of each kind of declaration that strata depend on. What is declared after a pop has another address.
type latest struct {
	rule   *types.Rule
	table  *types.Func
	sort   *value.Sort
	target *value.Target
}

func last[T any](list []*T) *T {
	if len(list) == 0 {
		return nil
	}
	return list[len(list)-1]
}

// Of returns the strata of a ruleset that has some rules, or nil if none of them waits.
func (c *Cache) Of(catalog *types.Catalog, ruleset *types.Ruleset, rules []*types.Rule) *Strata {
	if catalog.Budget.Spend(len(rules) / 8); !slices.ContainsFunc(rules, func(rule *types.Rule) bool { return rule.Waits }) {
		return nil
	}
	if now := (latest{last(catalog.Rules), last(catalog.Funcs), last(catalog.Values.Sorts), last(catalog.Values.Targets)}); now != c.as {
		c.Clear()
		c.known, c.mem, c.as = map[*types.Ruleset]*Strata{}, catalog.Budget.Open(), now
	}
	if c.known[ruleset] == nil {
		// What a failure leaves charged is refunded with the rest, by the next call.
		as := c.as
		c.as = latest{}
		c.known[ruleset], c.as = New(catalog, rules, c.mem), as
	}
	return c.known[ruleset]
}

// Clear refunds all strata. Those that are in use stay valid.
func (c *Cache) Clear() {
	if c.mem != nil {
		c.mem.Close()
	}
	*c = Cache{}
}
