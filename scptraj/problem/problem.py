"""A mission's keys, read and resolved. The layers above work from this."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..basics import limits
from ..basics.cautions import gathering, told
from ..basics.errors import Source
from ..files.encoding import read_text
from ..files.yaml_file import parse_yaml
from .back_offs import with_back_offs
from .model import Model
from .parameters import Parameters
from .resolve import resolve
from .schema import MissionKeys, validate
from .study import read_study
from .truth import read_truth, with_parameters_of


class Problem:
    """`document` is as the user wrote it, and `folder` is where its relative paths start."""

    def __init__(self, document: Any, folder: Path, source: Source) -> None:
        with source.blamed(), gathering([]) as cautions:
            self.keys: MissionKeys = validate(document)
            self.statement, self._model = resolve(self.keys, folder, source)
            truth = read_truth(self.keys, folder, self.statement)
            self.statement = with_back_offs(with_parameters_of(truth, self.statement), self.keys.confidence)
            self.parameters = Parameters(self.statement)
            self.study = read_study(self.keys, self._model, self.parameters, truth)
        if warnings := told([*self._model._cautions, *cautions], source):
            self.statement = replace(self.statement, warnings=warnings)
            self.parameters = Parameters(self.statement)
        self.document: dict[str, Any] = _snapshot(document)
        self.folder = folder

    @property
    def file(self) -> str:
        """Empty for a mission that was made in Python."""
        return self.statement.source.file

    @property
    def nominal_values(self) -> dict[str, Any]:
        """Of every parameter that a solve may set, in SI."""
        return self.parameters.named(self.parameters.resolved(self.parameters.nominal)[-1])

    def replace(self, keys: Mapping[str, Any]) -> Problem:
        document = {**self.document, **keys}
        if keys.get("parameters"):
            document["parameters"] = {**(self.document.get("parameters") or {}), **keys["parameters"]}
        kept = {key: line for key, line in self.statement.source.lines.items() if key and key[0] not in keys}
        return Problem(document, self.folder, Source(self.file, kept))


def _snapshot(value: Any) -> Any:
    """A copy that later edits to the caller's lists, mappings and model do not reach."""
    if isinstance(value, Mapping):
        return {key: _snapshot(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_snapshot(item) for item in value]
    return value._copy() if isinstance(value, Model) else value


def read_problem(path: Path) -> Problem:
    with Source(str(path)).blamed():
        document, lines = parse_yaml(read_text(path, limits.MISSION_BYTES))
    return Problem(document, path.resolve().parent, Source(str(path), lines))
