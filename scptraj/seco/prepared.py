"""A problem together with what has been built for it, so that later solves build nothing."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ..basics.arrays import Floats
from ..basics.errors import MissionError, at, did_you_mean, quoted
from ..files.trail import following
from ..language import pickling
from ..language.graph import SYMBOLIC
from ..problem.library import find_mission
from ..problem.problem import Problem, read_problem
from ..transcription.transcription import Transcription
from .mission_cache import entry_path, find_entry, store_entry
from .options import Options
from .workspace import Built, Derived, derive

Keeper = Callable[[Derived], None]


class Prepared:
    def __init__(self, problem: Problem, earlier: Derived | None = None, keep: Keeper | None = None) -> None:
        """`earlier` is what another process derived from the problem. `keep` stores that for later ones."""
        self.problem, self._earlier, self._keep = problem, earlier, keep
        self._builds: list[Built] = []
        self._options: dict[str, Options] = {}

    @property
    def is_built(self) -> bool:
        return bool(self._builds)

    def built_for(self, inputs: Floats) -> Built:
        """There is one, unless parameters have changed the sign of a factor before a norm or an abs."""
        for built in self._builds:
            if built.fits(inputs):
                return built
        with SYMBOLIC, self.problem.statement.source.blamed():
            self._builds.append(built := Built(self._derived_for(inputs)))
        return built

    def _derived_for(self, inputs: Floats) -> Derived:
        earlier, self._earlier = self._earlier, None
        if earlier and earlier.layout.transcription.signs.are_the_same_under(inputs):
            return earlier
        derived = derive(Transcription(self.problem.statement, self.problem.parameters, inputs))
        if self._keep and not self._builds:
            self._keep(derived)
        return derived

    def options(self, given: Mapping[str, Any] | None = None) -> Options:
        """The mission's `solver` block, under the options of one call."""
        key, given = repr(given) if given else "", given or {}
        if key not in self._options:
            known = Options.__dataclass_fields__
            for name in given.keys() - known.keys():
                raise MissionError(f"{quoted(name)} is not an option", did_you_mean(name, known))
            own = {name: value for name, value in self.problem.keys.solver if value is not None}
            with self.problem.statement.source.blamed(), at("solver"):
                Options(**own)
            self._options[key] = Options(**own | {name: value for name, value in given.items() if value is not None})
        return self._options[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (pickling.dumps(self.problem),)


def read_prepared(source: str | os.PathLike[str]) -> Prepared:
    """Reads a mission file, or the shipped mission of that name, unless the cache has it."""
    path = find_mission(source)
    place = entry_path(path)
    if place and (entry := find_entry(place)):
        return Prepared(entry.problem, earlier=entry.derived)
    with following() as trail:
        problem = read_problem(path)
    return Prepared(problem, keep=partial(store_entry, place, trail, problem) if place and trail.is_whole else None)


def _unpickled(problem: bytes) -> Prepared:
    return Prepared(pickling.loads(problem))
