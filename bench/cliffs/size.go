package main

import (
	"math"
	"math/rand/v2"
	"slices"
)

// A case is sized by estimates that depend only on its seed, so that every run has the same cases.
// The allowances are chosen so that the reference needs a few tenths of a second to use one up.
const (
	// maxRows bounds the rows of a case's tables together, so that loading them takes little of the time.
	maxRows = 48_000
	// minNodes leaves room for a planted match.
	minNodes = 32
	// pairAllowance is for the pairs of nodes that an acyclic query relates, most of which become rows.
	pairAllowance = 2e5
	// cyclicAllowance is for those of a cyclic query, most of which fail to close the cycle.
	cyclicAllowance = 2e6
	// matchAllowance is for the matches of the atoms that connect an acyclic query's outputs and guards.
	matchAllowance = 2e6
	// branchAllowance is for the matches of all its atoms. The other branches need only one match each.
	branchAllowance = 3e8
)

// logUniform returns a number from lo to hi whose order of magnitude is uniform.
func logUniform(r *rand.Rand, lo, hi float64) float64 { return lo * math.Pow(hi/lo, r.Float64()) }

// fit starts with as many rows as are allowed, and shrinks the graph until the query's work is within its allowance.
func (c *benchCase) fit(r *rand.Rand) {
	c.nodes = max(int(maxRows/(float64(c.tables*c.copies)*c.degree)), minNodes)
	if c.shape.isPattern() {
		c.nodes = max(c.nodes/2, minNodes) // Rules must also turn these rows into terms.
	}
	// Giving up nodes leaves a small dense graph, and giving up edges a large sparse one.
	scale, byNodes := logUniform(r, 0.5, 2), r.Float64()
	for c.degree > 1 {
		edges, sample := c.graph, newTable(chain)
		edges.copies = 1
		edges.fill(r, sample)
		// Work can fall faster than the graph shrinks, so no step is very large.
		excess := min(c.work(r, sample.rows)/scale, 8)
		if excess < 1.2 {
			return
		}
		nodes := max(int(float64(c.nodes)/math.Pow(excess, byNodes/2)), minNodes)
		rest := excess * math.Pow(float64(nodes)/float64(c.nodes), 2)
		c.nodes, c.degree = nodes, c.degree/math.Pow(rest, 1/float64(len(c.atoms)+1))
	}
}

// work estimates what the query costs on a table of edges, as a multiple of its allowance. An acyclic
// query that never needs two variables together can be answered in linear time, however many matches it has.
func (c *benchCase) work(r *rand.Rand, edges []row) float64 {
	steps := c.span
	if c.shape == star {
		steps = 2
	}
	switch {
	case c.cyclic:
		return countPairs(r, edges, steps) * float64(c.copies) / cyclicAllowance
	case len(c.guards) == 0 && (len(c.outputs) < 2 || !c.matches):
		return 0
	}
	work := max(countMatches(c.connecting(), edges)/matchAllowance, countMatches(c.atoms, edges)/branchAllowance)
	if c.shape == deep {
		work *= float64(c.copies)
	}
	switch {
	case c.use == recursive:
		return work * float64(c.origins) / 3 // An origin reaches only some of the nodes.
	case !c.matches:
		return work / 4
	case len(c.outputs) > 1:
		return max(work, countPairs(r, edges, steps)/pairAllowance)
	}
	return work
}

// connecting returns the atoms of an acyclic query that lie between its root and an output or a guard.
func (q *query) connecting() (atoms []atom) {
	needed := slices.Clone(q.outputs)
	for _, g := range q.guards {
		needed = append(needed, g.left, g.right)
	}
	for _, a := range slices.Backward(q.atoms) {
		if slices.Contains(needed, a.child()) {
			needed, atoms = append(needed, a.parent()), append(atoms, a)
		}
	}
	slices.Reverse(atoms)
	return atoms
}

func nodeCount(edges []row) (n int) {
	for _, edge := range edges {
		n = max(n, edge.from+1, edge.to+1)
	}
	return n
}

// countMatches counts the partial and whole matches of an acyclic query whose atoms all read the same edges.
// It works from the leaves to the root, so each atom must come after the one that leads to its parent.
func countMatches(atoms []atom, edges []row) (total float64) {
	n := nodeCount(edges)
	// ways holds, for each variable and node, the matches of the atoms below that variable.
	ways := map[int][]float64{}
	for _, a := range atoms {
		ways[a.from], ways[a.to] = slices.Repeat([]float64{1}, n), slices.Repeat([]float64{1}, n)
	}
	for _, a := range slices.Backward(atoms) {
		above, below := ways[a.parent()], ways[a.child()]
		through := make([]float64, n)
		for _, edge := range edges {
			if a.parent() == a.from {
				through[edge.from] += below[edge.to]
			} else {
				through[edge.to] += below[edge.from]
			}
		}
		for node := range through {
			above[node] *= through[node]
			total += above[node]
		}
	}
	return total
}

// countPairs estimates the edges that are visited in taking some steps from every node, if paths that meet go on
// as one. It samples edges and weights them back to nodes, because a few nodes of a skewed graph cause most of the work.
func countPairs(r *rand.Rand, edges []row, steps int) (total float64) {
	const samples = 8
	successors := make([][]int, nodeCount(edges))
	for _, edge := range edges {
		successors[edge.from] = append(successors[edge.from], edge.to)
	}
	for range samples {
		reached := []int{pick(r, edges...).from}
		weight := float64(len(edges)) / float64(len(successors[reached[0]])) / samples
		for range steps {
			var next []int
			seen := make([]bool, len(successors))
			for _, node := range reached {
				total += weight * float64(len(successors[node]))
				for _, to := range successors[node] {
					if !seen[to] {
						seen[to], next = true, append(next, to)
					}
				}
			}
			reached = next
		}
	}
	return total
}
