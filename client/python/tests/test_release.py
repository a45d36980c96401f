"""A program that was written against a release keeps working.

Each file in the folder released is what names() gave for that commit, and is never changed.
"""

import dataclasses
import importlib
import inspect
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest
import typing_extensions

import egglogd
import egglogd.egglog


def parameters(name: str, function: Callable[..., Any]) -> Iterator[str]:
    """Gives a line for each way in which a caller can pass an argument, or leave it out."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            for options in typing_extensions.get_args(typing.get_type_hints(function).get(parameter.name)):
                yield from (f"{name} takes {key}=" for key in sorted(options.__annotations__))
        elif parameter.kind is parameter.VAR_POSITIONAL:
            yield f"{name} takes any number of arguments from place {place}"
        elif parameter.name != "self":
            if parameter.kind is not parameter.POSITIONAL_ONLY:
                yield f"{name} takes {parameter.name}="
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{name} takes {parameter.name} in place {place}"
            if parameter.default is parameter.empty:
                yield f"{name} requires {parameter.name}"
            else:
                yield f"{name} has the default {parameter.name}={parameter.default!r}"


def members(name: str, kind: type) -> Iterator[str]:
    bases = [base for base in kind.__mro__ if base.__module__.startswith("egglogd")]
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-1] if not base.__name__.startswith("_"))
    found = {member for base in bases for member in (*vars(base), *inspect.get_annotations(base))}
    if dataclasses.is_dataclass(kind):
        found |= {field.name for field in dataclasses.fields(kind)}
    for member in sorted(found):
        if not member.startswith("_") or member in ("__init__", "__enter__", "__exit__"):
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from parameters(f"{name}.{member}", method)


def names() -> Iterator[str]:
    exported = {name: getattr(egglogd, name) for name in egglogd.__all__}
    exported |= {f"egglog.{name}": getattr(egglogd.egglog, name) for name in egglogd.egglog.__all__}
    for name, value in exported.items():
        yield name
        if inspect.isfunction(value):
            yield from parameters(name, value)
        elif inspect.isclass(value):
            yield from members(name, value)
    for module in ("egglogd.v1.service_pb2", "egglogd.v1.service_pb2_grpc"):
        for name, value in sorted(vars(importlib.import_module(module)).items()):
            if not name.startswith("_") and not inspect.ismodule(value):
                yield f"{module}.{name}"


@pytest.fixture(params=["759e3f0", "d7747a3"])
def released(request: pytest.FixtureRequest) -> set[str]:
    return set((Path(__file__).parent / "released" / f"{request.param}.txt").read_text().splitlines())


def test_every_released_name_and_parameter_stays(released: set[str]) -> None:
    # A parameter that was required may become optional.
    assert sorted(line for line in released - set(names()) if " requires " not in line) == []


def test_no_released_function_requires_more(released: set[str]) -> None:
    assert (
        sorted(line for line in set(names()) - released if " requires " in line and line.split()[0] in released) == []
    )
