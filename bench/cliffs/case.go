package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// use says how a case runs its query.
type use string

const (
	// once is a rule that runs for one iteration.
	once use = "once"
	// growing is a rule that runs again after each of several batches of rows.
	growing use = "growing"
	// recursive is a rule that matches its own results, for several iterations.
	recursive use = "recursive"
	check     use = "check"
)

// benchCase is a query with its data. Its seed decides all of it.
type benchCase struct {
	seed uint64
	query
	graph
	use use
	// rounds is the number of iterations.
	rounds int
	// origins is the number of nodes from which a recursive rule starts.
	origins int
	// matches says whether the query has a match. Either answer holds by construction.
	matches bool
	// filtered says that the root and the far variable must lie in the relations start and goal.
	filtered bool
	// tagLimit, unless it is 0, is a guard on the tag of the first atom.
	tagLimit int
	// merges says that the action sets a function, or makes a union in a pattern, and does not just add to a relation.
	merges bool
	// order is the order in which the facts are written.
	order uint64
	rows  [][]row
}

func newCase(seed uint64) *benchCase {
	c, r := drawCase(seed)
	c.fit(r)
	c.generate(r)
	return c
}

// drawCase chooses all of a case but its size and its rows, and returns the source from which those are drawn.
func drawCase(seed uint64) (*benchCase, *rand.Rand) {
	r := rand.New(rand.NewPCG(seed, 0))
	c := &benchCase{seed: seed, query: newQuery(r, pick(r, shapes...)), use: pick(r, once, once, growing, recursive, check), rounds: 1}
	c.graph = graph{distribution: pick(r, distributions...), degree: logUniform(r, 3, 40), copies: 1}
	c.matches, c.merges, c.order = r.IntN(4) > 0, r.IntN(3) == 0, r.Uint64()
	switch c.use {
	case growing:
		c.rounds = between(r, 3, 6)
	case recursive:
		c.rounds, c.matches, c.merges, c.outputs = between(r, 3, 6), true, false, []int{0, c.far}
		if c.origins = between(r, 1, 12); c.cyclic {
			c.origins *= 20 // Few of these lead anywhere.
		}
	case check:
		// A check that has a match ends at the first one, so most have none.
		c.matches, c.merges, c.outputs = r.IntN(4) == 0, false, nil
	case once:
	}
	if c.shape != nonLinear && r.IntN(3) == 0 {
		c.copies = between(r, 2, 8)
	}
	if c.tagged() && r.IntN(3) == 0 {
		c.tagLimit = between(r, 1, c.copies)
	}
	c.decideMatches(r)
	return c, r
}

// tagged reports whether the tables have a column that no other atom shares.
func (c *benchCase) tagged() bool { return c.shape == deep || c.copies > 1 }

// decideMatches shapes the graph of a case without matches so that no single atom shows it.
// Either the graph is one layer short, or every edge changes colour and goal has only nodes of the wrong colour.
func (c *benchCase) decideMatches(r *rand.Rand) {
	c.layers = c.levels() + r.IntN(2)*c.rounds
	switch {
	case c.matches:
		c.filtered = r.IntN(5) == 0
	case c.distribution == layered && c.levels() > 2:
		c.layers = c.levels() - 1
	default:
		c.filtered, c.bipartite = true, true
	}
}

// generate fills the tables.
func (c *benchCase) generate(r *rand.Rand) {
	tables := make([]*table, c.tables)
	for i := range tables {
		tables[i] = newTable(c.shape)
	}
	if c.matches {
		plant(&c.query, tables)
	}
	for _, t := range tables {
		c.fill(r, t)
		c.rows = append(c.rows, t.rows)
	}
}

// String describes the case in a few words.
func (c *benchCase) String() string {
	rows := 0
	for _, t := range c.rows {
		rows += len(t)
	}
	parts := []string{
		fmt.Sprintf("%s of %d", c.shape, len(c.atoms)), string(c.use), fmt.Sprintf("%d %s rows", rows, c.distribution),
		fmt.Sprintf("outputs %d", len(c.outputs)),
	}
	for _, trait := range []struct {
		holds bool
		name  string
	}{
		{len(c.guards) > 0 || c.tagLimit > 0, "guarded"}, {c.tagged(), "unused column"},
		{c.filtered, "filtered"}, {!c.matches, "no match"},
	} {
		if trait.holds {
			parts = append(parts, trait.name)
		}
	}
	return strings.Join(parts, ", ")
}
