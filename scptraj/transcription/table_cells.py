"""Keeping tables' numbers out of the code that is derived and compiled.

CasADi copies them whenever it compares or writes a function, and a C compiler reads them slowly. So functions are
built round hollow look-ups. Compiled, those read the numbers from memory.
"""

from __future__ import annotations

import ctypes
import re
from collections.abc import Iterable
from typing import NamedTuple

import casadi as ca

from ..basics.arrays import Floats
from ..language.graph import SX, has_calls, rewrite
from ..language.tables import Table

_LOOK_UP = """\
CASADI_SYMBOL_EXPORT const double *{name}_numbers = 0;
{signature} {{
  const double cell = arg[0][0];
  const int is_inside = cell >= 0 && cell < {cells};
  for (int i = 0; i < {width}; ++i) res[0][i] = is_inside ? {name}_numbers[{width} * (int)cell + i] : NAN;
  return 0;
}}
"""
_in_use: dict[str, Floats] = {}  # a library stays loaded for good, so its numbers must too


class WideCall(NamedTuple):
    """C for a table's function within a wide one (`wide.h`)."""

    definition: str
    statement: str  # it takes the argument, and fills the array `found`


class TableCells:
    def __init__(self, tables: Iterable[Table]) -> None:
        self._tables = {table.look_up.name(): table for table in tables}
        self._hollow = {name: _hollow(name, table.cells.shape[-1]) for name, table in self._tables.items()}

    def hollowed(self, expression: SX) -> SX:
        return rewrite(expression, functions=self._hollow) if self._tables and has_calls(expression) else expression

    def filled(self, function: ca.Function) -> ca.Function:
        """For CasADi's interpreter, and for exports."""
        if not (self._tables and function.find_functions(0)):
            return function
        inputs, whole = function.sx_in(), {name: table.look_up for name, table in self._tables.items()}
        outputs = function.call(inputs, True, False)
        filled = rewrite(ca.vertcat(*outputs), functions=whole)
        edges = [sum(each.numel() for each in outputs[:i]) for i in range(len(outputs) + 1)]
        return ca.Function(function.name(), inputs, ca.vertsplit(filled, edges))

    def reading_from_memory(self, source: str) -> str:
        """CasADi's C, with a body for each hollow look-up."""
        for name, table in self._tables.items():
            if name + ":" not in source:
                continue
            width = table.cells.shape[-1]
            found = re.search(rf"/\* {name}:.*\*/\n(static int .*\)) {{\n(?:.+\n)*?}}\n", source)
            if not found:
                raise ValueError(
                    f"this version of CasADi writes the look-up of '{table.name}' in a way that is not known"
                )
            body = _LOOK_UP.format(name=name, signature=found[1], cells=table.cells.size // width, width=width)
            source = source[: found.start()] + body + source[found.end() :]
        return source

    def wide_call(self, called: ca.Function) -> WideCall | None:
        """None for a function that is no table's."""
        name, _, axis = called.name().partition("_axis")
        if name not in self._tables:
            return None
        table = self._tables[name]
        if axis:
            points = table.grid[int(axis)].tolist()
            return WideCall(
                f"static const double {called.name()}[] = {{{', '.join(map(repr, points))}}};",
                f"found[0] = wide_cell({called.name()}, {len(points) - 1}, {{}});",
            )
        width = table.cells.shape[-1]
        return WideCall(
            f"EXPORT const double *{name}_numbers = 0;",
            f"wide_look_up({name}_numbers, {table.cells.size // width}, {width}, {{}}, found);",
        )

    def lend_to(self, library: ctypes.CDLL) -> None:
        for name, table in self._tables.items():
            if hasattr(library, f"{name}_numbers"):
                numbers = _in_use.setdefault(name, table.cells)
                ctypes.c_void_p.in_dll(library, f"{name}_numbers").value = numbers.ctypes.data


def _hollow(name: str, width: int) -> ca.Function:
    cell = ca.MX.sym("cell")
    return ca.Function(name, [cell], [ca.repmat(cell, width) * ca.DM.nan(width)], {"never_inline": True})
