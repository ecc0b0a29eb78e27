"""Compiling CasADi's functions with the system's C compiler, into a cache keyed by their content."""

from __future__ import annotations

import contextlib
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
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import NamedTuple

import casadi as ca

from ..basics.errors import quoted
from ..kernel import mission_plan
from ..kernel.core import avx2, batch_width
from ..kernel.plans import fingerprint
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


class Unit(NamedTuple):
    """Functions that are compiled together, and how their C is written."""

    functions: Sequence[ca.Function]
    names: list[str]  # that the library is to have
    write: Callable[[], str]
    form: object = None  # all that the C depends on, besides the functions and this package


def plain_unit(functions: Sequence[ca.Function], tables: TableCells) -> Unit:
    """In CasADi's calling convention."""
    return Unit(functions, [function.name() for function in functions], functools.partial(_source, functions, tables))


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


class Compilation:
    """It goes on in the background, so the caller can do other work until it needs the addresses."""

    def __init__(self, units: Sequence[Unit], tables: TableCells) -> None:
        self._units, self._tables = units, tables
        pool = ThreadPoolExecutor(len(units))
        try:
            if names := callbacks([function for unit in units for function in unit.functions]):
                raise _Unavailable(f"the callback {names} cannot be compiled")
            command = [*_compiler(), *_FLAGS, *_INSTRUCTION_FLAGS]
            self._libraries = [pool.submit(_loader(command, unit)) for unit in units]
        except _Unavailable as obstacle:
            self._libraries = [Future()]
            self._libraries[0].set_exception(obstacle)  # told as a compiler's failure is
        finally:
            pool.shutdown(wait=False)

    def addresses(self) -> dict[str, int] | None:
        """Each function's by its name; None if they must be interpreted, which is said once."""
        wait(self._libraries)
        try:
            libraries = [each.result() for each in self._libraries]
        except _Unavailable as reason:
            _say_once(f"{reason}: interpreting the model, which gives the same answers more slowly")
            return None
        for library in libraries:
            self._tables.lend_to(library)
        return {
            name: ctypes.cast(library[name], ctypes.c_void_p).value or 0
            for unit, library in zip(self._units, libraries, strict=True)
            for name in unit.names
        }


def _loader(command: list[str], unit: Unit) -> Callable[[], ctypes.CDLL]:
    """Does all that needs CasADi, and returns the rest. No C is written for a library that is cached."""
    source = None if _calls_only_tables(unit.functions) else unit.write()  # another's function may hide its content
    content = source or [_writers(), unit.form, unit.names, *(function.serialize() for function in unit.functions)]
    digest = hashlib.sha256(repr((command, platform.machine(), platform.system(), content)).encode()).hexdigest()
    name = f"{digest[:32]}.so"
    if name not in _loaded:
        with contextlib.suppress(OSError):  # compiling it will tell of that
            if _is_whole(path := cache_folder() / name):
                _loaded[name] = ctypes.CDLL(str(path))
    if name in _loaded:
        return lambda: _loaded[name]
    return functools.partial(_library, command, source or unit.write(), name)


@functools.cache
def _writers() -> str:
    """A digest of all that turns functions into C."""
    files = sorted(path for path in Path(__file__).parent.iterdir() if path.is_file())
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    return f"{digest} {ca.__version__} {fingerprint(mission_plan)}"


def _calls_only_tables(functions: Sequence[ca.Function]) -> bool:
    return all(is_table_lookup(called) for function in functions for called in function.find_functions())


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
    if _calls_only_tables(unit):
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


def _library(command: list[str], source: str, name: str) -> ctypes.CDLL:
    try:
        _loaded[name] = _compiled(command, source, cache_folder() / name)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        _say_once(f"the cache cannot be used ({cause}): compiling for this run only")
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                _loaded[name] = _compiled(command, source, Path(folder) / name)
        except OSError as second:
            raise _Unavailable(f"compiled code cannot be loaded ({second})") from None
    return _loaded[name]


def _compiled(command: list[str], source: str, path: Path) -> ctypes.CDLL:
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
        (work / "checksum").replace(path.with_suffix(".sha256"))
    return ctypes.CDLL(str(path))


def _is_whole(path: Path) -> bool:
    """Loading a damaged library can crash, so each has its checksum beside it."""
    return path.with_suffix(".sha256").read_bytes() == _digest(path)


def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()
