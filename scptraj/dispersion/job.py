"""What a worker does: run a batch of cases, and write their rows."""

from __future__ import annotations

import hashlib
import pickle
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import NamedTuple

import numpy as np

from .. import __version__
from ..basics.arrays import Floats
from ..basics.errors import MissionError
from ..guidance.confidence import solve_mission
from ..kernel.mission_plan import Outcome
from ..language.graph import SYMBOLIC
from ..results.answer import STATUS_OF, Answer
from ..results.diagnosis import flown_violations
from ..results.restart import starter
from ..seco.prepared import Prepared
from ..seco.record import Record
from ..seco.search import solve_inputs
from .columns import DEFAULT_VIOLATION, Column, Outcomes, csv_line, failing
from .flight import Flight
from .lines import Paths, cycles_line
from .plant import Plant
from .simulation import OVERRUN, Simulation

MODES = ("replan", "open-loop", "closed-loop")
KEPT_PATHS = 100  # the first cases leave their paths, for the report
_REPLAN_TALLIES = [Column("iterations", "count", ""), Column("restarted", "count", "")]


@dataclass(frozen=True)
class Order:
    """All that a worker needs, with no file system to share."""

    mission: Prepared
    mode: str
    seed: int
    base: Floats  # the nominal inputs
    places: list[int]  # of the sampled values among them
    names: list[str]

    def packed(self) -> bytes:
        return pickle.dumps((__version__, pickle.dumps(self)))


class Batch(NamedTuple):
    rows: str
    paths: str
    cycles: str
    passed: int
    seconds: float  # that the worker spent on it,
    solving: float  # and of those, inside solves and flights


