"""What one solve leaves behind: a copy of the workspace's numbers, read by name."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Floats
from ..kernel.mission_plan import Outcome
from ..kernel.mission_views import RecordedArrays
from ..problem.statement import Statement
from .loop import Log
from .options import Options
from .workspace import Workspace


class Points(NamedTuple):
    """Times in one phase with the states, the controls and their rates there, a row for each."""

    t: Floats
    x: Floats
    u: Floats
    du: Floats


class Optimum(NamedTuple):
    objective: float
    duration: float
    starts: list[int]  # those that reached it


class GridError(NamedTuple):
    """Of the objective, where the solver chose the nodes."""

    estimate: float  # infinite if no finer grid was solved
    wanted: float
    obstacle: str = ""  # what kept it from getting there


class Record:
    def __init__(self, workspace: Workspace, outcome: Outcome, options: Options, log: Log) -> None:
        self.built, self.outcome, self.options, self.log = workspace.built, outcome, options, log
        self.numbers = workspace.recorded.copy()
        core = workspace.core
        self.objective, self.fault, self.flight = core.objective, core.fault, core.verdict
        self.worth = core.worth  # what a change of the objective is weighed against
        self.violation = core.least_violation  # of the iterates, in the loop's scales
        self.was_sketched, self.has_left_plateau = bool(core.sketch_has_served), bool(core.has_left_plateau)
        self.grid_error: GridError | None = None
        self.optima: list[Optimum] = []  # from several starts
        self.confidence: dict[str, Any] | None = None  # the back-offs that it keeps, and their price
        self.set_up = self.seconds = 0.0
        self.is_plan = True  # or else what a dispersed vehicle did, with `verdict` saying how it failed
        self.verdict: list[str] = []

    @cached_property
    def arrays(self) -> RecordedArrays:
        return RecordedArrays(self.numbers, self.built.places)

    @property
    def kept(self) -> Floats:
        """What a warm start on the same build takes over."""
        return self.numbers[: self.built.kept_length]

    @property
    def inputs(self) -> Floats:
        return self.arrays.functions.parameter

    @property
    def statement(self) -> Statement:
        return self.built.transcription.statement

    @cached_property
    def parameters(self) -> Floats:
        """A row of values for each phase, and a last one for the mission."""
        return self.built.transcription.parameters.resolved(self.held_inputs)

    @property
    def held_inputs(self) -> Floats:
        """The inputs, with the design parameters held at what was chosen."""
        chosen = self.arrays.iterate.z[self.built.layout.nodes.design]
        return self.built.transcription.parameters.with_design(self.inputs, chosen)

    @cached_property
    def spans(self) -> Floats:
        """The times at which each phase starts and ends, a row for each."""
        nodes = self.built.layout.nodes
        start = self.arrays.functions.constant[self.built.transcription.start_time]
        start += self.arrays.iterate.z[nodes.time_until(0, at_end=False)].sum()
        elapsed: list[tuple[float, float]] = []
        for phase, duration in zip(nodes.phases, self.arrays.iterate.z[nodes.durations].tolist(), strict=True):
            before = elapsed[phase.link.before][1] if phase.link.before >= 0 else 0.0
            elapsed.append((before, before + duration))
        return start + np.array(elapsed)

    @cached_property
    def nodes(self) -> list[Points]:
        found = []
        for parts, nodes, span in zip(
            self.built.transcription.phases, self.built.layout.nodes.phases, self.spans, strict=True
        ):
            t, z, nx = np.interp(nodes.shares, (0, 1), span), self.arrays.iterate.z[nodes.variables], parts.frame.states
            with np.errstate(all="ignore"):
                rates = (z[1:, nx:] - z[:-1, nx:]) / (t[1:] - t[:-1])[:, None]
            found.append(Points(t, z[:, :nx], z[:, nx:], np.concatenate([rates, rates[-1:]])))
        return found

    @cached_property
    def remote(self) -> Floats:
        """The statement's values at other times."""
        z, nodes, found = self.arrays.iterate.z, self.built.layout.nodes, []
        for each in self.statement.remote:
            node = nodes.phases[each.phase].variables[-1 if each.at_end else 0]
            found.append(
                z[nodes.time_until(each.phase, each.at_end) if each.component is None else node[each.component]].sum()
            )
        return np.array(found)

    def ending(self) -> Floats:
        """The time since the start, the flown states and the controls at the end."""
        numbers, model = self.numbers[self.built.ending], self.built.transcription.phases[-1].model
        last = len(numbers) - model.states - model.controls - 1
        numbers[last] = sum(numbers[: last + 1].tolist())
        return numbers[last:]

    @cached_property
    def flown(self) -> list[Points]:
        """Each interval has both of its ends. An impulse is at its start, and zero in the rest of it."""
        layout, found = self.built.layout, []
        share = np.linspace(0, 1, layout.samples + 1)
        samples = np.split(self.arrays.flight.samples, layout.sample_edges[1:-1])
        for leg, nodes, own in zip(self.statement.legs, self.nodes, samples, strict=True):
            t = (nodes.t[:-1, None] * (1 - share) + nodes.t[1:, None] * share).ravel()
            x = own.reshape(len(t), -1)[:, : nodes.x.shape[1]]
            u = nodes.u[:-1, None] + np.diff(nodes.u, axis=0)[:, None] * (share * leg.first_order_hold)[:, None]
            u[:, 1:, leg.model.only_kicks] = 0
            found.append(Points(t, x, u.reshape(len(t), nodes.u.shape[1]), np.repeat(nodes.du[:-1], len(share), 0)))
        return found
