"""The first guess, as expressions of the parameters: the states and controls at evenly spaced times of each phase."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import casadi as ca
import numpy as np

from ..language.graph import SX, column
from ..problem.parameters import Parameters
from ..problem.statement import FORMAL_BOUND, Component, Curve, Statement, uses
from ..problem.substitution import Substitution
from .groups import Group

_MOST_KNOTS = 201
Pins = dict[Component, SX]
Line = Callable[[float], SX]  # a component's guess, at a share of its phase


class PhaseGuess(NamedTuple):
    knots: list[SX]  # (x, u) at each
    duration: SX


def first_guess(statement: Statement, parameters: Parameters, groups: list[Group]) -> list[PhaseGuess]:
    return _Guesser(statement, parameters, groups).guesses


class _Guesser:
    """A variable follows its phase's own guess; else the mission's; else the straight lines between the values that
    are pinned along its branch; else the middle of its bounds; else zero."""

    def __init__(self, statement: Statement, parameters: Parameters, groups: list[Group]) -> None:
        s = self._statement = statement
        self._parameters, self._groups = parameters, {(group.phase, group.where): group for group in groups}
        self._durations = [
            self._within(i, ca.fmin(ca.fmax(leg.duration_guess, leg.shortest), leg.longest))
            for i, leg in enumerate(s.legs)
        ]
        self._began = [sum((self._durations[k] for k in s.chain(i)[:-1]), ca.SX(0)) for i in range(len(s.legs))]
        self._at_end = [self._pins(self._groups[i, "end"]) for i in range(len(s.legs))]
        self._at_start: list[Pins] = []
        self.guesses: list[PhaseGuess] = []
        for i in range(len(s.legs)):
            self._at_start.append(self._pins(self._groups[i, "start"]) | self._jumps(i))
            self.guesses.append(PhaseGuess(self._knots(i), self._durations[i]))

    def _within(self, phase: int, expression: SX) -> SX:
        return ca.substitute(expression, self._statement.p, self._parameters.in_leg[phase])

    def _pins(self, group: Group) -> Pins:
        components = group.frame.model.components
        boxes = (atom for atom in group.atoms if atom.component is not None and atom.pins is not None)
        return {components[atom.component or 0]: self._within(group.phase, atom.pins) for atom in boxes}

    def _jumps(self, phase: int) -> Pins:
        """Where the guess of the phases before it jumps to."""
        s, model = self._statement, self._statement.legs[phase].model
        known = Substitution(
            (each.symbol, self._guessed(each.phase, each.at_end, each.component))
            for each in s.remote
            if each.phase < phase
        )
        place = {x.element_hash(): c for x, c in zip(ca.vertsplit(model.x), model.components, strict=False)}
        clauses = (clause for jump in s.legs[phase].jumps for clause in jump.clauses)
        values = {place[clause.low.element_hash()]: known(self._within(phase, clause.high)) for clause in clauses}
        return {component: value for component, value in values.items() if not uses(value, s.r).any()}

    def _guessed(self, phase: int, at_end: bool, component: int | None) -> SX:
        if component is None:
            return self._began[phase] + at_end * self._durations[phase]
        return self.guesses[phase].knots[-1 if at_end else 0][component]

    def _branch(self, phase: int) -> list[int]:
        """From the first phase, through this one, to the last one listed that follows from it."""
        chains = (self._statement.chain(i) for i in reversed(range(len(self._statement.legs))))
        return next(chain for chain in chains if phase in chain)

    def _share(self, phase: int, share: float, first: int, last: int) -> SX:
        """Of the time from the start of the first phase to the end of the last."""
        whole = self._began[last] + self._durations[last] - self._began[first]
        return (self._began[phase] + share * self._durations[phase] - self._began[first]) / whole

    def _knots(self, phase: int) -> list[SX]:
        s, leg = self._statement, self._statement.legs[phase]
        curves = {name: curve for name, curve in (s.guess | leg.guess).items() if name in leg.model.spans}
        is_bent = any(len(c.points) > 2 or ca.depends_on(column(c.points), s.t) for c in curves.values())
        shares = np.linspace(0, 1, min(leg.intervals + 1, _MOST_KNOTS) if is_bent else 2).tolist()
        written = {name: self._along(phase, name, curve, shares) for name, curve in curves.items()}
        middles = _middles(self._groups[phase, "path"]) | _middles(self._groups[phase, "nodes"])
        columns = []
        for name, i in leg.model.components:
            if name in written:
                columns.append([point[i] for point in written[name]])
            elif line := self._pinned_line(phase, (name, i)):
                columns.append(list(map(line, shares)))
            else:
                columns.append([self._within(phase, middles.get((name, i), ca.SX(0)))] * len(shares))
        return [column(knot) for knot in zip(*columns, strict=True)]

    def _along(self, phase: int, name: str, curve: Curve, shares: list[float]) -> list[SX]:
        s, is_own = self._statement, name in self._statement.legs[phase].guess
        points = ca.horzsplit(self._within(phase if is_own else 0, ca.horzcat(*curve.points)))
        places = [share if is_own else self._share(phase, share, 0, self._branch(phase)[-1]) for share in shares]
        if len(points) == 2:
            values = [
                points[1] if is_own and place == 1 else points[0] + place * (points[1] - points[0]) for place in places
            ]
        else:  # which line a knot lies on is settled by the nominal durations
            nominal = ca.Function("shares", [s.p], [column(map(ca.SX, places))])(self._parameters.nominal)
            values = [_on_lines(points, curve.shares, place) for place in np.array(nominal).ravel().tolist()]
        start = s.start_time + (s.parameters[s.start_variable].symbol if s.start_variable else 0)
        began = self._within(0, start) + self._began[phase]
        times = (began + share * self._durations[phase] for share in shares)
        return [Substitution([(s.t, time)])(value) for time, value in zip(times, values, strict=True)]

    def _pinned_line(self, phase: int, component: Component) -> Line | None:
        """A control may jump between phases, so only the two ends of its branch count for it."""
        s, branch = self._statement, self._branch(phase)
        is_state, place = component[0] in s.legs[phase].model.states, branch.index(phase)
        start, end = None, None
        for k in branch[place::-1] if is_state else branch[:1]:
            if k != phase and is_state and component in self._at_end[k]:
                start = self._at_end[k][component], branch[branch.index(k) + 1]
            elif component in self._at_start[k]:
                start = self._at_start[k][component], k
            if start or (is_state and self._is_new(k, component)):
                break
        for k in branch[place:] if is_state else branch[-1:]:
            if k != phase and is_state and self._is_new(k, component):
                break
            if component in self._at_end[k]:
                end = self._at_end[k][component], k
                break
        if not (start and end):
            only = start or end
            return only and (lambda _: only[0])
        return lambda share: start[0] + self._share(phase, share, start[1], end[1]) * (end[0] - start[0])

    def _is_new(self, phase: int, component: Component) -> bool:
        """Whether a state does not carry over into the phase."""
        s, leg = self._statement, self._statement.legs[phase]
        before = s.before[phase]
        if before is None or not all(component in each.model.components for each in (leg, s.legs[before])):
            return True
        return component in leg.freed or component in leg.jumped


def _on_lines(points: list[SX], shares: tuple[float, ...], place: float) -> SX:
    known = np.array(shares) if shares else np.linspace(0, 1, len(points))
    k = int(np.clip(np.searchsorted(known, place) - 1, 0, len(points) - 2))
    return points[k] + (place - known[k]) / (known[k + 1] - known[k]) * (points[k + 1] - points[k])


def _middles(path: Group) -> dict[Component, SX]:
    boxes = [a for a in path.atoms if a.component is not None and a.lower and a.upper]
    lower = column(reduce(ca.fmax, (bound.value for bound in a.lower)) for a in boxes)
    upper = column(reduce(ca.fmin, (bound.value for bound in a.upper)) for a in boxes)
    components = [path.frame.model.components[a.component] for a in boxes if a.component is not None]
    return dict(zip(components, ca.vertsplit(_middle(lower, upper)), strict=True)) if boxes else {}


def _middle(lower: SX, upper: SX) -> SX:
    """Zero where one bound stands for none, as if it were left out. The kernel then moves that into the bounds."""
    near, far = ca.fmin(ca.fabs(lower), ca.fabs(upper)), ca.fmax(ca.fabs(lower), ca.fabs(upper))
    return ca.if_else(ca.logic_and(far >= FORMAL_BOUND, near < 0.1 * far), 0, (lower + upper) / 2)
