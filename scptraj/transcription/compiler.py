"""Compiling CasADi's functions with the system's C compiler, into a cache keyed by their content."""

from __future__ import annotations

import ctypes
import functools
import hashlib
import logging
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import casadi as ca

from ..basics.errors import quoted
from ..kernel.core import avx2, batch_width
from ..language.graph import is_table_lookup
from .table_cells import TableCells
from .tape import taped_source

_log = logging.getLogger("scptraj")
_FLAGS = ["-O1", "-fno-math-errno", "-fvisibility=hidden", "-DGCC_HASCLASSVISIBILITY", "-fPIC", "-shared"]
_INSTRUCTION_FLAGS = ["-mavx2", "-mfma"] * avx2 + ["-mavx512f"] * (batch_width == 8)  # as for the kernel in use
_WORTH_SPLITTING = 3000  # instructions
_loaded: dict[str, ctypes.CDLL] = {}


class _Unavailable(Exception):
    pass


class Written(NamedTuple):
    """A unit whose C is at hand."""

    source: str
    names: list[str]  # of its functions


def c_source(name: str, functions: Sequence[ca.Function], **options: object) -> str:
    generator = ca.CodeGenerator(name, {"casadi_int": "int", "with_header": False, "verbose": False, **options})
    for function in functions:
        generator.add(function)
    return generator.dump()


def callbacks(functions: Iterable[ca.Function]) -> str:
    """The names, in quotes, of the Python callbacks that these call at any depth."""
    called = (each for function in functions for each in function.find_functions())
    return ", ".join(sorted({f"'{each.name()}'" for each in called if each.class_name() == "CallbackInternal"}))


def cache_folder() -> Path:
    if chosen := os.environ.get("SCPTRAJ_CACHE"):
        return Path(chosen)
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "scptraj"
    except RuntimeError:
        raise OSError("there is no home folder, and SCPTRAJ_CACHE names no other") from None


def compile_units(
    units: Sequence[Sequence[ca.Function] | Written], tables: TableCells | None = None
) -> dict[str, int] | None:
    """Each function's address by its name; None if they must be interpreted, which is said once."""
    cells = tables or TableCells([])
    try:
        written = [unit if isinstance(unit, Written) else _written(unit, cells) for unit in units]
        command = [*_compiler(), *_FLAGS, *_INSTRUCTION_FLAGS]
        with ThreadPoolExecutor(len(written)) as pool:
            libraries = list(pool.map(functools.partial(_library, command), [unit.source for unit in written]))
    except _Unavailable as reason:
        _say_once(f"{reason}: interpreting the model, which gives the same answers more slowly")
        return None
    for library, unit in zip(libraries, written, strict=True):
        cells.lend_to(library, unit.source)
    return {
        name: ctypes.cast(library[name], ctypes.c_void_p).value or 0
        for unit, library in zip(written, libraries, strict=True)
        for name in unit.names
    }


def _written(unit: Sequence[ca.Function], tables: TableCells) -> Written:
    if names := callbacks(unit):
        raise _Unavailable(f"the callback {names} cannot be compiled")
    return Written(_source(unit, tables), [function.name() for function in unit])


def shared_out(functions: list[ca.Function]) -> list[list[ca.Function]]:
    """As one unit or, if they are long, as two that can be compiled side by side."""
    units: list[list[ca.Function]] = [[], []]
    for function in sorted(functions, key=lambda function: -function.n_instructions()):
        min(units, key=_length).append(function)
    return units if _length(functions) > _WORTH_SPLITTING and all(units) else [functions]


def _length(unit: list[ca.Function]) -> int:
    return sum(function.n_instructions() for function in unit)


def _source(unit: Sequence[ca.Function], tables: TableCells) -> str:
    """CasADi asks at each input and output whether it was given. The kernel gives them all, and thousands of such
    branches take the compiler most of its time. A user's own function may be called with some left out."""
    taped = {function.name(): taped_source(function) for function in unit}
    source = c_source("mission", [function for function in unit if not taped[function.name()]])
    if all(is_table_lookup(called) for function in unit for called in function.find_functions()):
        source = re.sub(r"=arg\[\d+\]\? (arg\[\d+\]\[\d+\]) : 0;", r"=\1;", source)
        source = re.sub(r"if \(res\[\d+\]!=0\) ", "", source)
    try:
        return "\n".join([tables.reading_from_memory(source), *filter(None, taped.values())])
    except ValueError as error:
        raise _Unavailable(error) from None


@functools.cache
def _say_once(message: str) -> None:
    _log.warning("scptraj: %s", message)


def _compiler() -> list[str]:
    asked = os.environ.get("CC", "").strip()
    try:
        words = [asked] if shutil.which(asked) else shlex.split(asked)
    except ValueError:  # a quote is not closed
        words = [asked]
    if words and (found := shutil.which(words[0])):
        return [found, *words[1:]]
    missing = f"the C compiler that CC names, {quoted(asked)}, was not found"
    for found in filter(None, map(shutil.which, ("cc", "gcc", "clang"))):
        if asked:
            _say_once(f"{missing}: using {found}")
        return [found]
    raise _Unavailable(f"{missing}, nor any other" if asked else "no C compiler was found")


def _library(command: list[str], source: str) -> ctypes.CDLL:
    digest = hashlib.sha256(repr((command, platform.machine(), platform.system(), source)).encode()).hexdigest()
    name = f"{digest[:32]}.so"
    if name not in _loaded:
        try:
            _loaded[name] = _cached(command, source, cache_folder() / name)
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else error
            _say_once(f"the cache cannot be used ({cause}): compiling for this run only")
            try:
                with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                    _loaded[name] = _cached(command, source, Path(folder) / name)
            except OSError as second:
                raise _Unavailable(f"compiled code cannot be loaded ({second})") from None
    return _loaded[name]


def _cached(command: list[str], source: str, path: Path) -> ctypes.CDLL:
    """Loading a damaged library can crash, so each has its checksum beside it."""
    checksum = path.with_suffix(".sha256")
    if not (path.exists() and checksum.exists() and checksum.read_bytes() == _digest(path)):
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            work = Path(folder)
            (work / "mission.c").write_text(source)
            run = subprocess.run(
                [*command, "mission.c", "-o", "mission.so", "-lm"],
                cwd=work,
                capture_output=True,
                text=True,
                errors="replace",
            )
            if run.returncode or not (work / "mission.so").exists():
                reason = [*run.stderr.strip().splitlines(), f"exit code {run.returncode}"][0]
                raise _Unavailable(f"the C compiler {command[0]} failed ({reason})")
            (work / "checksum").write_bytes(_digest(work / "mission.so"))
            (work / "mission.so").replace(path)
            (work / "checksum").replace(checksum)
    return ctypes.CDLL(str(path))


def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()
