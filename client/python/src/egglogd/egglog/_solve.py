"""Extraction under costs that are Python objects, which can only be compared and perhaps added.

A vertex is a class, a container or a base value. Its nodes are the ways to make it, and a choice picks one for each.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ._database import Node, is_base
from ._values import Class, Value

Choice = dict[Value, Node]


class Graph:
    """What some roots reach. It lists the nodes so that, but for cycles, children come before their parents."""

    def __init__(self, roots: Sequence[Value], classes: Mapping[Value, list[Node]]) -> None:
        self.nodes: dict[Value, list[Node]] = {}
        self.order: list[tuple[Value, Node]] = []
        stack = [(root, False) for root in reversed(roots)]
        while stack:
            vertex, expanded = stack.pop()
            if expanded:
                self.order.extend((vertex, node) for node in self.nodes[vertex])
            elif vertex not in self.nodes:
                if isinstance(vertex, Class):
                    nodes = classes.get(vertex, [])
                else:
                    nodes = [Node("", () if is_base(vertex) else vertex.elements())]
                self.nodes[vertex] = nodes
                stack.append((vertex, True))
                stack.extend((child, False) for node in reversed(nodes) for child in reversed(node.children))

    def relax(self, costs: Mapping[Value, Any], improves: Callable[[Value, Node], bool]) -> None:
        """Offers each node once all its children have costs, and again whenever one of them has improved."""
        parents: dict[Value, list[int]] = {}
        for place, (_, node) in enumerate(self.order):
            for child in node.children:
                parents.setdefault(child, []).append(place)
        queue, queued = deque(range(len(self.order))), [True] * len(self.order)
        while queue:
            place = queue.popleft()
            queued[place] = False
            vertex, node = self.order[place]
            if all(child in costs for child in node.children) and improves(vertex, node):
                for parent in parents.get(vertex, ()):
                    if not queued[parent]:
                        queued[parent] = True
                        queue.append(parent)


class CycleError(ValueError):
    def __init__(self) -> None:
        super().__init__("the cheapest term is endless, because the cost model makes a term cheaper than its own part")


def chosen(tops: Sequence[Value], choice: Mapping[Value, Node]) -> Iterator[Value]:
    """Yields each vertex of the terms that a choice gives, after its children."""
    done: dict[Value, bool] = {}
    stack = [(top, False) for top in reversed(tops)]
    while stack:
        vertex, expanded = stack.pop()
        if expanded:
            done[vertex] = True
            yield vertex
        elif vertex not in done:
            done[vertex] = False
            stack.append((vertex, True))
            stack.extend((child, False) for child in reversed(choice[vertex].children))
        elif not done[vertex]:
            raise CycleError


class Trees:
    """The cheapest tree of each vertex. price gives the cost of a node from those of its children."""

    def __init__(self, graph: Graph, price: Callable[[Value, Node, list[Any]], Any]) -> None:
        self.costs: dict[Value, Any] = {}
        self.offers: dict[tuple[Value, Node], Any] = {}
        """The cost of each node that has a term."""
        self.choice: Choice = {}

        def improves(vertex: Value, node: Node) -> bool:
            cost = self.offers[vertex, node] = price(vertex, node, [self.costs[child] for child in node.children])
            if vertex in self.costs and not cost < self.costs[vertex]:
                return False
            self.costs[vertex], self.choice[vertex] = cost, node
            return True

        graph.relax(self.costs, improves)
        # Of nodes that cost the same, the first wins, as it does in the engine. That cannot close a cycle while each
        # node costs more than its children. Where it does, the nodes that were found first stay.
        first = {
            vertex: next(node for node in graph.nodes[vertex] if node is found or self._ties(vertex, node))
            for vertex, found in self.choice.items()
        }
        try:
            deque(chosen(list(first), first), maxlen=0)
        except CycleError:
            return
        self.choice = first

    def _ties(self, vertex: Value, node: Node) -> bool:
        return (vertex, node) in self.offers and not self.costs[vertex] < self.offers[vertex, node]


def greedy_dags(graph: Graph, own_cost: Callable[[Value, Node], Any], zero: Any) -> dict[Value, tuple[Any, Choice]]:
    """Gives each vertex the cheapest DAG that can be made of one of its nodes and the DAGs of that node's children."""
    best: dict[Value, tuple[Any, Choice]] = {}

    def improves(vertex: Value, node: Node) -> bool:
        # Where children disagree on a vertex, the largest DAG decides. Each DAG is closed, so no cycle can arise.
        parts = sorted((best[child][1] for child in dict.fromkeys(node.children)), key=len)
        if any(vertex in part for part in parts):
            return False
        choice: Choice = {}
        for part in parts:
            choice.update(part)
        choice[vertex] = node
        choice = {used: choice[used] for used in chosen([vertex], choice)}
        cost = zero
        for used, how in choice.items():
            cost = cost + own_cost(used, how)
        if vertex in best and not cost < best[vertex][0]:
            return False
        best[vertex] = cost, choice
        return True

    graph.relax(best, improves)
    return best
