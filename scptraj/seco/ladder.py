"""What follows a failed attempt: a short ladder of fresh starts, and the weighing of the evidence for `infeasible`.

All attempts share one log, so together they keep within `max_iterations`.
"""

from __future__ import annotations

import math

from ..kernel.mission_plan import Fault, Integrator, Outcome, Start
from .attempt import FreshStart, begin_at, run
from .record import Record
from .workspace import Starter, Workspace

_SHAKE = 0.3
_SHAKEN = (
    FreshStart(_SHAKE, 1, stretch=4.0),  # too short a time is the commonest reason why a guess leads nowhere
    FreshStart(_SHAKE, 2, is_flown=True),
    FreshStart(2 * _SHAKE, 3),
    FreshStart(2 * _SHAKE, 4, is_flown=True),
)
# Where the objective has squeezed the time out of a mission, its controls have no effect, and it seems infeasible.
_UNHURRIED = (
    FreshStart(_SHAKE, 5, stretch=4.0, is_restoring=True),
    FreshStart(_SHAKE, 6, stretch=16.0, is_restoring=True),
)
_SQUEEZED = 0.25  # of a phase's guessed duration
_ENOUGH_WITNESSES = 3  # starts that each end at a least violation, after which no more are tried
_FEWEST_WITNESSES = 2  # that will do, as half of all, when the ladder or the iterations run out
_ALIKE = 4.0  # a witness counts if its violation is within this factor of the least that any attempt ended at
_SAME_MISS = 1.03  # with either-or limits, its flight must also miss by no more than this factor of the least
_NEAREST_ITERATIONS = 60


def is_final(record: Record) -> bool:
    """Whether no other start could change the outcome."""
    return record.outcome in (Outcome.SOLVED, Outcome.INACCURATE) or record.fault.kind != Fault.NO_FAULT


def _miss(record: Record) -> float:
    miss: float = record.flight.drift + record.flight.at_nodes
    return miss if math.isfinite(miss) else math.inf


def _standing(record: Record) -> tuple[float, float]:
    """Less is better: flyable trajectories by their objective, and then the others by how far they miss."""
    if record.flight.is_feasible:
        return 0.0, record.statement.sense * record.flight.objective
    return 1.0, _miss(record)


def _is_not_finite(record: Record) -> bool:
    """Whether the attempt met a number that is not finite, or ended with intervals that cannot be integrated."""
    return record.outcome == Outcome.NUMERICAL_ERROR or Integrator.EULER in record.arrays.shooting.method


