"""The CasADi functions that the kernel calls, with their derivatives (`functions.h`).

None depends on the number of intervals or on the parameters' values, so changing those builds nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca

from ..kernel.mission_plan import Corner, Family, FunctionsPlan, Nonzero, Order, Place, Use
from ..language.graph import SX, Differentiable, column
from ..problem.statement import Statement
from .table_cells import TableCells

UNUSED = Use(-1, 0)
_OPTIONS = {"cse": True}


@dataclass(frozen=True)
class _Family:
    functions: tuple[ca.Function, ...]  # values, then perhaps the Jacobian and the Hessian
    outputs: int
    jacobian: list[Nonzero]
    hessian: list[Nonzero]


class Functions:
    """All of a mission's, with the constants that they share."""

    def __init__(self, statement: Statement, groups: int, components: int, widths: SX) -> None:
        """`widths` round the corners."""
        self._parameters, self.tables = statement.p, TableCells(statement.tables)
        self.place = column([ca.SX.sym("place", Place.SIZES + groups + components), widths])
        self.sizes = self.place[Place.SIZES : Place.SIZES + groups]
        self.rate_sizes = self.place[Place.SIZES + groups : Place.SIZES + groups + components]
        self.families: list[_Family] = []
        self._known: dict[str, int] = {}
        self._constants: list[SX] = []
        self._constant_count = 0

    def constant(self, values: SX, parameters: SX | None = None) -> int:
        """Adds to what the set-up function works out, under a phase's parameters, and returns its place."""
        values = ca.densify(ca.vec(ca.SX(values)))
        self._constants.append(values if parameters is None else ca.substitute(values, self._parameters, parameters))
        self._constant_count += values.numel()
        return self._constant_count - values.numel()

    def use(self, local: SX, values: SX, count: int, slots: int | None, parameters: list[SX]) -> list[Use]:
        """Makes a function of the local variables, and a use of it under each of these sets of parameters.

        It is differentiated by the first `slots` of them. With None it is only evaluated, and the values after the
        first `count` are a second output.
        """
        symbols, fixed = [], []
        if self._parameters.numel():  # what depends on the parameters alone is worked out once for each solve
            values, symbols, fixed = ca.extract_parametric(values, self._parameters, {"extract_trivial": True})
        inputs, values = [local, self.place, column(symbols)], self.tables.hollowed(values)
        identity = ca.Function("f", inputs, [values]).serialize() + repr((count, slots))
        if identity not in self._known:
            self._known[identity] = len(self.families)
            if slots is None:
                function = ca.Function(self._name(Order.VALUE), inputs, [values[:count], values[count:]], _OPTIONS)
                self.families.append(_Family((function,), count, [], []))
            else:
                self.families.append(self._with_derivatives(inputs, values, local[:slots]))
        return [Use(self._known[identity], self.constant(column(fixed), each)) for each in parameters]

    def _name(self, order: Order) -> str:
        return f"f{function_number(len(self.families), order)}"

    def _with_derivatives(self, inputs: list[SX], values: SX, by: SX) -> _Family:
        held = Differentiable(values)
        weights = ca.SX.sym("weights", values.numel())
        jacobian = ca.sparsify(ca.jacobian(held.expression, by))
        # The kernel takes the lower triangle by rows, with its diagonal halved.
        hessian = ca.sparsify(ca.triu(ca.hessian(ca.dot(weights, held.expression), by)[0]))
        columns, rows = hessian.sparsity().get_triplet()
        halved = column(h / 2 if r == c else h for h, r, c in zip(hessian.nonzeros(), rows, columns, strict=True))
        functions = (
            ca.Function(self._name(Order.VALUE), inputs, [values], _OPTIONS),
            ca.Function(
                self._name(Order.JACOBIAN), inputs, [values, held.released(column(jacobian.nonzeros()))], _OPTIONS
            ),
            ca.Function(self._name(Order.HESSIAN), [*inputs, weights], [held.released(halved)], _OPTIONS),
        )
        slopes = list(map(Nonzero, *jacobian.sparsity().get_triplet()))
        return _Family(functions, values.numel(), slopes, list(map(Nonzero, rows, columns)))

    def numbered(self) -> dict[int, ca.Function]:
        """Every function by the kernel's number for it, with hollow tables. Call it once all constants are in."""
        found = {0: ca.Function("f0", [self._parameters], [self.tables.hollowed(column(self._constants))], _OPTIONS)}
        for i, family in enumerate(self.families):
            found |= {function_number(i, Order(order)): f for order, f in enumerate(family.functions)}
        return found

    def plan(self, corners: list[Corner]) -> FunctionsPlan:
        families, pattern = [], list[Nonzero]()
        for each in self.families:
            middle = len(pattern) + len(each.jacobian)
            families.append(
                Family(
                    outputs=each.outputs,
                    jacobian=len(pattern),
                    jacobian_count=len(each.jacobian),
                    hessian=middle,
                    hessian_count=len(each.hessian),
                )
            )
            pattern += each.jacobian + each.hessian
        return FunctionsPlan(
            parameters=self._parameters.numel(),
            constants=self._constant_count,
            corner=corners,
            family=families,
            pattern=pattern,
        )


def function_number(family: int, order: Order) -> int:
    return 1 + len(Order) * family + order
