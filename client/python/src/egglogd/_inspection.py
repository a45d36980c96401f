"""Reading a session as data: its schema, and fragments of its database in which each class is a Handle."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict, cast

from typing_extensions import Unpack

from ._roots import Root, in_order, root_fields
from ._terms import Call, Handle, Term, decode
from ._time import Time
from ._transport import Transport
from .v1 import service_pb2 as pb
from .v1.service_pb2_grpc import SaturationServiceStub

MISSING = Call("")
"""Equals the value of a root that needs a row which does not exist, or that calls a primitive where it is undefined."""

_PAGE_ROWS = 10_000


@dataclass(frozen=True)
class Row:
    """A row of a table. A relation's value is None.

    With cheapest, a constructor's row that extraction may use has the cost of the cheapest term with it at the top,
    and best says that this is its class's cheapest term.
    """

    table: str
    args: tuple[Term, ...]
    value: Term
    subsumed: bool
    recent: bool
    """It was added or rewritten by the latest iteration that has left any row, or by a command after that."""
    cost: int | None
    best: bool


@dataclass(frozen=True)
class Class:
    """What a fragment tells of a class. Only explore opens classes, and so fills the fields from open on."""

    globals: tuple[str, ...]
    term: Call | None
    """With cheapest, and without omit_terms: the cheapest term, if the class has one."""
    cost: int | None
    text: str | None
    """With cheapest: the first 200 bytes of that term's text."""
    open: bool
    enodes: tuple[Row, ...]
    total_enodes: int
    parents: tuple[Row, ...]
    total_parents: int


@dataclass(frozen=True)
class Fragment:
    """A part of a session's database. A container is the Call that makes it from its elements' values."""

    values: tuple[Term, ...]
    """The value of each root, in the order of the roots. That of an absent term equals MISSING."""
    rows: tuple[Row, ...]
    classes: Mapping[Handle, Class]
    total: int
    """From list_rows: the rows of all the tables that were asked for."""


class _Detail(TypedDict, total=False):
    cheapest: bool
    omit_terms: bool


class _ExploreOptions(_Detail, total=False):
    max_classes: int
    max_depth: int
    max_enodes: int
    max_parents: int
    enode_offset: int
    parent_offset: int


class Inspection:
    """The methods of a Session that read it as data. None of them changes it."""

    id: str
    _stub: SaturationServiceStub
    _transport: Transport

    def schema(self, *, timeout: Time | None = None) -> pb.GetSchemaResponse:
        """Returns the sorts, tables and globals."""
        return self._transport.unary(self._stub.GetSchema, pb.GetSchemaRequest(session_id=self.id), timeout)

    def evaluate(self, *roots: Root, timeout: Time | None = None, **options: Unpack[_Detail]) -> Fragment:
        """Looks up the values of the roots, and adds no term. A str is egglog text."""
        request = pb.EvaluateRequest(session_id=self.id, **root_fields(roots), **options)
        reply = self._transport.unary(self._stub.Evaluate, request, timeout)
        return _fragment(reply.fragment, in_order(roots, reply.values))

    def explore(self, *roots: Root, timeout: Time | None = None, **options: Unpack[_ExploreOptions]) -> Fragment:
        """Reads the part of the e-graph around the roots, or around some that the server picks."""
        request = pb.ExploreRequest(session_id=self.id, **root_fields(roots), **options)
        reply = self._transport.unary(self._stub.Explore, request, timeout)
        return _fragment(reply.fragment, in_order(roots, reply.values) if roots else reply.values)

    def list_rows(
        self, *tables: str, offset: int = 0, limit: int = 0, timeout: Time | None = None, **options: Unpack[_Detail]
    ) -> Fragment:
        """Reads a page of the rows of the tables, or of all tables. The default limit is 1000."""
        request = pb.ListRowsRequest(session_id=self.id, tables=tables, offset=offset, limit=limit, **options)
        reply = self._transport.unary(self._stub.ListRows, request, timeout)
        return _fragment(reply.fragment, (), reply.total)

    def rows(self, *tables: str, timeout: Time | None = None) -> Iterator[Row]:
        """Yields every row of the tables, or of all tables. The session must not change meanwhile.

        The timeout is for each page.
        """
        offset, total = 0, 1
        while offset < total:
            page = self.list_rows(*tables, offset=offset, limit=_PAGE_ROWS, timeout=timeout)
            yield from page.rows
            offset, total = offset + _PAGE_ROWS, page.total


def _fragment(message: pb.Fragment, values: Sequence[int], total: int = 0) -> Fragment:
    terms = decode(message.nodes)
    rows = tuple(
        Row(
            table=row.table,
            args=tuple(terms[arg] for arg in row.args),
            value=terms[row.value],
            subsumed=row.subsumed,
            recent=row.recent,
            cost=row.cost if row.HasField("cost") else None,
            best=row.best,
        )
        for row in message.rows
    )
    classes = {
        cast(Handle, terms[c.node]): Class(
            globals=tuple(c.globals),
            term=cast(Call, terms[c.term]) if c.HasField("term") else None,
            cost=c.cost if c.text else None,
            text=c.text or None,
            open=c.open,
            enodes=tuple(rows[place] for place in c.enodes),
            total_enodes=c.total_enodes,
            parents=tuple(rows[place] for place in c.parents),
            total_parents=c.total_parents,
        )
        for c in message.classes
    }
    return Fragment(tuple(terms[place] for place in values), rows, classes, total)
