"""A transcription on its grid, and the kernel's plan for it."""

from __future__ import annotations

import numpy as np

from ..kernel.convex_plan import Method
from ..kernel.mission_plan import (
    BatchesPlan,
    ConstraintsPlan,
    FlightPlan,
    Global,
    Goal,
    Grid,
    Link,
    MissionPlan,
    Phase,
    PinnedCheck,
    Term,
    Watch,
)
from ..kernel.plans import Plan, pack
from ..kernel.sparsity import Pattern, SetLayout, padded, qcp_plan
from .batches import NO_BATCHES
from .nodes import Nodes, Spacing, even_spacing
from .placement import Placements
from .rows import RowLayout
from .set_data import TracedMove, set_moves
from .sketch import sketch_spacing
from .transcription import Transcription

MOST_SUBSTEPS = 512
_MOST_SKETCH_SUBSTEPS = 32


class Layout:
    """With `elastic`, the problem is to violate the limits on the states as little as possible.

    It then has no probes, unless it is `guided`: guidance weighs those violations against the objective.
    A sketch has none either, and is never flown.
    """

    def __init__(
        self,
        transcription: Transcription,
        elastic: bool = False,
        guided: bool = False,
        spacing: Spacing | None = None,
        is_sketch: bool = False,
    ) -> None:
        t = self.transcription = transcription
        self.elastic, self.guided, self._is_sketch = elastic, guided, is_sketch
        self.spacing = spacing or even_spacing(leg.intervals for leg in t.statement.legs)
        self.nodes = Nodes(t, self.spacing)
        self.placements = Placements(t, self.nodes, elastic)
        self.rows = rows = RowLayout(t, self.nodes, self.placements, has_probes=guided or not (elastic or is_sketch))
        self.D = SetLayout(padded(self.nodes.total), self.placements.set_blocks())
        self.C = SetLayout(padded(rows.total), rows.blocks)
        self.pattern = Pattern((rows.total, self.nodes.total), rows.entry_rows, rows.entry_columns, self.D.blocks)
        checks = [
            PinnedCheck(instance.spot, instance.group.margins, number)
            for instance in self.placements.checks
            for number in instance.atom.comparisons
        ]
        self.checks = sorted(checks, key=lambda check: (check.spot.phase, check.spot.node))
        self.continuous = any(output != Watch.AT_NODES for path in t.paths for output in path.probe_outputs)
        self.samples = 1 if is_sketch else 20 if self.continuous else 10
        # Where each phase's flown samples start, and where the last one's end.
        lengths = [
            nodes.intervals * (self.samples + 1) * (parts.frame.states + t.statement.integrals.numel())
            for parts, nodes in zip(t.phases, self.nodes.phases, strict=True)
        ]
        self.sample_edges: list[int] = np.cumsum([0, *lengths]).tolist()

    def moves(self) -> list[TracedMove]:
        """There is one for each limit at each node, and few need them, so they are not kept."""
        return set_moves(self.transcription, self.nodes, self.placements, self.rows)

    @property
    def border(self) -> range:
        """The global variables' columns, which touch many rows. Fixed ones need no place in the factor."""
        is_any_free = not all(each.is_fixed for each in self.transcription.globals)
        return self.nodes.globals if is_any_free else range(self.nodes.globals.start, self.nodes.globals.start)

    def plan(
        self, method: Method | None = None, most_substeps: int = MOST_SUBSTEPS, batches: BatchesPlan = NO_BATCHES
    ) -> Plan:
        """With a `method`, it has room for that one alone."""
        t = self.transcription
        qcp = qcp_plan(self.pattern, self.D, self.C, self.border, factored=method != Method.NEWTON_PIPG)
        flight = FlightPlan(
            samples=self.samples,
            length=self.sample_edges[-1],
            is_continuous=self.continuous,
            is_precise=any(c.clause.within is not None for c in t.comparisons),
            probe_output=[output for group in t.groups for output in group.probe_outputs],
        )
        return pack(
            MissionPlan(
                qcp=qcp._replace(H=self.pattern.plan(by_rows=True), has_sweeps=method in (None, Method.NEWTON_PIPG)),
                functions=t.functions.plan(t.corner_kinds),
                grid=self._grid(),
                rows=self.rows.plan(self.pattern),
                constraints=ConstraintsPlan(
                    move=[each.move for each in self.moves()],
                    check=self.checks,
                    opposed=[] if self.elastic else [each.places for each in t.opposed],
                ),
                flight=flight,
                batches=batches,
                goal=Goal(use=t.goal, sense=0 if self.elastic and not self.guided else t.statement.sense),
                most_substeps=most_substeps,
                has_triggers=any(c.constraint.trigger for c in t.comparisons),
                has_linear_dynamics=t.has_linear_dynamics,
                angle=self._angles(),
                sketch=self._sketch_plan(method, most_substeps, batches),
            )
        )

    def _sketch_plan(self, method: Method | None, most_substeps: int, batches: BatchesPlan) -> Plan:
        spacing = None if self.elastic or self._is_sketch else sketch_spacing(self.transcription, self.spacing)
        if spacing is None:
            return np.zeros(0, np.int32)
        sketch = Layout(self.transcription, spacing=spacing, is_sketch=True)
        return sketch.plan(method, min(most_substeps, _MOST_SKETCH_SUBSTEPS), batches)

    def _grid(self) -> Grid:
        t, phases, intervals = self.transcription, [], 0
        ticks, variables, terms = list[int](), list[int](), list[Term]()
        for i, (parts, nodes) in enumerate(zip(t.phases, self.nodes.phases, strict=True)):
            own_terms = self.nodes.terms(i)
            phases.append(
                Phase(
                    model=parts.model,
                    link=Link(kind=nodes.link.kind, before=nodes.link.before, jump=parts.jump),
                    intervals=nodes.intervals,
                    hold=parts.leg.first_order_hold,
                    first_interval=intervals,
                    first_node=len(ticks),
                    first_node_variable=len(variables),
                    first_term=len(terms),
                    terms=len(own_terms),
                    first_sample=self.sample_edges[i],
                    guess=parts.guess,
                    guess_knots=parts.guess_knots,
                    probe=parts.path.probe,
                    switches=parts.switches,
                    start=parts.start.margins,
                    path=parts.path.margins,
                    at_nodes=parts.at_nodes.margins,
                    end=parts.end.margins,
                )
            )
            intervals += nodes.intervals
            ticks += nodes.ticks.tolist()
            variables += nodes.variables.ravel().tolist()
            terms += own_terms
        return Grid(
            variables=self.nodes.total,
            first_global=self.nodes.globals.start,
            groups=t.catalogue.groups,
            integrals=t.statement.integrals.numel(),
            intervals=intervals,
            start_time=t.start_time,
            phase=phases,
            node_tick=ticks,
            node_variable=variables,
            globals=[Global(kind=each.kind, guess=each.guess) for each in t.globals],
            term=terms,
            group=self.nodes.groups(),
            component=self.nodes.components(),
            component_group=self.nodes.component_groups(),
            group_kind=t.group_kinds,
        )

    def _angles(self) -> list[int]:
        """Those in a ball or a cone have no bounds of their own to narrow."""
        pairs = zip(self.transcription.phases, self.nodes.phases, strict=True)
        angles = {variable for parts, nodes in pairs for variable in nodes.variables[:, parts.angles].ravel().tolist()}
        return sorted(angles - {variable for block in self.placements.blocks for variable in block.variables})