class Job:
    def __init__(self, order: Order) -> None:
        self.order, mission = order, order.mission
        self._options = mission.options()
        record, study = solve_mission(mission, order.base, self._options), mission.problem.study
        self.nominal, self.held = Answer(record), record.held_inputs
        self._base = record.inputs if order.mode == "replan" else self.held  # both have the back-offs
        self._from_nominal, self._spacing = starter(self.nominal), record.built.layout.spacing
        self._simulation = None
        with SYMBOLIC, record.statement.source.blamed():
            if order.mode != "replan" and self.nominal.status == "solved":
                plant = Plant(record, study.flying, order.places)
                self._simulation = Simulation(plant, study, order.mode == "closed-loop", order.seed)
                self._outcomes = Outcomes(plant.reference, study.flown_criteria, study.outcomes)
            elif len(study.criteria.tests) < len(study.flown_criteria.tests) and order.mode == "replan":
                raise MissionError(
                    "these use names that only the truth has, and a re-plan does not fly it",
                    key=("campaign", "criteria"),
                )
            else:
                self._outcomes = Outcomes(record, study.criteria, study.outcomes, chooses=True)
        units = record.built.transcription.units
        tallies = self._simulation.columns if self._simulation else _REPLAN_TALLIES
        self.columns = [
            *(Column("case", "case"), Column("status", "status"), Column("objective", "objective", units.objective)),
            *(Column(name, "input", units.by_name[name.partition("[")[0]]) for name in order.names),
            *(Column("passed", "passed"), *self._outcomes.columns, *tallies),
            *(Column("seconds", "timing", "s"), Column("reason", "reason")),
        ]
        names = [column.name for column in self.columns]
        for name in order.names:
            if names.count(name) > 1:
                raise MissionError(
                    f"the dispersed parameter '{name}' has the name of one of the columns of cases.csv", "Rename it"
                )
        self._measures = len(self._outcomes.columns) + len(tallies)
        self._format = ",".join(
            ["%d,%s,%.12g", *["%r"] * len(order.names), "%s", *["%.9g"] * self._measures, "%.3g,%s"]
        )

    def run(self, case: int, inputs: Floats) -> tuple[Record, Sequence[float]]:
        """One case, with its counts and its estimates."""
        if self._simulation:
            flight = self._simulation.fly(case, inputs)
            return flight, self._simulation.tallies(flight)
        built = self.order.mission.built_for(inputs).on_grid(self._spacing)
        record = solve_inputs(built, inputs, self._options, self._from_nominal, perf_counter())
        if record.outcome in (Outcome.SOLVED, Outcome.INFEASIBLE) or not record.log.iterations:
            return record, (len(record.log.iterations), int(len(record.log.attempts) > 1))
        again = solve_inputs(built, inputs, self._options, None, perf_counter())  # the nominal may be a poor start
        return again, (len(record.log.iterations) + len(again.log.iterations), 1)

    def inputs(self, values: Floats) -> Floats:
        inputs = np.tile(self._base, (len(values), 1))
        inputs[:, self.order.places] = values
        return inputs

    def judge(self, records: list[Record]) -> tuple[Floats, list[str]]:
        """The outcomes, and why each case fails, if it does. A flown vehicle's status follows from that."""
        with SYMBOLIC:
            values, missed = self._outcomes.measure(records)
        reasons = []
        for record, misses, any_missed in zip(records, missed, missed.any(1).tolist(), strict=True):
            criteria = zip(self._outcomes.criteria, misses, strict=True) if any_missed else ()
            failed = [failing(criterion.name) for criterion, is_missed in criteria if is_missed]
            if isinstance(record, Flight):
                failed = self._judge_flight(record, failed)
            elif record.outcome != Outcome.SOLVED:
                failed = [cause["text"] for cause in Answer(record).diagnosis[:1]] or [STATUS_OF[record.outcome].value]
            reasons.append("; ".join(failed))
        return values, reasons

    def _judge_flight(self, flight: Flight, failed: list[str]) -> list[str]:
        """Takes the criteria that it fails, and returns all its reasons."""
        stop = self.order.mission.problem.study.flying.stop
        if not np.isfinite(flight.ending()).all():
            flight.outcome, failed = Outcome.NUMERICAL_ERROR, ["the vehicle's state stopped being finite"]
        elif stop and not flight.has_stopped:
            failed = [f"'{stop.name}' had not become true {OVERRUN:.0%} of the flight's time after the plan's end"]
        elif not self._outcomes.criteria and flight.arrays.flight.between.share.max(initial=0) > DEFAULT_VIOLATION:
            failed = flown_violations(flight, DEFAULT_VIOLATION)[:1]
        if failed and flight.outcome == Outcome.SOLVED:
            flight.outcome = Outcome.INACCURATE
        flight.verdict = failed
        return failed

    def batch(self, first: int, values: Floats) -> Batch:
        started, inputs, runs, seconds = perf_counter(), self.inputs(values), [], []
        for case, row in enumerate(inputs, first):
            before = perf_counter()
            runs.append(self.run(case, row))
            seconds.append(perf_counter() - before)
        records = [record for record, _ in runs]
        outcomes, reasons = self.judge(records)
        rows = (
            self._format
            % (
                case,
                STATUS_OF[record.outcome],
                record.objective,
                *sampled,
                not reason,
                *measured,
                *counts,
                took,
                csv_line([reason]) if reason else "\n",
            )
            for case, ((record, counts), sampled, measured, reason, took) in enumerate(
                zip(runs, values.tolist(), outcomes.tolist(), reasons, seconds, strict=True), first
            )
        )
        with SYMBOLIC:
            paths = [self._paths.line(case, record) for case, record in enumerate(records, first) if case < KEPT_PATHS]
        cycles = [
            cycles_line(case, r.cycles)
            for case, r in enumerate(records, first)
            if isinstance(r, Flight) and self.order.mode == "closed-loop"
        ]
        return Batch(
            "".join(rows), "".join(paths), "".join(cycles), reasons.count(""), perf_counter() - started, sum(seconds)
        )

    @cached_property
    def _paths(self) -> Paths:
        plant = self._simulation.plant if self._simulation else None
        return Paths(self._outcomes.statement, plant.measured if plant else None, self._outcomes.limits)

    def lost(self, case: int, values: Floats, reason: str) -> Batch:
        """The row of a case that could not be run."""
        cells = [str(case), "numerical_error", "", *map(repr, values.tolist()), "False", *[""] * (self._measures + 1)]
        return Batch(",".join([*cells, csv_line([reason])]), "", "", 0, 0.0, 0.0)


_jobs: dict[bytes, Job] = {}
_building = threading.Lock()  # not SYMBOLIC: the nominal solve may wait for threads that need that


def run_batch(packed: bytes, first: int, values: Floats) -> Batch:
    """Runs in a worker, which builds each campaign's job once."""
    key = hashlib.sha256(packed).digest()
    with _building:
        if key not in _jobs:
            version, order = pickle.loads(packed)
            if version != __version__:
                raise MissionError(f"a worker has scptraj {__version__}, and the campaign was started with {version}")
            with SYMBOLIC:
                for old in list(_jobs)[:-3]:
                    del _jobs[old]
            _jobs[key] = Job(pickle.loads(order))
        job = _jobs[key]
    return job.batch(first, values)
