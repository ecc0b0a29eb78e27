"""A mission's guidance, put together for the kernel: its plan, its numbers and its functions."""

from __future__ import annotations

import logging
import math
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from ..basics.arrays import Floats
from ..kernel.convex_plan import Method
from ..kernel.core import Guide
from ..kernel.guidance_plan import GuidancePlan, GuidedPhase, Remainder, Setting, Unknown
from ..kernel.guidance_views import GuidanceArrays
from ..kernel.plans import Plan, pack
from ..language.graph import SYMBOLIC, column
from ..problem.back_offs import back_off_span, commanded_back_offs
from ..problem.flying import in_dynamics
from ..problem.quantiles import spread_about
from ..problem.study import Study
from ..seco.record import Record
from ..transcription.compiler import Compilation, plain_unit
from ..transcription.linking import link_functions, table_sizes
from ..transcription.table_cells import TableCells
from .equations import Equations
from .prices import target_charge
from .sizes import Along
from .stages import Stage
from .variables import Variables

_REPLANS = 20  # in the nominal flight, unless the period is given
_FEWEST_STEPS = 400  # in it, and a period has a multiple of ten
_BUDGET = (60, 20_000)  # of one call, unless it is given


class Uncertain(NamedTuple):
    """One component of a parameter that is not known exactly, or a gust on one."""

    place: int  # among the inputs
    std: float
    fading: float  # one over the correlation time
    is_planned: bool


class Design:
    """The mission must be flyable: see `refusals.py`. Design parameters are held at what the nominal plan chose.

    Without `replans` it only flies the nominal plan: under feedback if it `tracks`, and else blindly.
    """

    def __init__(self, nominal: Record, study: Study, replans: bool = True, tracks: bool | None = None) -> None:
        self.nominal, self.flying = nominal, study.flying
        flying = study.flying
        self.tracks = flying.tracking if tracks is None else tracks
        self.filters = self.tracks or (replans and flying.filters)
        self.variables = Variables(nominal)
        self.along = Along(nominal, self.variables)
        self.period = flying.period or max(self.along.flight_time / _REPLANS, flying.step or 0)
        self.fine_step = flying.step or _tenths(self.period, self.along.flight_time)
        self.step = self.fine_step if self.filters or flying.step or any(flying.budget) else self.period
        self.budget = (flying.budget[0] or _BUDGET[0], flying.budget[1] or _BUDGET[1])
        self.unknowns = _unknowns(study, self.along) if self.filters else []
        self.bias = self.variables.by_state(flying.bias) * self.filters
        self.equations = Equations(self.variables, [each.place for each in self.unknowns])
        self.method = _method(nominal) if replans else Method.ACTIVE
        charge = target_charge(self.along) if replans else ca.SX(0)
        self.stages = [Stage(nominal, phase, self.method, charge) for phase in range(len(nominal.nodes) * replans)]
        # One table has its own functions, and then each stage's.
        self.numbered: dict[int, ca.Function] = dict(enumerate(self.equations.functions))
        self.first_functions = []
        for stage in self.stages:
            self.first_functions.append(first := max(self.numbered) + 1)
            self.numbered |= {first + number: f for number, f in stage.transcription.code.numbered.items()}
        self.plan = self._plan()

    def _plan(self) -> Plan:
        v, s, phases = self.variables, self.nominal.statement, []
        starts = np.cumsum([0, *(len(stage.plan) for stage in self.stages)]).tolist()
        for i, (leg, equations) in enumerate(zip(s.legs, self.equations.phases, strict=True)):
            phases.append(
                GuidedPhase(
                    intervals=len(self.nominal.nodes[i].t) - 1,
                    hold=leg.first_order_hold,
                    first_node=sum(len(nodes.t) for nodes in self.nominal.nodes[:i]),
                    first_slot=sum(map(len, v.slots[:i])),
                    stage=Remainder(starts[i], self.first_functions[i]) if self.stages else Remainder(0, 0),
                    **equations._asdict(),
                )
            )
        back_offs = back_off_span(s)
        return pack(
            GuidancePlan(
                states=v.state_count,
                controls=v.control_count,
                integrals=s.integrals.numel(),
                parameters=len(self.nominal.inputs),
                nodes=sum(len(nodes.t) for nodes in self.nominal.nodes),
                method=self.method,
                replans=bool(self.stages),
                tracks=self.tracks,
                filters=self.filters,
                first_back_off=back_offs.start,
                back_offs=back_offs.stop - back_offs.start,
                phase=phases,
                slot=[slot for slots in v.slots for slot in slots],
                freedom=self.equations.freedom,
                unknown=[Unknown(each.place, each.is_planned) for each in self.unknowns],
                is_commanded=list(map(int, commanded_back_offs(s))),
                biased=np.flatnonzero(self.bias),
                stages=np.concatenate([np.zeros(0, np.int32), *(stage.plan for stage in self.stages)]),
            )
        )

    def estimates(self, arrays: GuidanceArrays) -> Floats:
        """The value of each estimated component of the parameters."""
        values = self.nominal.parameters[-1].copy()
        for unknown, offset in zip(self.unknowns, arrays.estimator.unknown, strict=False):
            values[unknown.place] += offset * unknown.is_planned
        return values[list(self.flying.estimate)]

    def unlinked(self) -> Guide:
        """The kernel's guidance with its numbers, but with no functions to call."""
        core = Guide(self.plan, *table_sizes(self.numbered))
        core.arena[: core.kept_length] = self._numbers
        return core

    def make(self) -> Guide:
        """One for each flight that is under way at the same time."""
        with SYMBOLIC:
            core = self.unlinked()
            link_functions(core, self.numbered, self._addresses)
        core.reset()
        return core

    @cached_property
    def _addresses(self) -> dict[int, int]:
        no_tables = TableCells([])  # these functions have their numbers in them
        own = Compilation([plain_unit(self.equations.functions, no_tables)], no_tables).addresses()
        found = {number: own[f.name()] for number, f in enumerate(self.equations.functions)} if own else {}
        for stage, first in zip(self.stages, self.first_functions, strict=True):
            found |= {first + number: at for number, at in stage.transcription.code.exported_addresses.items()}
        return found

    @cached_property
    def _numbers(self) -> Floats:
        """The kept region of the arena."""
        core, v, flying, along = Guide(self.plan, *table_sizes(self.numbered)), self.variables, self.flying, self.along
        arrays = GuidanceArrays(core.arena, core.places)
        given, options, places = arrays.given, self.nominal.options, [each.place for each in self.unknowns]
        settings = {
            Setting.PERIOD: self.period,
            Setting.STEP: self.step,
            Setting.DELAY: flying.delay,
            Setting.FLIGHT_TIME: along.flight_time,
            Setting.WORTH: self.nominal.worth,
            Setting.OPTIMALITY: options.tolerance,
            Setting.RESOLUTION: options.resolution or 0.0,
        }
        given.setting[list(settings)] = list(settings.values())
        given.parameter[:] = self.nominal.held_inputs
        given.parameter[places] = self.nominal.parameters[-1, places]  # in place of a formula
        given.size[:] = [*along.sizes, *(each.std for each in self.unknowns)]
        given.lag[:] = v.by_control(flying.lag)
        given.response[:] = np.maximum(2 * self.step + given.lag, along.slewing_times())
        given.fading[:] = [each.fading for each in self.unknowns]
        given.noise[:], given.bias[:], given.wander[:] = (
            v.by_state(flying.noise),
            self.bias[self.bias > 0],
            along.wander(),
        )
        if flying.planned_stop:
            given.creep[:] = along.creep(column(clause.low - clause.high for clause in flying.planned_stop.clauses))
        values = np.vstack([along.points(i, nodes.x, nodes.u) for i, nodes in enumerate(self.nominal.nodes)])
        arrays.nominal.time[:] = np.concatenate([nodes.t for nodes in self.nominal.nodes])
        arrays.nominal.value[: values.size] = values.ravel()
        return core.arena[: core.kept_length].copy()


