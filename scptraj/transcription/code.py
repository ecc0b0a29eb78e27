"""A mission's functions as compiled code, and the kernel workspaces that call it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import casadi as ca

from ..kernel.core import Seco
from ..kernel.mission_plan import BatchesPlan, Model, Order
from ..kernel.plans import Plan
from .batches import NO_BATCHES, batches_plan, may_be_batched
from .compiler import Compilation, Unit, plain_unit, shared_out
from .functions import Functions, function_number
from .linking import link_functions, table_sizes
from .wide_source import has_wide_form, wide_name, wide_unit


class Code:
    def __init__(self, functions: Functions, models: Sequence[Model], hollow: dict[int, ca.Function]) -> None:
        """`models` has one for each phase. `hollow` is what `functions.numbered` gives."""
        self._functions, self._models, self._hollow = functions, models, hollow
        self._dynamics = dict(sorted({model.dynamics.family: model for model in models}.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        """The addresses are one process's, and the batches follow from its compiler and its processor."""
        return Code, (self._functions, self._models, self._hollow)

    @cached_property
    def numbered(self) -> dict[int, ca.Function]:
        """Every function by the kernel's number for it, with the tables' numbers in it."""
        return {number: self._functions.tables.filled(function) for number, function in self._hollow.items()}

    @property
    def is_compiled(self) -> bool:
        return self._addresses is not None

    def begin_compiling(self) -> None:
        """Whatever needs the code waits for it."""
        self._compilation  # noqa: B018 - making it begins it

    @property
    def batches(self) -> BatchesPlan:
        return self.batches_if_compiled if self.is_compiled else NO_BATCHES

    @cached_property
    def batches_if_compiled(self) -> BatchesPlan:
        return batches_plan(self._functions, self._models, self._wide_families)

    def workspace(self, plan: Plan) -> Seco:
        addresses = self._addresses or {}
        numbered = self._hollow if addresses else self.numbered
        seco = Seco(plan, *table_sizes(numbered))
        link_functions(seco, numbered, self._by_number(addresses))
        for number, function in numbered.items():
            if wide_name(function) in addresses:
                seco.link_wide(number, addresses[wide_name(function)])
        return seco

    @cached_property
    def exported_addresses(self) -> dict[int, int]:
        """Of code that has no batches, and so has an export's arithmetic. It is empty if nothing can be compiled."""
        return self._by_number(self._compile(wide_families=()).addresses() or {})

    @cached_property
    def _compilation(self) -> Compilation:
        return self._compile(self._wide_families)

    @cached_property
    def _addresses(self) -> dict[str, int] | None:
        return self._compilation.addresses()

    def _by_number(self, addresses: dict[str, int]) -> dict[int, int]:
        return {number: addresses[function.name()] for number, function in self._hollow.items() if addresses}

    @cached_property
    def _wide_families(self) -> set[int]:
        """The dynamics that are compiled for batches."""
        batched = {model.dynamics.family for model in self._models if may_be_batched(model)}
        tables = self._functions.tables
        return {
            family
            for family in batched
            if all(has_wide_form(self._hollow[function_number(family, order)], tables) for order in Order)
        }

    def _compile(self, wide_families: Collection[int]) -> Compilation:
        """The dynamics' derivatives are compiled apart, so that editing a constraint leaves them cached."""
        rest, units, tables = dict(self._hollow), list[Unit](), self._functions.tables
        for family, model in self._dynamics.items():
            value = rest[function_number(family, Order.VALUE)]
            jacobian, hessian = (rest.pop(function_number(family, order)) for order in (Order.JACOBIAN, Order.HESSIAN))
            if family in wide_families:
                # The flight needs one interval's values at full speed, so those are also among the rest.
                units += [wide_unit([hessian], model, tables), wide_unit([value, jacobian], model, tables)]
            else:
                units += [plain_unit([hessian], tables), plain_unit([jacobian], tables)]
        return Compilation([*units, *(plain_unit(each, tables) for each in shared_out(list(rest.values())))], tables)
