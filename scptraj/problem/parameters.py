"""The parameters as run-time inputs: their nominal values, changes to them, and their values in each phase."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from ..basics.arrays import Floats
from ..basics.errors import MissionError, at, did_you_mean, quoted
from ..language.graph import SX, column
from ..language.measured import require_fit
from ..language.units import require_kind
from .model import fitted
from .model_source import LITERALS
from .statement import Leg, Statement

# The input of a design parameter, or of one that has a formula, for as long as nobody sets it.
FROM_FORMULA = math.inf


class Parameters:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._spans = statement.parameter_spans
        self._located: dict[str, tuple[str, slice]] = {}
        self._shapes = {name: p.symbol.shape for name, p in statement.parameters.items()}
        self.names = [name for name, p in statement.parameters.items() if p.value is not None and p.phase is None]
        self.nominal: Floats = np.zeros(statement.p.numel())
        for name, parameter in statement.parameters.items():
            if parameter.value is not None:
                is_open = parameter.design or ca.symvar(parameter.value)
                self.nominal[self._spans[name]] = (
                    FROM_FORMULA if is_open else np.array(ca.evalf(ca.vec(parameter.value))).ravel()
                )
        owner = {
            x.element_hash(): name for name, p in statement.parameters.items() for x in ca.vertsplit(ca.vec(p.symbol))
        }
        self.in_mission = self._in_leg(None, owner)
        self.in_leg = [self._in_leg(leg, owner) if leg.parameters else self.in_mission for leg in statement.legs]
        for name, parameter in statement.parameters.items():
            for values in (*self.in_leg, self.in_mission) if parameter.phase is not None else ():
                values[self._spans[name]] = self.in_leg[parameter.phase or 0][self._spans[name]]

    def _in_leg(self, leg: Leg | None, owner: Mapping[int, str]) -> SX:
        """Every parameter's value in a phase, as an expression of the inputs. `owner` names each symbol's hash."""
        parameters, own = self.statement.parameters, leg.parameters if leg else {}
        done: dict[tuple[str, bool], SX | None] = {}

        def value(name: str, overridden: bool) -> SX:
            if (name, overridden) not in done:
                done[name, overridden] = None
                parameter = parameters[name]
                formula = own[name] if overridden else parameter.value
                used = (
                    list(dict.fromkeys(owner[x.element_hash()] for x in ca.symvar(formula)))
                    if formula is not None
                    else []
                )
                # A phase's 'drag: 2*drag' means twice the mission's.
                inner = [value(other, other in own and not (overridden and other == name)) for other in used]
                worked = (
                    ca.substitute(formula, column(parameters[other].symbol for other in used), column(inner))
                    if used
                    else formula
                )
                given = parameter.symbol
                unless_set = ca.if_else(given < FROM_FORMULA, given, worked) if used or parameter.design else given
                done[name, overridden] = worked if overridden else unless_set
            if done[name, overridden] is None:
                raise MissionError(f"'{name}' is defined in terms of itself", key=parameters[name].key)
            return done[name, overridden]

        return column(value(name, name in own) for name in parameters)

    def design_limits(self, name: str) -> tuple[SX, SX]:
        """As expressions of the inputs. A design parameter that is given a value is held at it."""
        given, limits = ca.vec(self.statement.parameters[name].symbol), self.statement.parameters[name].design or ()
        lower, upper = (ca.substitute(ca.vec(limit), self.statement.p, self.in_mission) for limit in limits)
        return ca.if_else(given < FROM_FORMULA, given, lower), ca.if_else(given < FROM_FORMULA, given, upper)

    def with_design(self, inputs: Floats, chosen: Floats) -> Floats:
        """The inputs that hold the design parameters at these values."""
        held = inputs.copy()
        held[self.design_places] = chosen
        return held

    @cached_property
    def design_places(self) -> list[int]:
        return [i for name in self.statement.design for i in range(self._spans[name].start, self._spans[name].stop)]

    def inputs(self, changes: Mapping[str, Any] | None, base: Floats | None = None) -> Floats:
        """The input vector with these changes. A name may pick one component, as 'r0[1]' does."""
        base = self.nominal if base is None else base
        if not changes:
            return base
        inputs = base.copy()
        for written, value in changes.items():
            if written not in self._located:
                self._located[written] = self.locate(written)
            name, span = self._located[written]
            inputs[span] = self._numbers(name, value, span.stop - span.start)
        return inputs

    def locate(self, written: str) -> tuple[str, slice]:
        name, _, index = str(written).removesuffix("]").partition("[")
        name = written if written in self.names else name
        if name in self.names and (follows := self.statement.parameters[name].follows):
            raise MissionError(
                f"'{name}' follows from the design parameter '{follows}', so it cannot be set",
                "Set a parameter of its formula, or change the mission",
            )
        if written in self.names:
            return written, self._spans[written]
        if name not in self.names:
            hint = "Only phases give it a value" if name in self._spans else did_you_mean(name, self.names)
            if name in self.statement.legs[0].model.states:
                hint = f"To set where that state starts, pin it under 'initial' and write 'initial.{name}'"
            raise MissionError(f"the mission has no parameter {quoted(name)}", hint)
        span = self._spans[name]
        if not index.isdecimal() or int(index) >= span.stop - span.start:
            raise MissionError(
                f"{quoted(written)} is out of range: '{name}' has {span.stop - span.start} components, counted from 0"
            )
        return name, slice(span.start + int(index), span.start + int(index) + 1)

    def _numbers(self, name: str, written: Any, size: int) -> Any:
        if type(written) is float and math.isfinite(written):
            return written
        if type(written) in (list, tuple, np.ndarray, np.float64):  # the quick way, for plain numbers
            flat = written.tolist() if isinstance(written, np.ndarray | np.float64) else written
            flat = flat if isinstance(flat, list | tuple) else [flat]
            if len(flat) == size and all(type(x) in (int, float) and abs(x) < 1e300 for x in flat):
                return flat
        with at("parameters", name):
            value, parameter = LITERALS(written), self.statement.parameters[name]
            if isinstance(written, str):  # as the command line gives it; Python's own numbers are SI by the rule
                require_fit(value, parameter.unit, f"'{name}'")
            require_kind(value.unit, parameter.unit, f"'{name}'")
            target = parameter.symbol if size == parameter.symbol.numel() else parameter.symbol[0]
            numbers = np.array(ca.evalf(ca.vec(fitted(value.sx, target, f"'{name}'")))).ravel()
            if not np.isfinite(numbers).all():
                raise MissionError(f"{quoted(written)} is not a finite number")
        return numbers

    @cached_property
    def _function(self) -> ca.Function:
        return ca.Function("parameters", [self.statement.p], [ca.densify(ca.horzcat(*self.in_leg, self.in_mission))])

    def resolved(self, inputs: Floats) -> Floats:
        """The values that these inputs give: a row for each phase, and a last one for the mission."""
        return np.array(self._function(inputs)).T.reshape(len(self.in_leg) + 1, len(inputs))

    def named(self, flat: Floats) -> dict[str, Any]:
        """A vector in the inputs' order, as a float or an array for each parameter."""
        shaped = {name: flat[self._spans[name]].reshape(self._shapes[name], order="F") for name in self.names}
        return {name: x.item() if x.size == 1 else x[:, 0] if x.shape[1] == 1 else x for name, x in shaped.items()}
