"""What is built once for a mission, and the kernel workspaces that its solves borrow."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats, Ints
from ..kernel.mission_plan import BatchesPlan, Start
from ..kernel.mission_views import MissionArrays, RecordedArrays
from ..kernel.plans import Plan
from ..language.graph import SYMBOLIC
from ..transcription.layout import Layout
from ..transcription.nodes import Spacing
from ..transcription.sketch import may_be_keep_out
from ..transcription.transcription import Transcription

_MOST_GRIDS = 20


class Workspace:
    def __init__(self, built: Built) -> None:
        self.built = built
        with SYMBOLIC:
            self.core = built.transcription.code.workspace(built.plan)
        self.qcp = self.core.qcp
        self.arrays = MissionArrays(self.core.arena, self.core.places)
        self.parameter = self.arrays.functions.parameter
        self.kept = self.core.arena[: self.core.kept_length]  # what a warm start takes over
        self.recorded = self.core.arena[: self.core.recorded_length]  # that, and the rest of what a result needs

    def __enter__(self) -> Workspace:
        return self

    def __exit__(self, *exception: object) -> None:
        self.built.idle.append(self)


# Puts a first iterate into a workspace, and says how much of it there is.
Starter = Callable[[Workspace], Start]


class Derived(NamedTuple):
    """The part of a build that needs no compiled code, and that another process can use."""

    layout: Layout
    batches: BatchesPlan
    plan: Plan  # with those batches


def derive(transcription: Transcription, spacing: Spacing | None = None, elastic: bool = False) -> Derived:
    """The code is being compiled meanwhile."""
    transcription.code.begin_compiling()
    layout, batches = Layout(transcription, elastic, spacing=spacing), transcription.code.batches_if_compiled
    return Derived(layout, batches, layout.plan(batches=batches))


class Built:
    """A layout with its pool of workspaces. A solve leaves nothing in one that the next reads."""

    def __init__(self, derived: Derived) -> None:
        self.layout = derived.layout
        self.transcription = transcription = derived.layout.transcription
        batches = transcription.code.batches
        self.plan = derived.plan if batches == derived.batches else self.layout.plan(batches=batches)
        self._assumed = np.array([place for place, _ in transcription.assumptions], int)
        self._other_grids: dict[Spacing, Built] = {}
        first = Workspace(self)
        self.idle = [first]
        self.places, self.kept_length, self._recorded_length = first.core.places, len(first.kept), len(first.recorded)

    def borrow(self, inputs: Floats) -> Workspace:
        try:
            workspace = self.idle.pop()
        except IndexError:
            workspace = Workspace(self)
        workspace.parameter[:] = inputs
        return workspace

    @property
    def _where(self) -> RecordedArrays:
        """Each number is its own place in a record."""
        return RecordedArrays(np.arange(self._recorded_length, dtype=float), self.places)

    @cached_property
    def ending(self) -> Ints:
        """Where a record keeps the durations up to the last phase, and that one's last flown states and controls."""
        where, nodes, last = self._where, self.layout.nodes, len(self.transcription.phases) - 1
        states = self.transcription.phases[last].frame.states
        durations = nodes.durations[[*nodes.earlier(last), last]]
        flown = where.flight.samples[-states - self.transcription.statement.integrals.numel() :][:states]
        controls = nodes.phases[last].variables[-1, states:]
        return np.concatenate([where.iterate.z[durations], flown, where.iterate.z[controls]]).astype(int)

    @cached_property
    def _control_histories(self) -> list[Ints]:
        """The variables of each control in each phase."""
        phases = zip(self.transcription.phases, self.layout.nodes.phases, strict=True)
        return [history for parts, nodes in phases for history in nodes.variables[:, parts.frame.states :].T]

    @cached_property
    def controls(self) -> Ints:
        """The variables that are controls."""
        return np.concatenate([np.zeros(0, int), *self._control_histories])

    @cached_property
    def control_components(self) -> Ints:
        return self.layout.nodes.components()[self.controls]

    @cached_property
    def control_samples(self) -> Ints:
        """For the first control and the last: where a record keeps it at an end and in the middle, and its scale."""
        where, histories = self._where, self._control_histories
        places = [(history[0], history[len(history) // 2]) for history in (histories[0], histories[-1][::-1])]
        z, scales = where.iterate.z, where.scales.of_component[self.layout.nodes.components()]
        return np.array([[z[end], z[middle], scales[end]] for end, middle in places], int)

    @cached_property
    def keep_out_rows(self) -> list[int]:
        """Those of path limits that may be passed on either side."""
        phases = self.transcription.phases
        with SYMBOLIC:
            atoms = {id(atom) for phase in phases for atom in phase.path.atoms if may_be_keep_out(phase, atom)}
        return [row for row, instance in self.layout.rows.instances if id(instance.atom) in atoms]

    def fits(self, inputs: Floats) -> bool:
        """Whether the constraints keep their recognized shapes under these parameters."""
        if not self._assumed.size:
            return True
        with self.borrow(inputs) as workspace:
            workspace.core.configure()
            return not (workspace.arrays.functions.constant[self._assumed] <= 0).any()

    def on_grid(self, spacing: Spacing) -> Built:
        """The last few are kept, since the same solve asks for the same ones."""
        if spacing == self.layout.spacing:
            return self
        with SYMBOLIC:
            grids = self._other_grids
            grids[spacing] = found = grids.pop(spacing, None) or Built(derive(self.transcription, spacing))
            found._other_grids = grids
            if len(grids) > _MOST_GRIDS:
                del grids[next(iter(grids))]
        return found

    @cached_property
    def elastic(self) -> Built:
        return Built(derive(self.transcription, self.layout.spacing, elastic=True))
