"""The constraints that apply together: at a phase's start, along it, at its impulses, or at its end."""

from __future__ import annotations

import copy
import itertools
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import casadi as ca
import numpy as np

from ..kernel.mission_plan import Margins, Watch
from ..language.graph import SX, column
from ..problem.statement import Clause, Constraint, Statement
from .atoms import Atom, Recognizer
from .corners import Corners
from .frame import Frame, Needs
from .functions import UNUSED
from .signs import Signs

Where = Literal["start", "path", "nodes", "end"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """One scalar comparison in one phase. The kernel numbers them as `Transcription.comparisons` does."""

    constraint: Constraint
    clause: Clause
    phase: int
    where: Where


def constraints_of(statement: Statement, phase: int, where: Where) -> tuple[Constraint, ...]:
    leg = statement.legs[phase]
    at_start = statement.initial * (phase == 0) + leg.jumps
    return {"start": at_start, "path": leg.path, "nodes": leg.at_nodes, "end": leg.final}[where]


class Group:
    def __init__(
        self,
        statement: Statement,
        frame: Frame,
        phase: int,
        where: Where,
        first: int,
        parameters: SX,
        signs: Signs,
        corners: Corners,
    ) -> None:
        leg, constraints = statement.legs[phase], constraints_of(statement, phase, where)
        self.phase, self.where, self.first, self.parameters = phase, where, first, parameters
        self.comparisons = [Comparison(c, clause, phase, where) for c in constraints for clause in c.clauses]
        self.frame = frame

        sign_of = partial(signs.of, parameters=parameters)
        recognizer = Recognizer(frame.model, frame.moving, sign_of)
        for number, c in enumerate(self.comparisons, first):
            if c.constraint.trigger:
                recognizer.add_opaque(frame.triggered_row(c.clause, c.constraint.trigger), number)
            elif c.constraint in leg.jumps and ca.depends_on(c.clause.high, frame.moving):
                recognizer.add_jump(c.clause.low, corners.rounded(c.clause.high), number)
            else:
                recognizer.add(c.clause, number)
        self.atoms: list[Atom] = recognizer.atoms
        self.limits = recognizer.limits
        self.assumptions = [(self.constant(bound.value), bound.comparison) for bound in recognizer.assumptions]
        rows = column(atom.rows for atom in self.atoms)
        self.dependence = frame.needs(rows)
        self.slots = frame.integral_slot if self.dependence.remote.any() else frame.slots
        [self.rows] = frame.use(rows, [parameters], self.slots)
        ends = np.cumsum([0, *(atom.rows.numel() for atom in self.atoms)]).tolist()
        self.outputs = {atom: range(ends[i], ends[i + 1]) for i, atom in enumerate(self.atoms)}
        self._needs = {atom: self.dependence.of(outputs) for atom, outputs in self.outputs.items()}
        self._places = self._set_data()

        self.margins = self._margins()
        # The controls that a lower limit on their norm, or a bound, keeps away from zero.
        self.kept_from_zero = {
            component
            for atom in self.atoms
            if self.needs(atom).u.any()
            if atom.component is not None or atom.rows[0].is_op(ca.OP_SQRT)
            if any(sign_of(bound.value) > 0 for bound in atom.lower)
            or any(sign_of(bound.value) < 0 for bound in atom.upper)
            for component in self.needs(atom).components
        }
        self.probe, self.probe_outputs = UNUSED, [int(Watch.AT_NODES)] * len(self.comparisons)
        if where == "path":
            self._make_probes()

    def _margins(self) -> Margins:
        frame, comparisons = self.frame, self.comparisons
        plain = iter(ca.vertsplit(frame.relative_excess([c.clause for c in comparisons if not c.constraint.trigger])))
        shares = [frame.relative_excess([c.clause], True) if c.constraint.trigger else next(plain) for c in comparisons]
        excesses = [c.clause.low - c.clause.high for c in comparisons]
        limits, physical = (
            column(ca.fabs(value) if c.clause.equal else value for value, c in zip(values, comparisons, strict=True))
            for values in (shares, excesses)
        )
        triggers = column(frame.trigger_margin(c.constraint.trigger) for c in comparisons)
        [use] = frame.use_values(limits, column([triggers, physical]), [self.parameters])
        return Margins(use, self.first, len(comparisons))

    def in_another_phase(self, phase: int, first: int) -> Group:
        """One that has the same frame, constraints and parameters. They share their functions and their constants."""
        twin, offset = copy.copy(self), first - self.first
        atoms = {atom: atom.renumbered(offset) for atom in self.atoms}
        twin.phase, twin.first, twin.atoms = phase, first, list(atoms.values())
        twin.comparisons = [replace(comparison, phase=phase) for comparison in self.comparisons]
        twin.limits = {
            key: [limit._replace(comparison=limit.comparison + offset) for limit in limits]
            for key, limits in self.limits.items()
        }
        twin.assumptions = [(place, number + offset) for place, number in self.assumptions]
        twin.margins = self.margins._replace(first=first)
        twin.outputs = {atoms[atom]: outputs for atom, outputs in self.outputs.items()}
        twin._needs = {atoms[atom]: needs for atom, needs in self._needs.items()}
        twin._places = {atoms[atom]: places for atom, places in self._places.items()}
        return twin

    def constant(self, values: SX) -> int:
        return self.frame.functions.constant(values, self.parameters)

    def _set_data(self) -> dict[Atom, dict[str, int]]:
        """Puts the atoms' numbers among the constants, and returns their places."""
        parts = {atom: _numbers_of(atom) for atom in self.atoms}
        every = [values for own in parts.values() for values in own.values()]
        first = self.constant(column(value for values in every for value in values))
        places = iter(itertools.accumulate(map(len, every), initial=first))
        return {atom: {name: next(places) for name in own} for atom, own in parts.items()}

    def place(self, atom: Atom, name: str) -> int:
        return self._places[atom][name]

    def needs(self, atom: Atom) -> Needs:
        return self._needs[atom]

    def _make_probes(self) -> None:
        """A convex limit on the controls alone holds between nodes if it holds at them, and needs no probe."""
        rows: list[SX] = []
        for i, c in enumerate(self.comparisons):
            if not c.constraint.continuous:
                continue
            own = [atom for atom in self.atoms if self.first + i in atom.comparisons]
            holds = all(a.exact and not self.needs(a).x.any() and not self.needs(a).t.any() for a in own)
            self.probe_outputs[i] = Watch.CHECKED_BETWEEN if holds or c.clause.equal else len(rows)
            if self.probe_outputs[i] >= 0:
                trigger = c.constraint.trigger
                rows.append(self.frame.triggered_row(c.clause, trigger) if trigger else c.clause.low - c.clause.high)
        self.probe_count = len(rows)
        [self.probe] = self.frame.use(column(rows), [self.parameters])


def _numbers_of(atom: Atom) -> dict[str, list[SX]]:
    parts = {"lower": [bound.value for bound in atom.lower], "upper": [bound.value for bound in atom.upper]}
    if atom.kind is not None:
        parts["row"] = [ca.SX(1) if atom.radius is None else atom.radius]
    if placement := atom.placement:
        parts |= {"anchor": ca.vertsplit(placement.anchor), "radius": [placement.radius], "slope": [placement.slope]}
    return parts
