"""Pickling objects that hold CasADi's expressions, so that the nodes which those share stay shared."""

from __future__ import annotations

import copyreg
import gc
import io
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import casadi as ca

from .graph import SX, SYMBOLIC


def dumps(value: object) -> bytes:
    """The expressions and functions are set aside, and CasADi writes them all at once."""
    aside: dict[type, list[Any]] = {ca.SX: [], ca.Function: []}

    def set_aside(part: Any) -> tuple[Callable[..., Any], tuple[bool, int]]:
        aside[type(part)].append(part)
        return _taken_back, (type(part) is ca.SX, len(aside[type(part)]) - 1)

    rest = io.BytesIO()
    pickler = pickle.Pickler(rest, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {**copyreg.dispatch_table, **dict.fromkeys(aside, set_aside)}
    with SYMBOLIC, _no_garbage_collection():
        pickler.dump(value)
        return pickle.dumps((_written(aside[ca.SX], aside[ca.Function]), rest.getvalue()))


def loads(data: bytes) -> Any:
    text, rest = pickle.loads(data)
    with SYMBOLIC, _no_garbage_collection():
        return _Unpickler(rest, *_read(text)).load()


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """Many objects are made, and none is garbage. Searching them again and again would take most of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _written(expressions: list[SX], functions: list[ca.Function]) -> str:
    serializer = ca.StringSerializer()
    serializer.pack([ca.SX(), *expressions])  # CasADi cannot tell the type of an empty list
    serializer.pack([ca.Function(), *functions])
    return str(serializer.encode())


def _read(text: str) -> tuple[list[SX], list[ca.Function]]:
    deserializer = ca.StringDeserializer(text)
    return deserializer.unpack()[1:], deserializer.unpack()[1:]


def _taken_back(is_expression: bool, number: int) -> NoReturn:
    """Only a name in the pickle, which `_Unpickler` gives its meaning."""
    raise pickle.UnpicklingError("this was written by pickling.dumps, and is read by pickling.loads")


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, expressions: list[SX], functions: list[ca.Function]) -> None:
        super().__init__(io.BytesIO(data))
        self._take_back = lambda is_expression, number: (expressions if is_expression else functions)[number]

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self._take_back if found is _taken_back else found
