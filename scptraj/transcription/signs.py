"""All that a transcription learns from the parameters' values: the signs of a few expressions."""

from __future__ import annotations

import casadi as ca
import numpy as np

from ..basics.arrays import Floats
from ..language.graph import SX, column


class Signs:
    """Of expressions of `symbols`, which have the values `inputs`."""

    def __init__(self, symbols: SX, inputs: Floats) -> None:
        self._symbols, self._inputs = symbols, np.array(inputs)
        self._asked: list[SX] = []

    def of(self, expression: SX, parameters: SX) -> float:
        """In a phase, whose `parameters` stand for the symbols."""
        if expression.is_constant():
            return float(np.sign(float(expression)))
        in_phase = ca.substitute(expression, self._symbols, parameters)
        self._asked.append(in_phase)
        return float(self._under(self._inputs, [in_phase])[0])

    def are_the_same_under(self, inputs: Floats) -> bool:
        """Whether these inputs would have given the same answers so far."""
        return np.array_equal(self._under(inputs, self._asked), self._under(self._inputs, self._asked), equal_nan=True)

    def _under(self, inputs: Floats, expressions: list[SX]) -> Floats:
        return np.sign(ca.Function("f", [self._symbols], [column(expressions)])(inputs).full().ravel())
