"""Keeping a mission file, as it was read and derived, for later processes.

An entry serves only the very software that wrote it, and only while each file that was read has the same bytes. So it
needs no format of its own, and nothing is lost with it.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import os
import pickle
import sys
from pathlib import Path
from typing import NamedTuple

from ..files.storage import write_whole
from ..files.trail import Trail
from ..language import pickling
from ..problem.problem import Problem
from ..transcription.compiler import cache_folder
from .workspace import Derived

MOST_BYTES = 200_000_000  # of all entries together
_SUFFIX = ".mission"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The compiled kernel and the libraries that a mission is read and derived with.
_INSTALLED = ("scptraj.kernel._core", "casadi", "numpy", "pint", "pydantic", "ruamel.yaml", "scipy")


class Entry(NamedTuple):
    problem: Problem
    derived: Derived


def entry_path(mission_file: Path) -> Path | None:
    """None if there is no cache. Messages name the file as it was given, and its tables are where it really is."""
    try:
        identity = (str(mission_file), str(mission_file.absolute()), str(mission_file.resolve()), _software())
        return cache_folder().absolute() / f"{hashlib.sha256(ascii(identity).encode()).hexdigest()[:32]}{_SUFFIX}"
    except OSError:
        return None


def find_entry(path: Path) -> Entry | None:
    """None if there is none, or if it is damaged or out of date."""
    try:
        stored = memoryview(path.read_bytes())
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        return None
    trail, mission = pickle.loads(content)
    if not trail.still_holds():
        return None
    with contextlib.suppress(OSError):  # a cache that cannot be written still serves
        os.utime(path)
    entry: Entry = pickling.loads(mission)
    return entry


def store_entry(path: Path, trail: Trail, problem: Problem, derived: Derived) -> None:
    content = pickle.dumps((trail, pickling.dumps(Entry(problem, derived))))
    if _CHECKSUM_BYTES + len(content) > MOST_BYTES:
        return
    with contextlib.suppress(OSError):  # the compiler tells of a cache that cannot be used
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        write_whole(path, hashlib.sha256(content).digest() + content)
        _drop_least_recently_used(path.parent)


@functools.cache
def _software() -> str:
    """This package is known by its source. The rest is known by its files' sizes and times, so none is imported."""
    folders = [Path(__file__).parent.parent, *map(Path, importlib.import_module("scptraj.models").__path__)]
    digest = hashlib.sha256(sys.version.encode())
    for path in sorted({path for folder in folders for path in folder.rglob("*.py")}):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    digest.update(ascii([_stamp(name) for name in _INSTALLED]).encode())
    return digest.hexdigest()


def _stamp(module: str) -> tuple[str, int, int] | None:
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return None
    if spec is None or spec.origin is None:
        return None
    status = Path(spec.origin).stat()
    return spec.origin, status.st_size, status.st_mtime_ns


def _drop_least_recently_used(folder: Path) -> None:
    statuses, total = {path: path.stat() for path in folder.glob(f"*{_SUFFIX}")}, 0
    for path in sorted(statuses, key=lambda path: -statuses[path].st_mtime_ns):
        total += statuses[path].st_size
        if total > MOST_BYTES:
            path.unlink(missing_ok=True)
