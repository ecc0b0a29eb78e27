"""Why a solve did not succeed, and how each constraint fared."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import casadi as ca
import numpy as np

from ..kernel.mission_plan import Datum, Fault, GlobalKind, Outcome, Spot, Watch
from ..seco.record import Record
from ..transcription.groups import Comparison
from .design import design_limits
from .formatting import amount
from .hints import hints, instability
from .not_finite import not_finite

ACTIVE = 1e-5  # a constraint within this share of its limit is at it
VIOLATED = 1e-4  # the flight check's limit on a violation, as a share of the constraint's size
Entry = dict[str, Any]


def _held_by_probes(record: Record) -> list[int]:
    """The comparisons that bear a load between the nodes, perhaps at an instant that no sample of the flight meets."""
    paths, choice = record.built.transcription.paths, record.arrays.probes.choice
    return [
        paths[spot.phase].first + paths[spot.phase].probe_outputs.index(int(choice[row]))
        for rows, spot in record.built.layout.rows.probes
        for row in rows
        if choice[row] >= 0 and record.arrays.iterate.y[row] > 0
    ]


def constraint_entries(record: Record) -> list[Entry]:
    """An entry for each constraint in each phase where it applies."""
    t, s = record.built.transcription, record.statement
    enforced = [output != Watch.AT_NODES for group in t.groups for output in group.probe_outputs]
    numbers: dict[object, list[int]] = {}
    for number, c in enumerate(t.comparisons):
        if not c.constraint.is_implied:
            numbers.setdefault((c.constraint.key, c.constraint.name, c.phase), []).append(number)
    entries, flown = [], record.arrays.flight.between
    nodes = record.arrays.flight.at_nodes if record.is_plan else flown  # a dispersed vehicle has only its flown path
    is_active = (nodes.share > -ACTIVE) | (np.array(enforced, bool) & (flown.share > -ACTIVE))
    is_active[_held_by_probes(record) if record.is_plan else []] = True
    for own in numbers.values():
        at_nodes, between = (max(own, key=worst.share.__getitem__) for worst in (nodes, flown))
        c, is_flown = t.comparisons[at_nodes], t.comparisons[between].where in ("path", "end")
        limits = [number for number in own if not t.comparisons[number].clause.equal]
        entries.append(
            {
                "name": c.constraint.name,
                "phase": s.legs[c.phase].name,
                "where": {"start": "initial", "path": "path", "nodes": "path", "end": "final"}[c.where],
                "line": s.source.line(c.constraint.key),
                "unit": t.units.of_clause(c.clause),
                "equality": not limits,
                "continuous": any(enforced[number] for number in own),
                "active": bool(is_active[limits].any()),
                "margin": 0.0 - nodes.excess[at_nodes],
                "violation": nodes.share[at_nodes],
                "time": nodes.time[at_nodes],
                "flown_margin": 0.0 - flown.excess[between] if is_flown else None,
                "flown_violation": flown.share[between] if is_flown else None,
                "flown_time": flown.time[between] if is_flown else None,
            }
        )
    return [{key: x.item() if isinstance(x, np.generic) else x for key, x in entry.items()} for entry in entries]


def _place(entry: Entry, time: float) -> str:
    moment = {
        "initial": f"at the start of '{entry['phase']}'",
        "final": f"at the end of '{entry['phase']}'",
        "path": f"in '{entry['phase']}'",
    }[entry["where"]]
    return f"{moment}, t = {time:.4g} s"


def _cause(text: str, entry: Entry | None = None, flown: bool = False) -> Entry:
    prefix = "flown_" * flown
    found = (
        {
            "constraint": entry["name"],
            "phase": entry["phase"],
            "time": entry[prefix + "time"],
            "shortfall": -entry[prefix + "margin"],
            "unit": entry["unit"],
        }
        if entry
        else {}
    )
    return {"text": text, **found}


def _violations(entries: list[Entry], least: float = VIOLATED, flown_ends: bool = False) -> list[Entry]:
    found = []
    for entry in entries:
        must_hold = entry["continuous"] or (entry["where"] == "final" and flown_ends)
        flown = bool(must_hold and entry["flown_violation"] > max(entry["violation"], least))
        prefix = "flown_" * flown
        if entry[prefix + "violation"] > least:
            shortfall = amount(-entry[prefix + "margin"], entry["unit"])
            text = f"'{entry['name']}' is missed by {shortfall} {_place(entry, entry[prefix + 'time'])}"
            found.append(
                (
                    entry[prefix + "violation"],
                    _cause(
                        text + (" (between nodes)" if entry["continuous"] else " (when flown)") * flown, entry, flown
                    ),
                )
            )
    return [cause for _, cause in sorted(found, key=lambda pair: -pair[0])]


def causes(record: Record) -> list[Entry]:
    """The reasons for the record's outcome, the weightiest first."""
    if record.outcome == Outcome.SOLVED or not record.is_plan:
        return [_cause(text) for text in record.verdict]
    if record.outcome == Outcome.NUMERICAL_ERROR:
        return [_cause(text) for text in (not_finite(record), *([] if record.fault.kind else hints(record)))]
    entries = constraint_entries(record)
    if record.fault.kind == Fault.PINNED_CHECK_FAILS:
        return [_pinned_failure(record, entries)]
    if record.fault.kind != Fault.NO_FAULT:
        return [_crossed_limits(record) if record.fault.kind == Fault.LIMITS_CROSS else _empty_set(record)]
    likely = [_cause(text) for text in hints(record)]
    if record.outcome == Outcome.INFEASIBLE:
        found = _violations(entries, 0.02 * record.flight.at_nodes) + _straying(record)
        named = {cause.get("constraint") for cause in found}
        at_limits = [
            _cause(f"'{e['name']}' is at its limit {_place(e, e['time'])}", e | {"margin": 0.0})
            for e in entries
            if e["active"] and e["name"] not in named
        ]
        at_limits += [_cause(text) for text in (*duration_limits(record), *design_limits(record))]
        return found[:1] + likely + found[1:] + at_limits
    found = _violations(entries, flown_ends=bool(record.flight.holds_at_nodes)) + _straying(record)
    unstable = instability(record) if record.log.failed_flights else None
    if record.outcome == Outcome.INACCURATE:  # an unstable flight's misses say nothing more
        return [_cause(unstable)] if unstable else found + _loose_equalities(entries) + likely
    likely = [_cause(unstable), *likely] if unstable else likely
    kept = "The trajectory is the best that it saw" + ", and it is feasible" * record.flight.is_feasible
    return [
        _cause(f"the loop had not converged after {len(record.log.iterations)} iterations. {kept}"),
        *likely,
        *found,
    ]


