"""Solving from many guesses, for the best optimum and a list of the others."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

from ..kernel.mission_plan import Outcome, Start
from .attempt import FreshStart, run
from .ladder import Ladder
from .loop import INNER, INTERVALS, RESTORING, STATIONARITY, Log
from .progress import Progress
from .record import Optimum, Record

# Taken in turn. Their lengths have no common factor, so that every combination comes up.
_SHAKES = (0.1, 0.6, 0.25, 1.2, 0.4)
_FLOWN = (False, False, False, True)
_STRETCHES = (1.0, 1.0, 2.0)
# The share of the starts by the end of each round. The first bends the guess, and the others the best optimum so far.
_ROUNDS = (0.5, 0.75, 1.0)
_UNASKED_ROUNDS = [3, 7, 9]  # the starts by the end of each round. Only the last bends the best optimum.
_RECENT = 4  # while the best optimum was found by one of the last so many starts,
_FURTHER_ROUND = 2  # this many more bend it,
_MOST_UNASKED = 17  # up to so many in all
_PATIENCE = 2.0  # times the first start's work, after which one that was not asked for is given up
_FORCED = 50.0  # the Lagrangian's slope, against the objective's
_FORCED_AT_KEEP_OUT = 10.0  # less will do for an optimum that leans on one, since the other side has its own
_NO_LOAD = 1e-12  # of the largest multiplier: rounding error
_UNMOVED = 1e-4  # of a control's scale
_MOST_WORK = 2e6  # some 20 ms
_WORTH_A_THREAD = 3e5  # of work in a round
_FIRST_SEED = 100  # beyond the ladder's
_SAME_OPTIMUM = 30  # tolerances, within which two objectives are one


def _fresh_start(number: int) -> FreshStart:
    shake, is_flown, stretch = (choices[(number - 1) % len(choices)] for choices in (_SHAKES, _FLOWN, _STRETCHES))
    return FreshStart(shake, _FIRST_SEED + number, bool(is_flown), stretch)


def patience_for_second_opinion(record: Record) -> float | None:
    """The work that each of a few more starts deserves unasked; None if the optimum is not in doubt.

    It is, if the way to it was set by the constraints or by a push off a plateau, with little say for the objective:
    where such a way ends is a matter of chance. It is also if the solve went nowhere. Solves that are too costly to
    repeat do not count.
    """
    if record.outcome != Outcome.SOLVED or not record.statement.has_objective or record.options.kernel_method is None:
        return None
    is_forced = record.has_left_plateau or _was_forced(record)
    if not (is_forced or _has_kept_steady_guess(record)):
        return None
    if _work_of(record) >= _MOST_WORK:
        return None
    if is_forced:
        return _PATIENCE * record.log.work
    return _MOST_WORK / _node_size(record) ** 2  # a solve that went nowhere is no measure


def _node_size(record: Record) -> int:
    return max(parts.frame.states + parts.frame.controls for parts in record.built.transcription.phases)


def _work_of(record: Record) -> float:
    """Substeps and inner iterations of one interval, times the square of a node's size."""
    inner = sum(step[INTERVALS] * step[INNER] for step in record.log.iterations)
    return (record.log.work + inner) * _node_size(record) ** 2


def _was_forced(record: Record) -> bool:
    steps = record.log.iterations
    force = max((step[STATIONARITY] for step in steps if step[STATIONARITY] < math.inf), default=0.0)
    if force > _FORCED or any(step[RESTORING] for step in steps):
        return True
    if force <= _FORCED_AT_KEEP_OUT:
        return False
    loads = abs(record.arrays.iterate.y)
    return bool((loads[record.built.keep_out_rows] > _NO_LOAD * loads.max()).any())