class Ladder:
    def __init__(self, workspace: Workspace, first: Record, starter: Starter | None) -> None:
        """The workspace is as the first attempt, which began from `starter` or else from the guess, left it."""
        self._workspace, self._options, self._log, self._starter = workspace, first.options, first.log, starter
        self._first = first
        self._tried: list[Record] = []
        self._witnesses: list[Record] = []  # attempts that converged to a violation
        self._nearest: Record | None = None
        self._has_seen_feasible = False
        self._finished_attempts = 0

    def climb(self) -> Record:
        rungs = self._rungs()
        self._note(self._first)
        if self._starter is not None:
            self._fly_warm_start(self._starter)
        while self._has_iterations_left():
            if self._witnesses and self._nearest is None:
                if self._is_squeezed(self._witnesses[0]):
                    rungs[:0] = _UNHURRIED
                self._nearest = self._find_nearest(self._witnesses[0])
                is_nearer = self._nearest.flight.at_nodes < self._witnesses[0].violation
                if not ((is_nearer or self._nearest.flight.is_feasible) and self._has_iterations_left()):
                    continue
                begin_at(self._nearest, self._workspace)
                record = self._attempt("nearest trajectory")
            elif rungs and not self._is_infeasible(is_last_word=False):
                rung = rungs.pop(0)
                rung.begin(self._workspace)
                record = self._attempt(rung.name)
            else:
                break
            if is_final(record):
                return record
        return self._infeasible() if self._is_infeasible(is_last_word=True) else self._persist()

    def _rungs(self) -> list[FreshStart]:
        if self._starter is not None or self._first.was_sketched:
            return [FreshStart(), FreshStart(is_flown=True), *_SHAKEN]
        return [FreshStart(is_flown=not self._workspace.core.guess_was_flown), *_SHAKEN]

    def _is_squeezed(self, record: Record) -> bool:
        durations = record.built.layout.nodes.durations
        self._workspace.core.start(Start.FROM_GUESS)
        return bool(
            (record.arrays.iterate.z[durations] < _SQUEEZED * self._workspace.arrays.iterate.z[durations]).any()
        )

    def _has_iterations_left(self) -> bool:
        return len(self._log.iterations) < self._options.max_iterations

    def _attempt(self, name: str, may_give_up: bool = True) -> Record:
        self._log.begin_attempt(name)
        self._workspace.core.has_been_feasible = self._has_seen_feasible or not may_give_up
        record = run(self._workspace, self._options, self._log, may_give_up)
        self._note(record)
        return record

    def _note(self, record: Record) -> None:
        self._tried.append(record)
        self._has_seen_feasible |= bool(record.flight.is_feasible or self._workspace.core.has_been_feasible)
        self._finished_attempts += record.outcome in (Outcome.INFEASIBLE, Outcome.STALLED)
        if record.outcome == Outcome.INFEASIBLE:
            self._witnesses.append(record)

    def _fly_warm_start(self, starter: Starter) -> None:
        """It may be feasible as it stands, and better than anything that the loop has made of it."""
        self._workspace.core.start(starter(self._workspace))
        self._note(run(self._workspace, self._options, self._log, limit=0))

    def _find_nearest(self, witness: Record) -> Record:
        """The trajectory that obeys the dynamics, the start and the controls' limits, and violates the rest least.

        Unlike a witness, which spreads its violation over the dynamics too, it can be flown and says what is missed.
        """
        limit = min(self._options.max_iterations, len(self._log.iterations) + _NEAREST_ITERATIONS)
        self._log.begin_attempt("least violation")
        with witness.built.elastic.borrow(witness.inputs) as workspace:
            begin_at(witness, workspace)
            nearest = run(workspace, self._options, self._log, may_give_up=True, limit=limit)
        self._tried.append(nearest)
        self._has_seen_feasible |= bool(nearest.flight.is_feasible)
        return nearest

    def _is_infeasible(self, is_last_word: bool) -> bool:
        """Starts that end at unlike violations show only that the violation has many local minima."""
        if self._has_seen_feasible or not self._witnesses:
            return False
        least = min(record.violation for record in self._tried if not record.built.layout.elastic)
        alike = [record for record in self._witnesses if record.violation <= _ALIKE * least]
        has_choices = self._first.built.transcription.has_choices
        if has_choices:  # each way through them has a least violation of its own
            least_miss = min(map(_miss, self._witnesses))
            alike = [record for record in alike if _miss(record) <= _SAME_MISS * least_miss]
        agreeing = len(alike)
        if agreeing >= _ENOUGH_WITNESSES:
            return True
        is_unanimous = not has_choices and len(self._witnesses) == self._finished_attempts >= _ENOUGH_WITNESSES
        is_majority = agreeing >= _FEWEST_WITNESSES and 2 * agreeing >= self._finished_attempts
        return is_last_word and (is_unanimous or is_majority)

    def _infeasible(self) -> Record:
        nearest = self._nearest
        if nearest is not None and nearest.flight.is_faithful and not nearest.flight.holds_at_nodes:
            record = nearest
        else:
            record = min(self._witnesses, key=_standing)
        record.outcome = Outcome.INFEASIBLE
        return record

    def _persist(self) -> Record:
        """Spends the iterations that are left on the best trajectory so far."""
        if all(_is_not_finite(record) for record in self._tried):
            return self._numerical_error()
        # A few attempts may creep along the edge of the model's domain. What the first one met still explains it best.
        mostly = _is_not_finite(self._first) and 2 * sum(map(_is_not_finite, self._tried)) > len(self._tried)
        is_out_of_domain = mostly and not self._has_seen_feasible
        if self._has_iterations_left():
            begin_at(min(self._tried, key=_standing), self._workspace)
            record = self._attempt("best so far", may_give_up=False)
            if is_final(record) or self._has_iterations_left():
                return record
        if is_out_of_domain and not self._tried[-1].flight.is_feasible:
            return self._numerical_error()
        best = min(self._tried, key=_standing)
        best.outcome = Outcome.ITERATION_LIMIT
        return best

    def _numerical_error(self) -> Record:
        self._first.outcome = Outcome.NUMERICAL_ERROR
        return self._first