def _loose_equalities(entries: list[Entry]) -> list[Entry]:
    advice = "is held only at the nodes, since it is an equality. Add intervals, or give it 'enforce: nodes'"
    loose = (e for e in entries if e["equality"] and e["continuous"] and e["flown_violation"] > VIOLATED)
    return [_cause(f"'{name}' {advice}") for name in dict.fromkeys(entry["name"] for entry in loose)]


def _straying(record: Record) -> list[Entry]:
    if record.flight.is_faithful:
        return []
    if not np.isfinite(record.flight.drift):
        return [_cause("the controls cannot be flown to the end")]
    names, worst = record.built.transcription.names, int(np.argmax(record.arrays.flight.drift))
    what = f"'{names[worst]}'" if worst < len(names) else "the cost's integral"
    return [_cause(f"when flown, {what} strays from the plan by {record.flight.drift:.2%} of its size")]


def flown_violations(record: Record, least: float) -> list[str]:
    return [cause["text"] for cause in _violations(constraint_entries(record), least)]


def duration_limits(record: Record) -> Iterator[str]:
    constant, z = record.arrays.functions.constant, record.arrays.iterate.z
    for each, variable in zip(record.built.transcription.globals, record.built.layout.nodes.durations, strict=False):
        shortest, longest, duration = constant[each.lower], constant[each.upper], z[variable]
        if shortest < longest and not shortest * (1 + ACTIVE) < duration < longest * (1 - ACTIVE):
            side = "max" if duration > shortest * (1 + ACTIVE) else "min"
            yield f"the duration of '{each.name}' is at its {side} of {duration:.4g} s"


