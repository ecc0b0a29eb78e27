"""The vehicle that a campaign flies: the mission's own model, or its `truth`."""

from __future__ import annotations

from collections.abc import Callable

import casadi as ca
import numpy as np

from ..basics.arrays import Floats
from ..kernel.mission_plan import Outcome, Piece, Start
from ..language.graph import SX, SYMBOLIC, column, guard_norms
from ..problem.flying import Flying
from ..problem.parameters import Parameters
from ..problem.statement import INITIAL
from ..seco.loop import Log
from ..seco.record import Record
from ..seco.workspace import Built, Workspace, derive
from ..transcription.transcription import Transcription


class Plant:
    def __init__(self, nominal: Record, flying: Flying, varied: list[int]) -> None:
        """`varied` are the places among the mission's inputs that the campaign sets."""
        self.nominal, planned = nominal, nominal.built.transcription.parameters
        parameters = Parameters(flying.truth) if flying.truth else planned
        s, own = parameters.statement, planned.statement
        # Each of the mission's inputs that this vehicle has too, with its place among this vehicle's.
        self.place_of = {
            j: j - span.start + s.parameter_spans[name].start
            for name, span in own.parameter_spans.items()
            if name in parameters.names
            for j in range(span.start, span.stop)
        }
        is_set = nominal.held_inputs != planned.nominal
        self._passed_on = [j for j in self.place_of if is_set[j] or j in varied]
        self._defaults = parameters.nominal
        inputs = self.inputs(nominal.held_inputs)
        self.built = (
            Built(derive(Transcription(s, parameters, inputs), nominal.built.layout.spacing))
            if flying.truth
            else nominal.built
        )
        self.reference = self._nominal_on_truth(inputs) if flying.truth else nominal
        # Guidance's controls, in this vehicle's order.
        commanded = own.model.components[own.model.x.numel() :]
        self.commands = [commanded.index(each) for each in s.model.components[s.model.x.numel() :]]
        nodes, first = self.built.layout.nodes, s.legs[0].model
        controls = (
            phase.variables[:, leg.model.x.numel() :].ravel() for phase, leg in zip(nodes.phases, s.legs, strict=True)
        )
        self._planned = np.concatenate([*controls, nodes.durations])  # what no parameter of this vehicle may change
        self._pinned = [
            (first.spans[name].start + i, s.parameter_spans[INITIAL + name].start + i)
            for name in first.states
            if INITIAL + name in s.parameters
            for i, symbol in enumerate(ca.vertsplit(s.parameters[INITIAL + name].symbol))
            if any(ca.is_equal(clause.high, symbol) for c in s.initial for clause in c.clauses)
        ]
        named = s.model.outputs | s.model.states
        self.measured = {name: named[name].sx for name in own.model.states} if flying.truth else None
        self._sensor = self._functions(column(self.measured.values())) if self.measured else None
        self._stop = (
            self._along_piece(ca.mmax(column(c.low - c.high for c in flying.stop.clauses))) if flying.stop else None
        )

    def inputs(self, of_mission: Floats) -> Floats:
        """This vehicle's. It is judged by the limits themselves, with no back-offs."""
        inputs = self._defaults.copy()
        inputs[[self.place_of[j] for j in self._passed_on]] = of_mission[self._passed_on]
        return inputs

    def _nominal_on_truth(self, inputs: Floats) -> Record:
        """The nominal plan, by name, for the sizes that this vehicle's violations are measured against."""
        model, planned = self.built.transcription.statement.model, self.nominal.statement.model
        with self.built.borrow(inputs) as workspace:
            workspace.core.start(Start.FROM_GUESS)
            z, nodes = workspace.arrays.iterate.z, self.built.layout.nodes
            for phase, points in zip(nodes.phases, self.nominal.nodes, strict=True):
                shares, values = (points.t - points.t[0]) / np.ptp(points.t), np.hstack([points.x, points.u])
                for i, component in enumerate(planned.components):
                    if component in model.components:
                        variables = phase.variables[:, model.components.index(component)]
                        z[variables] = np.interp(phase.shares, shares, values[:, i])
            z[nodes.durations] = np.diff(self.nominal.spans).ravel()
            workspace.core.start(Start.FROM_POINT)
            workspace.core.linearize()  # for its scales
            return Record(workspace, Outcome.SOLVED, self.nominal.options, Log())

    def load(self, workspace: Workspace) -> None:
        """The nominal plan, from the start that this vehicle's `initial` pins, even if that is beyond a limit."""
        core, nodes, z = workspace.core, self.built.layout.nodes, workspace.arrays.iterate.z
        workspace.kept[:] = self.reference.kept
        core.start(Start.WARM)
        z[self._planned] = self.reference.arrays.iterate.z[self._planned]
        core.resolution, core.restarts_at_nodes = self.nominal.options.resolution or 0.0, False
        if core.fault.kind and self._pinned:
            states, places = np.transpose(self._pinned)
            with SYMBOLIC:
                values = self.built.transcription.parameters.resolved(workspace.parameter)
            z[nodes.phases[0].variables[0, states]] = values[0, places]

    def _functions(self, expression: SX) -> list[ca.Function]:
        """For each phase, of the time, the states with the integrals, the controls, their rates, and the inputs."""
        parameters = self.built.transcription.parameters
        s = parameters.statement
        arguments = [s.t, column([s.model.x, s.integrals]), s.model.u, s.model.du, s.p]
        in_phases = (ca.substitute(guard_norms(expression), s.p, values) for values in parameters.in_leg)
        return [ca.Function("f", arguments, [ca.densify(each)]) for each in in_phases]

    def _along_piece(self, expression: SX) -> list[ca.Function]:
        """For each phase, of a piece, its samples and the inputs: the value at each sample."""
        count, found = self.built.layout.samples + 1, []
        for function in self._functions(expression):
            controls, p = function.numel_in(2), ca.SX.sym("p", function.numel_in(4))
            piece, samples = (
                ca.SX.sym("piece", Piece.PIECE_CONTROLS + 2 * controls),
                ca.SX.sym("x", function.numel_in(1), count),
            )
            start, duration = piece[Piece.PIECE_START], piece[Piece.PIECE_DURATION]
            _, first, last = ca.vertsplit(
                piece, [0, Piece.PIECE_CONTROLS, Piece.PIECE_CONTROLS + controls, piece.numel()]
            )
            values = column(
                function(
                    start + share * duration,
                    samples[:, k],
                    first + share * (last - first),
                    (last - first) / duration,
                    p,
                )
                for k, share in enumerate(np.linspace(0, 1, count))
            )
            found.append(ca.Function("f", [piece, ca.vec(samples), p], [ca.densify(values)]))
        return found

    def sensors(self) -> list[Callable[..., Floats]] | None:
        """They give guidance's states. None if those are this vehicle's own."""
        return list(map(_quick, self._sensor)) if self._sensor else None

    def stops(self) -> list[Callable[..., Floats]] | None:
        """They give a number for each sample of a piece, which is positive until the stop is true."""
        return list(map(_quick, self._stop)) if self._stop else None


def _quick(function: ca.Function) -> Callable[..., Floats]:
    """A call that converts nothing, for one thread. The next call overwrites what it returns."""
    with SYMBOLIC:
        buffer, run = function.buffer()
    inputs, output = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())], np.zeros(function.nnz_out(0))
    for i, array in enumerate(inputs):
        buffer.set_arg(i, array.data)
    buffer.set_res(0, output.data)

    def call(*arguments: Floats | float, _kept: object = buffer) -> Floats:
        for array, argument in zip(inputs, arguments, strict=True):
            array[:] = argument
        run()
        return output

    return call
