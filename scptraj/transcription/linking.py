"""Giving a kernel workspace its functions: compiled, or else run by CasADi's interpreter."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Mapping
from functools import partial
from typing import Any, NoReturn

import casadi as ca
import numpy as np

from ..basics.arrays import Floats
from ..basics.errors import MissionError
from .tape import work_length


def table_sizes(numbered: Mapping[int, ca.Function]) -> tuple[int, int, int, int]:
    """The length of the table of functions, and the pointers, integers and doubles of their scratch."""
    functions = numbered.values()
    pointers = max(max(f.sz_arg(), f.sz_res()) for f in functions)
    return max(numbered) + 1, pointers, max(f.sz_iw() for f in functions), max(map(work_length, functions))


def link_functions(core: Any, numbered: Mapping[int, ca.Function], addresses: Mapping[int, int]) -> None:
    """Those that have no address are interpreted."""
    core.on_failure = partial(_compiled_function_failed, numbered)
    for number, function in numbered.items():
        if number in addresses:
            core.link(number, addresses[number])
        else:
            core.link_interpreted(number, *_buffered(function))


def _buffered(function: ca.Function) -> tuple[Any, list[Floats], list[Floats]]:
    buffer, run = function.buffer()
    inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
    outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
    for i, array in enumerate(inputs):
        buffer.set_arg(i, array.data)
    for i, array in enumerate(outputs):
        buffer.set_res(i, array.data)

    def run_and_check() -> None:
        try:
            run()
        except RuntimeError:
            _explain_failure(function, inputs)
        if buffer.ret():
            _explain_failure(function, inputs)

    return run_and_check, inputs, outputs


def _compiled_function_failed(numbered: Mapping[int, ca.Function], number: int, addresses: list[int]) -> NoReturn:
    function = numbered[number]
    sizes = [function.nnz_in(i) for i in range(function.n_in())]
    inputs = [np.array((ctypes.c_double * size).from_address(at)) for size, at in zip(sizes, addresses, strict=False)]
    _explain_failure(function, inputs)


def _explain_failure(function: ca.Function, inputs: list[Floats]) -> NoReturn:
    """A return code says nothing of its cause. CasADi's interpreter does, at the same inputs."""
    called = ", ".join(f"'{each.name()}'" for each in function.find_functions(0))
    cause = "it returned a failing code"
    try:
        function(*inputs)
    except RuntimeError as error:
        cause = re.sub(r"^\S+:\d+: ", "", str(error).strip().splitlines()[-1])
    raise MissionError(
        f"a CasADi function that the mission calls ({called}) failed during the solve: {cause}",
        "It must work wherever the solver may look: at any values within the mission's bounds",
    ) from None
