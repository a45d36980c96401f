"""Datalog with a lattice: the shortest distances between all pairs of nodes of a weighted graph."""

from egglog import EGraph, eq, function, i64, i64Like, relation, rule, ruleset, set_, vars_

NODES = 1200

node = relation("node", i64)
edge = relation("edge", i64, i64, i64)


@function(merge=lambda old, new: old.min(new))
def distance(start: i64Like, end: i64Like) -> i64: ...


a, b, c, length, so_far = vars_("a b c length so_far", i64)
graph = ruleset(
    rule(node(a), a < NODES - 1).then(node(a + 1)),
    rule(node(a)).then(*(edge(a, (a * step + 1) % NODES, (a + step) * step % 17 + 1) for step in (1, 2, 7, 31))),
)
paths = ruleset(
    rule(edge(a, b, length)).then(set_(distance(a, b)).to(length)),
    rule(eq(so_far).to(distance(a, b)), edge(b, c, length)).then(set_(distance(a, c)).to(so_far + length)),
)

egraph = EGraph(node(i64(0)))
egraph.run(graph.saturate() + paths.saturate())
print(egraph.function_size(distance), egraph.extract(distance(0, NODES - 1)))
