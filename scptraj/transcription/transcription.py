"""A mission's functions and recognized constraints: all of its transcription that needs no grid."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import casadi as ca

from ..basics.arrays import Floats
from ..kernel.mission_plan import GlobalKind, GroupKind, Model, Use
from ..language.graph import SX, SYMBOLIC, arguments, column, nodes
from ..problem.parameters import Parameters
from ..problem.statement import Equations, Leg, Statement, sides
from ..problem.substitution import Substitution
from .catalogue import Catalogue
from .code import Code
from .corners import Corners
from .display import Units
from .frame import Frame, Needs
from .functions import UNUSED, Functions
from .groups import Comparison, Group, Where, constraints_of
from .guess import first_guess
from .opposed import opposed_limits
from .signs import Signs
from .switches import switches


@dataclass(frozen=True)
class PhaseParts:
    leg: Leg
    after: int | None  # the phase that it follows
    frame: Frame
    model: Model
    rate_needs: Needs
    angles: list[int]  # the components that are controls inside a sine or a cosine
    start: Group
    path: Group
    at_nodes: Group
    end: Group
    jump: Use
    guess: int  # in the constants
    guess_knots: int
    switches: Use


@dataclass(frozen=True)
class GlobalVariable:
    """One that belongs to no node. Its numbers are places in the constants."""

    kind: GlobalKind
    name: str  # of the phase, or of the design parameter
    lower: int
    upper: int
    guess: int
    is_fixed: bool = False


class Transcription:
    def __init__(self, statement: Statement, parameters: Parameters, inputs: Floats) -> None:
        """`inputs` decide only the signs that recognition depends on: see `assumptions`."""
        s = self.statement = statement
        self.parameters, self.signs = parameters, Signs(s.p, inputs)
        self.catalogue = catalogue = Catalogue(s)
        self.names, self.components = catalogue.names, catalogue.node_components
        corners = Corners(s)
        f = self.functions = Functions(s, catalogue.groups, len(catalogue.component_groups), corners.widths)
        timed = _is_timed(s)
        frames = {model: Frame(s, model, f, catalogue, timed) for model in s.models}
        models = {i: record for frame in frames.values() for i, record in self._models(frame, corners).items()}
        last = frames[s.legs[-1].model]
        [self.goal] = last.use(corners.rounded(s.objective.sx), parameters.in_leg[-1:], last.local.numel())

        self.groups: list[Group] = []
        self.comparisons: list[Comparison] = []
        alike: dict[object, Group] = {}
        for i, where in itertools.product(range(len(s.legs)), get_args(Where)):
            frame, first = frames[s.legs[i].model], len(self.comparisons)
            key = (frame, where, constraints_of(s, i, where), id(parameters.in_leg[i]))
            if key in alike:
                self.groups.append(alike[key].in_another_phase(i, first))
            else:
                self.groups.append(Group(s, frame, i, where, first, parameters.in_leg[i], self.signs, corners))
                alike[key] = self.groups[-1]
            self.comparisons += self.groups[-1].comparisons
        self.starts, self.paths, self.at_nodes, self.ends = (self.groups[k::4] for k in range(4))
        self.start = self.starts[0]
        # The constants that must be positive for the constraints to keep their shapes, and whose comparisons they are.
        self.assumptions = [pair for group in self.groups for pair in group.assumptions]
        self.opposed = [
            each
            for start, path, end in zip(self.starts, self.paths, self.ends, strict=True)
            for each in opposed_limits(path, [end, start])
        ]
        self.corner_kinds = corners.kinds({model: self._kept_from_zero(model) for model in s.models})

        rate_needs = {model: frame.needs(model.dynamics) for model, frame in frames.items()}
        angles = {model: _angles(model) for model in s.models}
        self._found_switches: dict[tuple[object, ...], SX] = {}
        self.phases: list[PhaseParts] = []
        self.globals: list[GlobalVariable] = []  # the durations, and then the design parameters
        for i, guess in enumerate(first_guess(s, parameters, self.groups)):
            leg, path = s.legs[i], self.paths[i]
            self.phases.append(
                PhaseParts(
                    leg=leg,
                    after=s.before[i],
                    frame=path.frame,
                    model=models[i],
                    rate_needs=rate_needs[leg.model],
                    angles=angles[leg.model],
                    start=self.starts[i],
                    path=path,
                    at_nodes=self.at_nodes[i],
                    end=self.ends[i],
                    jump=_jump(leg, path),
                    guess=f.constant(column(guess.knots)),
                    guess_knots=len(guess.knots),
                    switches=self._switches(path),
                )
            )
            places = path.constant(leg.shortest), path.constant(leg.longest), f.constant(guess.duration)
            is_fixed = ca.is_equal(leg.shortest, leg.longest)
            self.globals.append(GlobalVariable(GlobalKind.DURATION, leg.name, *places, is_fixed=is_fixed))
        for name, parameter in s.design.items():
            lower, upper = (f.constant(limit) for limit in parameters.design_limits(name))
            first = f.constant(parameter.symbol, parameters.in_mission)
            self.globals += [
                GlobalVariable(GlobalKind.DESIGN, name, lower + k, upper + k, first + k)
                for k in range(parameter.symbol.numel())
            ]
        self.start_time = f.constant(s.start_time, parameters.in_mission)
        self.zero = f.constant(0)
        self.code = Code(f, [phase.model for phase in self.phases], f.numbered())

    def _models(self, frame: Frame, corners: Corners) -> dict[int, Model]:
        """The kernel's record of this model, for each phase that flies it."""
        model = frame.model
        phases = [i for i, leg in enumerate(self.statement.legs) if leg.model is model]
        values = [self.parameters.in_leg[i] for i in phases]
        dynamics = frame.use(
            frame.step * corners.rounded(column([model.dynamics, model.integrands]), are_rates=True), values
        )
        impulses = frame.use(corners.rounded(model.at_node), values)
        reaches = frame.use_values(corners.reaches(model, frame.moving, frame.sizes), ca.SX(0, 1), values)
        return {
            i: Model(
                states=frame.states,
                controls=frame.controls,
                duration_slot=frame.duration_slot,
                start_slot=frame.start_slot,
                integral_slot=frame.integral_slot,
                slots=frame.slots,
                dynamics=own_dynamics,
                impulse=own_impulse,
                corners=own_reaches,
            )
            for i, own_dynamics, own_impulse, own_reaches in zip(phases, dynamics, impulses, reaches, strict=True)
        }

    def _switches(self, path: Group) -> Use:
        frame, model = path.frame, path.frame.model
        clauses = [clause for c in path.comparisons for clause in (c.clause, *c.constraint.trigger)]
        key = (model, *map(id, clauses))
        if key not in self._found_switches:
            limits = column(side for clause in clauses for side in (clause.low, clause.high))
            moving = column([model.x, model.u, frame.t])
            self._found_switches[key] = switches(column([model.dynamics, model.integrands]), limits, moving)
        return frame.use_values(self._found_switches[key], ca.SX(0, 1), [path.parameters])[0]

    @property
    def group_kinds(self) -> list[GroupKind]:
        s = self.statement

        def kind(name: str) -> GroupKind:
            rates = [model.dynamics[model.spans[name]] for model in s.models if name in model.states]
            if not rates:
                places = [
                    (p, i) for p in self.phases for i, (own, _) in enumerate(p.leg.model.components) if own == name
                ]
                return GroupKind.ANGLE_CONTROL if all(i in p.angles for p, i in places) else GroupKind.CONTROL
            is_kicked = any(
                not ca.is_equal(model.impulse[model.spans[name]], model.states[name].sx)
                for model in s.models
                if model.impulse is not None and name in model.states
            )
            is_constant = all(rate.is_zero() for rate in rates) and not is_kicked
            return GroupKind.CONSTANT_STATE if is_constant else GroupKind.MOVING_STATE

        of_globals = [GroupKind.PHASE_DURATION] * len(s.legs) + [GroupKind.DESIGN_PARAMETER] * len(s.design)
        return [*map(kind, self.names), *of_globals]

    def _kept_from_zero(self, model: Equations) -> set[int]:
        pairs = [pair for pair in zip(self.paths, self.at_nodes, strict=True) if pair[0].frame.model is model]
        return set.intersection(*(path.kept_from_zero | at_nodes.kept_from_zero for path, at_nodes in pairs))

    @cached_property
    def has_choices(self) -> bool:
        """Whether a limit may be met in either of two ways: by a trigger, an `or`, or a `min` or `max` of its own."""
        with SYMBOLIC:
            excess = column(c.clause.low - c.clause.high for c in self.comparisons)
            has_corners = any(node.op() in (ca.OP_FMIN, ca.OP_FMAX) for node in nodes(excess))
        return has_corners or any(c.constraint.trigger for c in self.comparisons)

    @cached_property
    def has_linear_dynamics(self) -> bool:
        s = self.statement
        return all(each.is_fixed for each in self.globals) and all(
            ca.is_linear(model.dynamics, column([model.x, model.u, model.du])) for model in s.models
        )

    @cached_property
    def units(self) -> Units:
        return Units(self.statement)


