"""A mission, from Python or from a file."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from ..basics.errors import Source
from ..problem.model import Model
from ..problem.problem import Problem
from ..problem.schema import FORMAT
from ..seco.prepared import Prepared, read_prepared

_LATER_KEYS = ("confidence", "impulse")


class Mission:
    """What to fly, and how well. The arguments are the keys of a mission file.

    Wherever a file has an expression, Python may also give a CasADi expression of the model's symbols.
    A mission does not change once it is made: `replace` makes another.
    """

    def __init__(
        self,
        model: Model | str | os.PathLike[str] | Mapping[str, Any] | None = None,
        *,
        objective: Mapping[str, Any] | None = None,
        name: str | None = None,
        parameters: Mapping[str, Any] | None = None,
        initial: Mapping[str, Any] | Sequence[Any] | None = None,
        final: Mapping[str, Any] | Sequence[Any] | None = None,
        constraints: Sequence[Any] | None = None,
        intervals: int | Literal["auto"] | None = None,
        duration: Any = None,
        phases: Sequence[Mapping[str, Any]] | None = None,
        hold: str | None = None,
        guess: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        enforce: str | None = None,
        dispersions: Mapping[str, Any] | None = None,
        campaign: Mapping[str, Any] | None = None,
        solver: Mapping[str, Any] | None = None,
        format: int = FORMAT,
        confidence: float | None = None,
        impulse: Mapping[str, Any] | None = None,
    ) -> None:
        document = {key: value for key, value in locals().items() if key != "self"}
        # A campaign knows its mission by its keys, and stored ones were made without these.
        if format == FORMAT and not isinstance(format, bool):
            del document["format"]
        document = {key: value for key, value in document.items() if value is not None or key not in _LATER_KEYS}
        self._prepared = Prepared(Problem(document, Path.cwd(), Source()))

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "_prepared":
            raise AttributeError(f"a mission does not change: mission.replace({name}=...) makes another with that key")
        super().__setattr__(name, value)

    @property
    def name(self) -> str:
        return self._prepared.problem.statement.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The nominal value of every parameter that a solve may set, in SI."""
        return self._prepared.problem.nominal_values

    def replace(self, **keys: Any) -> Mission:
        """A copy with these keys replaced. `parameters` are merged with those that it has."""
        return _mission_of(Prepared(self._prepared.problem.replace(keys)))

    def __repr__(self) -> str:
        legs = self._prepared.problem.statement.legs
        phases = f"{len(legs)} phase{'s' * (len(legs) > 1)}"
        count = "auto" if any(leg.is_auto for leg in legs) else sum(leg.intervals for leg in legs)
        return f"<Mission {self.name!r}: {phases}, {count} intervals>"

    def _repr_html_(self) -> str:
        from ..report.mission import card

        return card(self._prepared.problem)


def _mission_of(ready: Prepared) -> Mission:
    mission = Mission.__new__(Mission)
    mission._prepared = ready
    return mission


def load_mission(source: str | os.PathLike[str]) -> Mission:
    """Reads a mission file, or the shipped mission of that name."""
    return _mission_of(read_prepared(source))


def prepared(mission: Mission | str | os.PathLike[str]) -> Prepared:
    """What the layers below take in place of a mission."""
    return (mission if isinstance(mission, Mission) else load_mission(mission))._prepared