def _tenths(period: float, flight_time: float) -> float:
    period = min(period, flight_time)
    return period / (10 * math.ceil(_FEWEST_STEPS / 10 * period / flight_time - 1e-9))


def _method(nominal: Record) -> Method:
    if nominal.options.kernel_method is None:
        logging.getLogger("scptraj").warning(
            "scptraj: guidance runs in the kernel, so it re-plans by fdfbs in the active metric, not by this solver"
        )
        return Method.ACTIVE
    return nominal.options.kernel_method


def _unknowns(study: Study, along: Along) -> list[Uncertain]:
    """The filter carries all that moves the vehicle and is uncertain, lest it blame one parameter for another."""
    acts, values = in_dynamics(along.variables.parameters), along.nominal.parameters[-1]
    spreads, estimated = np.zeros(len(values)), study.flying.estimate
    for distribution in study.distributions:
        spreads[distribution.span] = spread_about(distribution, values[distribution.span])
    for place in estimated:
        if not spreads[place] > 0 and not _is_held_nominal(place, study):
            spreads[place] = along.telling_change(place)
    found = [Uncertain(j, spreads[j], 0.0, j in estimated) for j in np.flatnonzero(acts & (spreads > 0)).tolist()]
    return found + [Uncertain(g.place, g.std, 1 / g.time, False) for g in study.flying.gusts if acts[g.place]]


def _is_held_nominal(place: int, study: Study) -> bool:
    """Whether a dispersion says that this component has no spread, as a wind may have none upwards."""
    return any(each.span.start <= place < each.span.stop for each in study.distributions)
