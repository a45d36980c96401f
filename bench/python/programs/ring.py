"""Equality saturation: the laws of a commutative ring, with constant folding, on a product of sums."""

from __future__ import annotations

from egglog import EGraph, Expr, StringLike, birewrite, i64, i64Like, rewrite, ruleset, vars_


class Term(Expr):
    def __init__(self, value: i64Like) -> None: ...
    @classmethod
    def named(cls, name: StringLike) -> Term: ...
    def __add__(self, other: Term) -> Term: ...
    def __mul__(self, other: Term) -> Term: ...


x, y, z = vars_("x y z", Term)
m, n = vars_("m n", i64)
laws = ruleset(
    rewrite(x + y).to(y + x),
    rewrite(x * y).to(y * x),
    birewrite((x + y) + z).to(x + (y + z)),
    birewrite((x * y) * z).to(x * (y * z)),
    birewrite(x * (y + z)).to(x * y + x * z),
    rewrite(Term(m) + Term(n)).to(Term(m + n)),
    rewrite(Term(m) * Term(n)).to(Term(m * n)),
)

a, b, c, d, e = map(Term.named, "abcde")
egraph = EGraph()
root = egraph.let("root", (a + Term(2)) * (b + c + d + e + Term(3)) + a * a)
egraph.run(laws.saturate())
print(egraph.extract(root, include_cost=True)[1], sum(size for _, size in egraph.all_function_sizes()))
