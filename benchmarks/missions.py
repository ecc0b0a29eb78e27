"""Whole missions beside IPOPT and compiled Fatrop, re-plans, growth with the grid, and a whole process."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

import scptraj
from scptraj.api.mission import prepared
from scptraj.dispersion.sampling import Sampler

from .common import geometric_mean, is_as_good, race, table, with_intervals
from .peers import Peer, fewest_substeps

VEHICLES = ("flip_landing", "mars_descent", "booster_6dof", "quadrotor_obstacles")
AIRCRAFT = ("interceptor_climb", "transport_approach")


def _solved(mission: scptraj.Mission, **options: Any) -> scptraj.Result:
    result = scptraj.solve(mission, **options)
    assert result.status == "solved"
    return result


def _beside_peers(name: str, names: list[str]) -> dict[str, float]:
    """Milliseconds. A peer that fails, or that stops at a clearly worse objective, has none."""
    mission = scptraj.load_mission(name)
    substeps = fewest_substeps(mission)
    ours, peers = _solved(mission), {peer: Peer(peer, mission, substeps) for peer in names}
    good = {peer: solver.solve for peer, solver in peers.items() if is_as_good(mission, solver.solve(), ours.objective)}
    seconds = race({"scptraj": partial(_solved, mission), **good}, rounds=7)
    return {solver: 1e3 * seconds.get(solver, np.nan) for solver in ("scptraj", "ipopt", "fatrop")}


def whole_missions() -> None:
    rows: list[list[Any]] = []
    for missions, peers in ((VEHICLES, ["ipopt", "fatrop"]), (AIRCRAFT, ["ipopt"])):
        times = {name: _beside_peers(name, peers) for name in missions}
        gains = [[ms[peer] / ms["scptraj"] for peer in ("ipopt", "fatrop")] for ms in times.values()]
        rows += [[name, *ms.values(), *gain] for (name, ms), gain in zip(times.items(), gains, strict=True)]
        rows.append(["geometric mean", "", "", "", *map(geometric_mean, zip(*gains, strict=True))])
    rows = [["" if cell != cell else cell for cell in row] for row in rows]
    table("Cold solves", ["ms", "scptraj", "IPOPT", "Fatrop", "gain over IPOPT", "gain over Fatrop"], rows)


def _replans(name: str, cases: int, **options: Any) -> list[float]:
    """The median milliseconds of dispersed cases, cold and from the nominal answer, and the ratio of the two."""
    mission = scptraj.load_mission(name)
    nominal = _solved(mission, **options)
    sampler = Sampler(prepared(mission), prepared(mission).problem.parameters.nominal, 0, "random", None)
    times = []
    for values in sampler(0, cases).tolist():
        cold = partial(_solved, mission, parameters=dict(zip(sampler.names, values, strict=True)), **options)
        times.append(list(race({"cold": cold, "warm": partial(cold, warm_start=nominal)}, rounds=3).values()))
    cold_ms, warm_ms = 1e3 * np.median(times, axis=0)
    return [cold_ms, warm_ms, warm_ms / cold_ms]


def replans() -> None:
    rows = [[name, *_replans(name, 200)] for name in VEHICLES[:3]]
    rows += [[f"{name}, `pipg`", *_replans(name, 30, solver="pipg")] for name in VEHICLES[:3]]
    table("Medians of dispersed cases", ["ms", "cold", "from the nominal answer", "ratio"], rows)


def pipg() -> None:
    rows = []
    for name in (*VEHICLES, *AIRCRAFT, "brachistochrone"):
        mission = scptraj.load_mission(name)
        ms = race({solver: partial(_solved, mission, solver=solver) for solver in ("fdfbs", "pipg")}, rounds=3)
        result = _solved(mission, solver="pipg")
        rows.append([name, 1e3 * ms["fdfbs"], 1e3 * ms["pipg"], result.iterations, _inner(result)])
    table("Cold solves with PIPG", ["ms", "fdfbs", "pipg", "its iterations", "its inner iterations"], rows)


def growth() -> None:
    rows = []
    for name in VEHICLES:
        missions = [with_intervals(scptraj.load_mission(name), factor) for factor in (1, 10)]
        runs = [[_solved(mission) for mission in missions for _ in range(2)][1::2] for _ in range(7)]
        each = [[_inner_seconds(result) for result in pair] for pair in runs]
        small, large = 1e6 * np.median(each, axis=0)
        built = [prepared(mission).built_for(prepared(mission).problem.parameters.nominal) for mission in missions]
        memory = [(b.idle[0].core.arena.nbytes + b.plan.nbytes) / 1e6 for b in built]
        pairs = [*zip(small, large, strict=True), memory]
        rows.append([name, *(f"{a:.3g} → {b:.3g} (×{b / a:.1f})" for a, b in pairs)])
    head = ["", "µs of the whole solve", "µs of the subproblems alone", "the same, by grid", "workspace (MB)"]
    table("At ten times the intervals; the times are for each inner iteration", head, rows)


def _inner_seconds(result: scptraj.Result) -> list[float]:
    """For each inner iteration. In the last figure, one on the sketch counts by its share of the intervals."""
    intervals = result.history[-1]["intervals"]
    by_grid = sum(row["inner_iterations"] * row["intervals"] / intervals for row in result.history)
    total, subproblems = result.timings["total"], result.timings["subproblems"]
    return [total / _inner(result), subproblems / _inner(result), subproblems / by_grid]


def _inner(result: scptraj.Result) -> int:
    return sum(row["inner_iterations"] for row in result.history)


def run_command(arguments: list[str], **environment: str) -> tuple[float, float]:
    """The seconds of a scptraj command, and the megabytes of the largest of its processes."""
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )  # from a small process, since a child's peak starts at its parent's size
    command, start = (
        [sys.executable, "-S", "-c", measure, sys.executable, "-P", "-m", "scptraj", *arguments],
        perf_counter(),
    )
    peak = int(subprocess.run(command, env=os.environ | environment, check=True, capture_output=True).stdout)
    return perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = ["solve", "flip_landing", "--no-report", "--out", folder]
        cold, *warm = (run_command(command, SCPTRAJ_CACHE=f"{folder}/cache") for _ in range(6))
    rows = [["cold cache", *cold], ["warm cache", *np.median(warm, axis=0)]]
    table("scptraj solve flip_landing --no-report", ["", "seconds", "MB"], rows)


def main() -> None:
    whole_missions()
    replans()
    pipg()
    growth()
    start_up()
