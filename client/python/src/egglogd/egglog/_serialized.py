"""The stand-in for the copy of an e-graph that egglog-python's visualizer and its Graphviz drawings show."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from typing import Any

from ..v1 import service_pb2 as pb
from ._names import PIN, unescape
from ._session import Session

_VALUE = "primitive-"  # The start of the id of a node that is no table's row.
_HOLE = "·"


class SerializedEGraph:
    """An e-graph in the format of egraph-serialize, in which a child is any node of its class."""

    def __init__(self, data: dict[str, Any], truncated: list[str], discarded: list[str]) -> None:
        self._nodes: dict[str, dict[str, Any]] = data["nodes"]
        self._classes: dict[str, dict[str, str]] = data["class_data"]
        self._roots: list[str] = data["root_eclasses"]
        self.truncated_functions, self.discarded_functions = truncated, discarded
        # For a node with something inlined: its own name, and the text of each argument or None for a child.
        self._inlined: dict[str, tuple[str, list[str | None]]] = {}

    def _members(self) -> dict[str, list[str]]:
        members: dict[str, list[str]] = {}
        for name, node in self._nodes.items():
            members.setdefault(node["eclass"], []).append(name)
        return members

    def map_ops(self, map: Mapping[str, str]) -> None:
        for node in self._nodes.values():
            node["op"] = map.get(node["op"], node["op"])

    def split_classes(self, egraph: object, ops: Collection[str]) -> None:
        """Where a value or a call of one of the ops shares its class, copies it for each parent and each other node.

        A drawing then does not tie together all the rows that have one value.
        """
        uses: dict[str, list[tuple[str, int]]] = {}
        for name, node in self._nodes.items():
            for place, child in enumerate(node["children"]):
                uses.setdefault(self._nodes[child]["eclass"], []).append((name, place))
        for eclass, names in self._members().items():
            shared = next((n for n in names if n.startswith(_VALUE) or self._nodes[n]["op"] in ops), None)
            if shared is None or len(names) == 1:
                continue
            users = [(name, None) for name in names if name != shared] + uses.get(eclass, [])
            for number, (name, argument) in enumerate(users):
                copy, home = (f"split-{number}-{shared}",) * 2 if number else (shared, eclass)
                if number:  # The copies share one list of children, which may yet be redirected.
                    self._nodes[copy] = {**self._nodes[shared], "eclass": home}
                    self._classes[home] = {"type": self._classes[eclass]["type"]}
                if argument is None:
                    self._nodes[name]["eclass"] = home
                else:
                    self._nodes[name]["children"][argument] = copy

    def inline_leaves(self) -> None:
        self._inline()

    def saturate_inline_leaves(self) -> None:
        while self._inline():
            pass

    def _inline(self) -> bool:
        """Writes each class that is one node without children into the names of its parents."""
        leaves = {
            names[0]: self._nodes[names[0]]
            for eclass, names in self._members().items()
            if len(names) == 1 and not self._nodes[names[0]]["children"] and eclass not in self._roots
        }
        used: set[str] = set()
        for name, node in self._nodes.items():
            children = node["children"]
            if not any(child in leaves for child in children):
                continue
            op, texts = self._inlined.setdefault(name, (node["op"], [None] * len(children)))
            for place, child in zip([p for p, text in enumerate(texts) if text is None], children, strict=True):
                if child in leaves:
                    used.add(child)
                    texts[place] = _shorten(leaves[child]["op"], 200)  # Shared terms would grow exponentially.
                    node["cost"] += leaves[child]["cost"]
            node["children"] = [child for child in children if child not in leaves]
            node["op"] = _fill(op, [_HOLE if text is None else text for text in texts])
        for name in used:
            del self._classes[self._nodes.pop(name)["eclass"]]
        return bool(used)

    def to_json(self) -> str:
        return json.dumps({"nodes": self._nodes, "root_eclasses": self._roots, "class_data": self._classes})

    def to_dot(self) -> str:
        numbers = {name: number for number, name in enumerate(self._nodes)}
        members, colours = self._members(), dict[str, int]()
        clusters = {eclass: number for number, eclass in enumerate(members)}
        lines = [
            "digraph {",
            "  compound=true; nodesep=0.4; labeljust=l; fontname=Helvetica; fontsize=9",
            '  node [shape=box, style="rounded,filled", fillcolor=white, fontname=Helvetica, height=0.35]',
            "  edge [arrowsize=0.6, fontname=Helvetica, fontsize=9]",
        ]
        for eclass, names in members.items():
            data = self._classes[eclass]
            colour = colours.setdefault(data["type"], len(colours) % 12 + 1)
            lines.append(f"  subgraph cluster_{clusters[eclass]} {{")
            lines.append(f'    style="dashed,rounded,filled"; fillcolor="/set312/{colour}"')
            lines.append(f"    label={_label(data.get('let', ''))}; penwidth={3 if eclass in self._roots else 1}")
            for name in names:
                faded = ", color=gray60, fontcolor=gray50" if self._nodes[name]["subsumed"] else ""
                lines.append(f"    n{numbers[name]} [label={_label(self._nodes[name]['op'])}{faded}]")
            lines.append("  }")
        for name, node in self._nodes.items():
            for place, child in enumerate(node["children"], 1):
                eclass = self._nodes[child]["eclass"]
                # Graphviz cannot draw an edge to the cluster around its tail, so that is a loop.
                head, styles = (
                    (name, []) if eclass == node["eclass"] else (child, [f"lhead=cluster_{clusters[eclass]}"])
                )
                styles += [f"taillabel={place}"] if len(node["children"]) > 1 else []
                lines.append(f"  n{numbers[name]} -> n{numbers[head]} [{', '.join(styles)}]")
        return "\n".join([*lines, "}\n"])


def _fill(op: str, args: list[str]) -> str:
    """Writes arguments into the holes of a name such as "· + ·", or after a name that has none."""
    pieces = op.split(_HOLE)
    if len(pieces) != len(args) + 1:
        return f"{op}({', '.join(args)})"
    return "".join(piece + arg for piece, arg in zip(pieces, [*args, ""], strict=True))


def _shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "…"


def _label(text: str) -> str:
    """Quotes text for DOT, which would otherwise interpret backslashes and entities."""
    text = "".join(c if c.isprintable() else f"\\u{ord(c):04X}" for c in _shorten(text, 400))
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'


def export(
    session: Session, roots: list[str], max_tables: int | None, max_rows: int | None, globals_as_nodes: bool
) -> SerializedEGraph:
    if 0 in (max_tables, max_rows):  # To the engine, zero means no limit.
        [schema] = session.read("GetSchema", pb.GetSchemaRequest, pb.GetSchemaResponse)
        names = [unescape(table.name) for table in schema.tables if table.rows]
        empty: dict[str, Any] = {"nodes": {}, "class_data": {}, "root_eclasses": []}
        return SerializedEGraph(empty, *(([], names) if max_tables == 0 else (names, [])))
    most_tables, most_rows = (min(limit or 0, 2**31 - 1) for limit in (max_tables, max_rows))
    request = pb.ExportRequest(roots=roots, max_tables=most_tables, max_rows=most_rows)
    data = json.loads(b"".join(part.data for part in session.read("Export", lambda: request, pb.ExportResponse)))
    shown: set[str] = set()
    for name, node in data["nodes"].items():
        if not name.startswith(_VALUE):
            shown.add(node["op"])
            node["op"] = unescape(node["op"])
    for eclass, entry in data["class_data"].items():
        names = [unescape(name) for name in entry.pop("let", "").split(", ") if name and not name.startswith(PIN)]
        entry.update({"type": unescape(entry["type"])}, **({"let": ", ".join(names)} if names else {}))
        for name in names if globals_as_nodes else ():
            node = {"op": name, "children": [], "eclass": eclass, "cost": 1.0, "subsumed": False}
            data["nodes"][f"global-{name}"] = node
    omitted = data.get("omitted", [])
    truncated = [unescape(name) for name in omitted if name in shown]
    return SerializedEGraph(data, truncated, [unescape(name) for name in omitted if name not in shown])