def _pinned_failure(record: Record, entries: list[Entry]) -> Entry:
    """A constraint whose variables are all pinned, and which fails."""
    s, (spot, _, number) = record.statement, record.built.layout.checks[record.fault.entry]
    c = record.built.transcription.comparisons[number]
    t, *point = (part[spot.node] for part in record.nodes[spot.phase])
    function = ca.Function("excess", s.arguments(s.legs[spot.phase].model), [c.clause.low - c.clause.high])
    excess = abs(float(function(t, *point, record.parameters[c.phase])))
    entry = next(e for e in entries if e["name"] == c.constraint.name and e["phase"] == s.legs[c.phase].name)
    later = f"the end of '{entry['phase']}'" if spot.at_end else f"t = {t:.4g} s"
    where = "the start" if spot.phase == spot.node == 0 else later
    text = f"the values fixed at {where} miss '{c.constraint.name}' by {amount(excess, entry['unit'])}"
    return _cause(text, entry | {"margin": -excess, "time": t})


def _empty_set(record: Record) -> Entry:
    """Limits on one variable or row that leave it no room."""
    t, fault, constant = record.built.transcription, record.fault, record.arrays.functions.constant
    place = (fault.sets, fault.entry)
    at_fault = [each for each in record.built.layout.moves() if (each.move.sets, each.move.entry) == place]

    def tightest(datum: Datum) -> tuple[float, int | None, Spot]:
        moves = [each for each in at_fault if each.move.datum == datum]
        chosen = (max if datum == Datum.LOWER else min)(moves, key=lambda each: constant[each.move.source])
        return constant[chosen.move.source], chosen.comparison, chosen.spot

    is_radius = fault.kind == Fault.RADIUS_IS_NEGATIVE
    values, numbers, spots = zip(
        *map(tightest, [Datum.RADIUS] if is_radius else [Datum.LOWER, Datum.UPPER]), strict=True
    )
    if numbers[0] is None:
        each = t.globals[fault.entry - record.built.layout.nodes.globals.start]
        return _cause(
            f"{'the duration of ' * (each.kind == GlobalKind.DURATION)}'{each.name}' has its min above its max"
        )
    gap = -values[0] if is_radius else values[0] - values[1]
    time = record.nodes[spots[-1].phase].t[spots[-1].node]
    return _contradiction(record, [t.comparisons[number] for number in numbers], gap, time)


def _crossed_limits(record: Record) -> Entry:
    """Two limits on one expression."""
    t, constant = record.built.transcription, record.arrays.functions.constant
    opposed = t.opposed[record.fault.entry]
    clash = [t.comparisons[opposed.lower], t.comparisons[opposed.upper]]
    time = record.nodes[clash[0].phase].t[-1 if any(c.where == "end" for c in clash) else 0]
    return _contradiction(record, clash, constant[opposed.places.lower] - constant[opposed.places.upper], time)


def _contradiction(record: Record, clash: list[Comparison], gap: float, time: float) -> Entry:
    """Of a lower limit with an upper one, or of one limit on a norm with zero."""
    names, phase = list(dict.fromkeys(c.constraint.name for c in clash)), record.statement.legs[clash[0].phase].name
    unit = record.built.transcription.units.of_clause(clash[0].clause)
    told = f"'{names[0]}' and '{names[1]}' contradict each other" if len(names) > 1 else f"'{names[0]}' cannot hold"
    why = f"the lower limit is {amount(gap, unit)} above the upper" if clash[1:] else "its limit on a norm is negative"
    entry = {"name": names[0], "phase": phase, "time": time, "margin": -gap, "unit": unit}
    return _cause(f"{told} in '{phase}': {why}", entry)
