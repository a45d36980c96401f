"""Rewriting with an analysis and costs: the cheapest order in which to multiply a long chain of matrices."""

from __future__ import annotations

from egglog import EGraph, Expr, birewrite, eq, i64, i64Like, rule, ruleset, set_, set_cost, vars_

MATRICES = 80


class Matrix(Expr):
    def __init__(self, number: i64Like, rows: i64Like, columns: i64Like) -> None: ...
    def __matmul__(self, other: Matrix) -> Matrix: ...
    @property
    def rows(self) -> i64: ...
    @property
    def columns(self) -> i64: ...


a, b, c = vars_("a b c", Matrix)
number, i, j, k = vars_("number i j k", i64)
shapes = ruleset(
    rule(eq(a).to(Matrix(number, i, j))).then(set_(a.rows).to(i), set_(a.columns).to(j)),
    rule(eq(c).to(a @ b), eq(i).to(a.rows), eq(j).to(a.columns), eq(k).to(b.columns)).then(
        set_(c.rows).to(i), set_(c.columns).to(k), set_cost(a @ b, i * j * k)
    ),
)

sizes = [5 + place * 37 % 91 for place in range(MATRICES + 1)]
chain = Matrix(0, sizes[0], sizes[1])
for place in range(1, MATRICES):
    chain = chain @ Matrix(place, sizes[place], sizes[place + 1])

egraph = EGraph()
root = egraph.let("root", chain)
egraph.run(ruleset(birewrite((a @ b) @ c).to(a @ (b @ c))).saturate() + shapes.saturate())
print(egraph.extract(root, include_cost=True)[1], egraph.function_size(Matrix.__matmul__))
