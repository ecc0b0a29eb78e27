"""Where a mission's model comes from: the library, a Python file, or the mission itself."""

from __future__ import annotations

import functools
import importlib
import pkgutil
import traceback
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from ..basics.arrays import Floats
from ..basics.errors import Key, MissionError, at, did_you_mean, quoted
from ..files.table_file import read_table
from ..files.trail import note_absent, note_unrepeatable
from ..language.measured import MeasuredScope, require_fit
from ..language.tables import TableData, unnamed_labels
from ..language.units import Unit, require_kind
from .model import Model
from .schema import InlineModel, Output, TableKeys, Variable

_LIBRARY = "scptraj.models"


def built_in_models() -> list[str]:
    """Library modules that define a vehicle. Those that start with '_' hold what they share."""
    package = importlib.import_module(_LIBRARY)
    return sorted(
        module.name
        for module in pkgutil.iter_modules(package.__path__)
        if not module.name.startswith("_") and module.name != "afti16"
    )


def load_model(source: str | Path) -> Model:
    """A built-in model by its name, or the `model` that a Python file defines. Such a file is run as code."""
    return find_model(source, Path())


def find_model(source: Any, folder: Path, key: Key = ("model",)) -> Model:
    if isinstance(source, Model):
        return source._copy()
    if isinstance(source, InlineModel):
        return _inline(source, folder, key)
    if not isinstance(source, str | Path):
        raise MissionError(
            f"{quoted(source)} is not a model", "Give a built-in name, a Python file, or states and dynamics"
        )
    if str(source).endswith(".py"):
        return _from_file(local_path(source, folder))
    if source not in built_in_models():
        raise MissionError(f"there is no built-in model {quoted(source)}", did_you_mean(source, built_in_models()))
    return importlib.import_module(f"{_LIBRARY}.{source}").build()


def local_path(written: str | Path, folder: Path) -> Path:
    path = folder / written
    if path.exists():
        return path
    note_absent(path)
    return folder / str(written).replace("\\", "/")


def _from_file(path: Path) -> Model:
    note_unrepeatable()
    try:
        code = path.read_bytes()
    except OSError as error:
        raise MissionError(f"cannot read {path}: {error.strerror}") from None
    names: dict[str, Any] = {"__name__": __name__, "__file__": str(path)}
    try:
        exec(compile(code, str(path), "exec", dont_inherit=True), names)  # from the source: no stale bytecode
        made = [value for value in names.values() if isinstance(value, Model)]
        found = names.get("model") or (made[0] if len(made) == 1 else names.get("build"))
        found = found() if callable(found) else found
    except Exception as error:
        frames = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = error.lineno if isinstance(error, SyntaxError) else frames[-1] if frames else None
        cause = str(error) if isinstance(error, MissionError) else f"{type(error).__name__}: {error}"
        raise MissionError(cause, file=str(path), line=line) from error
    if not isinstance(found, Model):
        raise MissionError(
            "the file defines no model", "Set 'model' to a scptraj.Model, or return one from 'build()'", file=str(path)
        )
    return found._copy()


def _inline(keys: InlineModel, folder: Path, key: Key) -> Model:
    """The model's names. Its expressions wait for `finish_inline`, since they use the mission's parameters."""
    model = Model("inline")
    model._key = key
    for kind, declare, variables in (("states", model.state, keys.states), ("controls", model.control, keys.controls)):
        for name, size in variables.items():
            with at(*key, kind, name):
                declare(name, *((size.size, size.unit) if isinstance(size, Variable) else (size,)))
    for name, table in keys.tables.items():
        with at(*key, "tables", name):
            model._add_table(name, _table_data(table, folder), table.method)
    for signature, body in keys.functions.items():
        with at(*key, "functions", signature):
            model._add_function(signature, body)
    model._pending_rates = dict(keys.dynamics)
    for name, written in keys.define.items():
        arguments = (written.value, written.unit) if isinstance(written, Output) else (written,)
        model._defer(name, (*key, "define", name), functools.partial(model.output, name, *arguments))
    return model


def finish_inline(model: Model, keys: InlineModel) -> None:
    for name in keys.dynamics:
        model._rate_of_state(name)
    if keys.view:
        with at(*model._key, "view"):
            model.view(**dict(keys.view))


def _table_data(keys: TableKeys, folder: Path) -> TableData:
    inline = [keys.grid is not None, keys.values is not None]
    if keys.file is not None and not any(inline):
        chosen = keys.axes if isinstance(keys.axes, list | tuple) else [] if keys.axes is None else [keys.axes]
        return read_table(local_path(keys.file, folder), chosen, keys.value)
    if keys.file is not None or not all(inline):
        hint = (
            "A file's column is chosen with 'value'"
            if keys.file
            else "The numbers go under 'values'" * bool(keys.value)
        )
        raise MissionError("a table has either 'grid' and 'values', or 'file'", hint)
    if keys.axes is not None or keys.value is not None:
        raise MissionError("'axes' and 'value' choose the columns of a 'file'")
    if not isinstance(keys.grid, list | tuple | np.ndarray) or not len(keys.grid):
        raise MissionError("'grid' is a list of numbers, or a list of such axes")
    axes = keys.grid if isinstance(keys.grid[0], list | tuple | np.ndarray) else [keys.grid]
    *grid, (values, unit) = map(_array, [*axes, keys.values])
    return TableData([axis for axis, _ in grid], values, unnamed_labels([*(each for _, each in grid), unit]))


def _array(written: Any) -> tuple[Floats, Unit | None]:
    """Nested lists of numbers and quantities, and the unit of the last of those."""
    units: list[Unit] = []
    bare: list[float] = []

    def numbers(item: Any) -> Any:
        if isinstance(item, list | tuple | np.ndarray):
            return [numbers(each) for each in item]
        value = None if type(item) in (int, float) else LITERALS(item)
        if value and value.unit:
            require_kind(value.unit, units[-1] if units else None, "this list")
            units.append(value.unit)
        elif value is None and item:
            bare.append(item)
        return item if value is None else np.array(ca.evalf(value.sx)).item()

    try:
        array = np.array(numbers(written), float)
    except ValueError as error:
        raise (
            error if isinstance(error, MissionError) else MissionError("the rows of the table differ in length")
        ) from None
    if units and bare:
        require_fit(LITERALS(bare[0]), units[-1], "the rest of its list")
    return array, units[-1] if units else None


def _no_names(name: str) -> Any:
    raise MissionError(f"only numbers and quantities can stand here, not the name {quoted(name)}")


LITERALS = MeasuredScope(_no_names, (), {}, dict)