def _has_kept_steady_guess(record: Record) -> bool:
    """Whether every control is still at its one guessed value, as within a dead band, where it has no effect.

    That is no cause for doubt if none of them is free to move.
    """
    built = record.built
    if not built.controls.size:
        return False
    for end, middle, scale in record.numbers[built.control_samples].tolist():
        if abs(end - middle) > _UNMOVED * scale:  # enough for most solves, and far quicker
            return False
    controls, z = built.controls, record.arrays.iterate.z
    close = _UNMOVED * record.arrays.scales.of_component[built.control_components]
    with record.built.borrow(record.inputs) as workspace:
        workspace.core.start(Start.FROM_GUESS)
        lower, upper = workspace.arrays.constraints.D[: 2 * len(z)].reshape(2, -1)[:, controls]
        return bool((lower < upper).any() and (abs(workspace.arrays.iterate.z - z)[controls] <= close).all())


def best_of_starts(own: Record, progress: Progress | None, patience: float = 0.0) -> Record:
    """`own` is the solve from the mission's guess, which is start 0. Each start has `max_iterations` to itself.

    If no count was asked for, the search is short, and ends after its first round if that finds nothing new.
    It goes on for a little while it still gains.
    """
    asked = own.options.starts
    totals = [math.ceil(share * asked) for share in _ROUNDS] if asked else list(_UNASKED_ROUNDS)

    def solve_from(origin: Record | None, number: int) -> Record:
        start, log = _fresh_start(number), Log()
        log.begin_attempt(f"start {number}: {'' if origin is None else 'best so far, '}{start.name}")
        with own.built.borrow(own.inputs) as workspace:
            start.begin(workspace, origin)
            return run(workspace, own.options, log, may_give_up=True, patience=patience)

    records, optima = [own], list[Optimum]()
    pool = ThreadPoolExecutor(_threads(own))
    try:
        for total in totals:
            bends_best = asked or total >= _UNASKED_ROUNDS[-1]
            origin = records[optima[0].starts[0]] if optima and bends_best else None
            numbers = range(len(records), total)
            is_quick = len(numbers) * max(map(_work_of, records)) < _WORTH_A_THREAD
            for record in (map if is_quick else pool.map)(partial(solve_from, origin), numbers):
                records.append(record)
                if progress is not None:
                    progress.show(f"{len(records)} of {totals[-1]} starts")
            optima = _distinct(records)
            if not asked and len(optima) == 1:
                break
            if not asked and total == totals[-1] < _MOST_UNASKED and optima[0].starts[0] >= total - _RECENT:
                totals.append(total + _FURTHER_ROUND)
    finally:
        pool.shutdown(cancel_futures=True)
    best = records[optima[0].starts[0]] if optima else own
    if best.outcome == Outcome.INFEASIBLE:
        best = _unless_refuted(best, records)
    best.optima, best.options = optima, replace(best.options, starts=len(records))
    return best


def _threads(own: Record) -> int:
    """The kernel lets go of Python's lock. Interpreted functions and subproblems built in Python do not."""
    if own.options.kernel_method is None or not own.built.transcription.code.is_compiled:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _distinct(records: list[Record]) -> list[Optimum]:
    """The best first. Each has the objective of the first start that reached it."""
    optima: list[Optimum] = []
    for number, record in enumerate(records):
        if record.outcome != Outcome.SOLVED:
            continue
        margin = _SAME_OPTIMUM * record.options.tolerance * record.worth
        same = next((each for each in optima if abs(each.objective - record.objective) <= margin), None)
        if same is None:
            optima.append(Optimum(record.objective, float(record.spans[-1, 1] - record.spans[0, 0]), [number]))
        else:
            same.starts.append(number)
    return sorted(optima, key=lambda optimum: records[0].statement.sense * optimum.objective)


def _unless_refuted(infeasible: Record, records: Iterable[Record]) -> Record:
    """A start that found a feasible trajectory, but no optimum, goes on from it."""
    for record in records:
        if record.flight.is_feasible:
            with record.built.borrow(record.inputs) as workspace:
                return Ladder(workspace, record, None).climb()
    return infeasible
