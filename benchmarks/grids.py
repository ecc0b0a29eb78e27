"""What `intervals: auto` reaches, and how long large missions take to set up."""

from __future__ import annotations

import itertools
import math
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import scptraj

from .common import race, table
from .outside.collection import problems

# The optima in continuous time, which finer and finer grids tend to.
LIMITS = {"ps_hypersensitive": 1.330806, "ps_two_link_arm": 2.982281, "betts_free_flying_robot": 7.910155}
LARGE = ("al_car_escape", "ox_swap20")
_GLIDER = """\
model:
  states: {x: 1, h: 1, v: 1}
  controls: {slope: 1}
  tables: {drag: {file: drag.csv}}
  dynamics: {x: v*cos(slope), h: v*sin(slope), v: "-9.81*sin(slope) - drag(v, h, slope)"}
intervals: 20
duration: {min: 1, max: 60}
initial: {x: 0, h: 900, v: 50}
constraints: [abs(slope) <= 0.9, h >= 0]
final: {x: 1000, h: 600}
objective: {minimize: t}
"""
_TIMED = """\
import sys, time, scptraj
start = time.perf_counter()
solve = scptraj.solve  # which imports the rest
imported = time.perf_counter()
timings = solve(sys.argv[1], max_iterations=1, progress=False).timings
print(imported - start, time.perf_counter() - imported - (timings["total"] - timings["set-up"]))
"""


def chosen_grids(paths: dict[str, Path]) -> None:
    rows = []
    for name, limit in LIMITS.items():
        even = scptraj.load_mission(paths[name]).replace(intervals=100)
        solve = partial(scptraj.solve, even.replace(intervals="auto"), progress=False)
        result, ms = solve(), 1e3 * race({name: solve}, rounds=1)[name]
        errors = (f"{abs(each.objective / limit - 1):.0e}" for each in (result, scptraj.solve(even, progress=False)))
        rows.append([name, len(result["t"]) - 1, ms, *errors])
    table("Chosen grids", ["", "intervals", "ms", "error", "error on 100 even intervals"], rows)


def write_glider(folder: Path) -> Path:
    """A mission with a table of 20 points along each of three axes."""
    points = itertools.product(*([low + k * step for k in range(20)] for low, step in ((10, 10), (0, 50), (-1, 0.105))))
    lines = (f"{v},{h},{s:.3f},{2e-4 * v * v * math.exp(-h / 8000) * (1 + s * s):.6g}\n" for v, h, s in points)
    (folder / "drag.csv").write_text("v,h,slope,drag\n" + "".join(lines))
    (folder / "glider.yaml").write_text(_GLIDER)
    return folder / "glider.yaml"


def set_up_seconds(path: Path, cache: Path) -> list[float]:
    """In a new process: importing, and then reading the mission and building its solver."""
    command, environment = [sys.executable, "-P", "-c", _TIMED, str(path)], os.environ | {"SCPTRAJ_CACHE": str(cache)}
    return list(map(float, subprocess.run(command, env=environment, check=True, capture_output=True).stdout.split()))


def _first_and_second(path: Path) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        (imports, first), (_, second) = (set_up_seconds(path, Path(cache)) for _ in range(2))
    return [imports, first, second, second / first]


def setting_up(paths: dict[str, Path]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        missions = {name: paths[name] for name in LARGE} | {"a table of 20 × 20 × 20": write_glider(Path(folder))}
        rows = [
            [name, *np.median([_first_and_second(path) for _ in range(5)], axis=0)] for name, path in missions.items()
        ]
    table("Set-up", ["seconds", "importing", "empty cache", "a second process", "ratio"], rows)


def main() -> None:
    paths = {problem.name: problem.path for problem in problems()}
    chosen_grids(paths)
    setting_up(paths)