def _is_timed(s: Statement) -> bool:
    """Whether a row can depend on the durations of earlier phases, or on a start time that the solver chooses."""
    rows = column(expression for _, expression in (*s.in_flight(s.legs), *sides(s.initial)))
    return (len(s.legs) > 1 or bool(s.start_variable)) and ca.depends_on(rows, s.t)


def _jump(leg: Leg, group: Group) -> Use:
    """Gives the states that the phase starts with."""
    starts = Substitution((clause.low, clause.high) for jump in leg.jumps for clause in jump.clauses)(leg.model.x)
    return group.frame.use_values(starts, ca.SX(0, 1), [group.parameters])[0] if leg.jumps else UNUSED


def _angles(model: Equations) -> list[int]:
    """The components of the controls that the dynamics take the sine or cosine of, alone or in a sum."""
    controls = {u.element_hash(): model.x.numel() + i for i, u in enumerate(ca.vertsplit(model.u))}
    stack = [node.dep(0) for node in nodes(model.dynamics) if node.is_op(ca.OP_SIN) or node.is_op(ca.OP_COS)]
    seen: set[int] = set()
    while stack:
        node = stack.pop()
        if node.element_hash() not in seen and any(node.is_op(op) for op in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG)):
            stack += arguments(node)
        seen.add(node.element_hash())
    return sorted(controls[key] for key in seen & controls.keys())
