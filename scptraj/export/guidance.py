"""A mission's guidance: the plan, the numbers and the functions that its campaigns fly with."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import casadi as ca

from ..guidance.design import Design
from ..kernel.convex_plan import Kind
from ..problem.statement import Statement
from ..results.formatting import input_names
from .functions import code_of, function_file


class ExportedGuidance(NamedTuple):
    facts: dict[str, Any]  # for the templates
    sources: dict[str, str]
    sets: list[Kind]


def export_guidance(design: Design, prefix: str, solver_work: int) -> ExportedGuidance:
    """`solver_work` is the scratch of the solver's own functions, which the stages share where they can."""
    tables = {"vehicle": dict(enumerate(design.equations.functions))}
    tables |= {f"stage_{i}": stage.transcription.code.numbered for i, stage in enumerate(design.stages)}
    homes = {code_of(f): (f"{prefix}_scp_call", n) for n, f in design.nominal.built.transcription.code.numbered.items()}
    sources, calls, work = {}, {}, solver_work
    for (name, table), first in zip(tables.items(), [0, *design.first_functions], strict=True):
        entry, own = f"{prefix}_{name}_functions", dict[int, ca.Function]()
        for number, function in table.items():
            calls[first + number] = homes.setdefault(code_of(function), (entry, number))
            if calls[first + number] == (entry, number):
                own[number] = function
        if own:
            file = function_file(prefix, entry, own)
            sources[f"{prefix}_{name}.c"], work = file.text, max(work, file.work)
    core = design.unlinked()
    facts = {
        "plan": design.plan.tolist(),
        "numbers": core.arena[: core.kept_length].tolist(),
        "arena": len(core.arena),
        "structure": -(-core.structure_bytes // 8),
        "work": work,
        "calls": calls,
        "entries": sorted({entry for entry, _ in calls.values()}),
        "estimates": _estimates(design, design.nominal.statement),
        "step": design.step,
        "period": design.period,
        "delay": design.flying.delay,
        "budget": design.budget,
        "tracks": design.tracks,
    }
    layouts = [stage.layout for stage in design.stages]
    return ExportedGuidance(facts, sources, [b.kind for each in layouts for b in (*each.D.blocks, *each.C.blocks)])


def _estimates(design: Design, s: Statement) -> list[Mapping[str, Any]]:
    """A component that has no spread is no unknown of the filter, and stays nominal."""
    unknowns = {each.place: number for number, each in enumerate(design.unknowns) if each.is_planned}
    names, values = input_names(s.parameter_spans), design.nominal.parameters[-1].tolist()
    return [{"name": names[j], "nominal": values[j], "unknown": unknowns.get(j, -1)} for j in design.flying.estimate]
