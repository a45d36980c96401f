"""The stand-ins for extraction with cost models. The models run here, over a copy of what the roots reach.

An e-graph that was created before use() is still one of the Rust engine, and gets that engine's extractors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from egglog import bindings as b

from ._connections import Fault
from ._database import Node, is_base
from ._egraph import EGraph
from ._faults import translate
from ._names import unescape
from ._outputs import add_call, add_literal
from ._solve import Choice, Graph, Trees, chosen, greedy_dags
from ._values import Value, bottom_up

_native: dict[str, Any] = dict(vars(b))


class CostModel(NamedTuple):
    fold: Callable[[str, Any, list[Any]], Any]
    enode_cost: Callable[[str, list[Value]], Any]
    container_cost: Callable[[str, Value, list[Any]], Any]
    base_value_cost: Callable[[str, Value], Any]


class DagCostModel(NamedTuple):
    identity: Any
    enode_cost: Callable[[str, list[Value]], Any]
    container_cost: Callable[[str, Value], Any]
    base_value_cost: Callable[[str, Value], Any]


class Extractor:
    """Each extraction sees the e-graph as it then is."""

    def __new__(cls, rootsorts: list[str] | None, egraph: EGraph, cost_model: CostModel, **trace: str | None) -> Any:
        if isinstance(egraph, EGraph):
            return super().__new__(cls)
        return _native["Extractor"](rootsorts, egraph, _native["CostModel"](*cost_model), **trace)

    def __init__(self, rootsorts: list[str] | None, egraph: EGraph, cost_model: CostModel, **_: str | None) -> None:
        egraph._require_sorts(rootsorts or ())
        self._model = cost_model

    def extract_best(
        self, egraph: EGraph, termdag: b.TermDag, value: Value, sort: str, **_: str | None
    ) -> tuple[Any, int]:
        with _borrowed(egraph, [(sort, value)]) as ([root], graph):
            trees = Trees(graph, self._price)
        if root not in trees.costs:
            raise ValueError("Unextractable root")
        return trees.costs[root], _add_term(termdag, root, trees.choice[root], trees.choice)

    def extract_variants(
        self, egraph: EGraph, termdag: b.TermDag, value: Value, nvariants: int, sort: str, **_: str | None
    ) -> list[tuple[Any, int]]:
        with _borrowed(egraph, [(sort, value)]) as ([root], graph):
            trees = Trees(graph, self._price)
        offers = [(trees.offers[root, node], node) for node in graph.nodes[root] if (root, node) in trees.offers]
        offers.sort(key=lambda offer: offer[0])
        return [(cost, _add_term(termdag, root, node, trees.choice)) for cost, node in offers[:nvariants]]

    def _price(self, vertex: Value, node: Node, costs: list[Any]) -> Any:
        if node.table:
            return self._model.fold(node.table, self._model.enode_cost(node.table, list(node.children)), costs)
        if is_base(vertex):
            return self._model.base_value_cost(unescape(vertex.sort), vertex)
        return self._model.container_cost(unescape(vertex.sort), vertex, costs)


def extract_best_with_dag_cost_model(
    egraph: EGraph,
    roots: list[tuple[str, Value]],
    cost_model: DagCostModel,
    *,
    extractor: str = "tree",
    **trace: str | None,
) -> Any:
    if not isinstance(egraph, EGraph):
        model = _native["DagCostModel"](*cost_model)
        return _native["extract_best_with_dag_cost_model"](egraph, roots, model, extractor=extractor, **trace)
    if extractor not in ("tree", "greedy-dag"):
        raise ValueError(f"Unknown extractor {extractor!r}; expected 'tree' or 'greedy-dag'")

    @cache
    def own_cost(vertex: Value, node: Node) -> Any:
        if node.table:
            return cost_model.enode_cost(node.table, list(node.children))
        price = cost_model.base_value_cost if is_base(vertex) else cost_model.container_cost
        return price(unescape(vertex.sort), vertex)

    with _borrowed(egraph, roots) as (tops, graph):
        if extractor == "tree":
            trees = Trees(graph, lambda vertex, node, costs: sum(costs, own_cost(vertex, node)))
            best = {top: (trees.costs[top], trees.choice) for top in tops if top in trees.costs}
        else:
            best = greedy_dags(graph, own_cost, cost_model.identity)
    dag, results = b.TermDag(), list[tuple[Any, int] | None]()
    for top in tops:
        cost, choice = best.get(top, (None, {}))
        results.append((cost, _add_term(dag, top, choice[top], choice)) if choice else None)
    return dag, results


@contextmanager
def _borrowed(egraph: EGraph, roots: Sequence[tuple[str, Value]]) -> Iterator[tuple[list[Value], Graph]]:
    """Gives the roots and what they reach. Meanwhile the e-graph can be read, but not changed."""
    egraph._require_sorts(sort for sort, _ in roots)
    database = egraph._database
    try:
        tops, classes = database.reachable([value for _, value in roots])
    except Fault as fault:
        raise translate(fault) from None
    database.borrowers += 1
    try:
        yield tops, Graph(tops, classes)
    finally:
        database.give_back()


def _add_term(dag: b.TermDag, root: Value, top: Node, choice: Choice) -> int:
    """Adds the term that has one node at its top, and the chosen ones below."""
    terms: dict[Value, int] = {}

    def add(vertex: Value, node: Node) -> int:
        if node.table:
            return dag.app(node.table, [terms[child] for child in node.children])
        # What is not among a value's elements is written out as it is: a number's digits, or a function's name.
        for part in bottom_up([vertex] if is_base(vertex) else vertex.args[: len(vertex.args) - len(node.children)]):
            args = [terms[arg] for arg in part.args]
            terms[part] = add_call(dag, part.op, args) if part.op else add_literal(dag, part.datum)
        return terms[vertex] if is_base(vertex) else add_call(dag, vertex.op, [terms[arg] for arg in vertex.args])

    for vertex in chosen(top.children, choice):
        terms[vertex] = add(vertex, choice[vertex])
    return add(root, top)
