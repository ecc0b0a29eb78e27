"""Where each constraint goes at each node: into D, into rows, or into a single check."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..kernel.convex_plan import Block, Kind
from ..kernel.mission_plan import Spot
from ..language.graph import column
from ..language.identity import structure
from ..problem.statement import uses
from .atoms import Atom
from .groups import Group
from .nodes import Nodes
from .transcription import Transcription


class Instance(NamedTuple):
    """An atom at a spot."""

    group: Group
    atom: Atom
    spot: Spot


@dataclass
class SetBlock:
    """Variables that lie in one set of D; for ball and cone together, the cone's instance is last."""

    kind: Kind
    variables: list[int]
    instances: list[Instance] = field(default_factory=list)


class Placements:
    """With `elastic`, every limit on the states after the start becomes a soft row.

    The nodes' variables are renamed, so that those of each set follow one another.
    """

    def __init__(self, transcription: Transcription, nodes: Nodes, elastic: bool) -> None:
        self._transcription, self._nodes, self.elastic = transcription, nodes, elastic
        self._node_variables = [phase.variables.tolist() for phase in nodes.phases]
        self.boxes: list[tuple[int, Instance]] = []
        self.blocks: list[SetBlock] = []
        self.rows: dict[Spot, list[Instance]] = {}
        self.checks: list[Instance] = []
        self._place(self._instances())
        self._make_blocks_contiguous()

    def _instances(self) -> list[Instance]:
        t = self._transcription
        found = []
        for i, phase in enumerate(t.phases):
            last = Spot(i, self._nodes.phases[i].intervals - 1, True)
            found += [Instance(phase.start, atom, Spot(i, 0, False)) for atom in phase.start.atoms]
            for group in (phase.path, phase.at_nodes):
                found += [Instance(group, atom, spot) for atom in group.atoms for spot in self._spots(group, atom)]
            found += [Instance(phase.end, atom, last) for atom in phase.end.atoms]
        return found

    def _spots(self, group: Group, atom: Atom) -> list[Spot]:
        s, i, needs = self._transcription.statement, group.phase, group.needs(atom)
        intervals = range(self._nodes.phases[i].intervals)
        spots, last = [Spot(i, k, False) for k in intervals], Spot(i, intervals[-1], True)
        if needs.design.any() and not (needs.components or needs.du.any() or needs.t.any()):
            return [last]
        if not needs.du.any():
            spots.append(last)
        elif needs.components or needs.t.any():  # a rate belongs to an interval, so this is held at both ends
            spots += [Spot(i, k, True) for k in intervals]
        return spots[1:] if s.under_way and i == 0 and not (needs.u.any() or needs.du.any()) else spots

    def _variables(self, instance: Instance, components: Iterable[int]) -> list[int]:
        """Before they are renamed."""
        node = self._node_variables[instance.spot.phase][instance.spot.node]
        return [node[component] for component in components]

    def is_soft(self, instance: Instance) -> bool:
        if not self.elastic or instance.group.where == "start":
            return False
        needs = instance.group.needs(instance.atom)
        return bool(needs.x.any() or needs.remote.any())

    def _place(self, instances: list[Instance]) -> None:
        others = []
        for instance in instances:
            if instance.atom.component is None or self.is_soft(instance):
                others.append(instance)
            else:
                self.boxes.append((self._variables(instance, [instance.atom.component])[0], instance))
        pinned = {variable for variable, instance in self.boxes if instance.atom.pins is not None}
        taken: dict[int, SetBlock | None] = dict.fromkeys(variable for variable, _ in self.boxes)
        seen: set[tuple[object, ...]] = set()
        counts: defaultdict[tuple[int, ...], Iterator[int]] = defaultdict(itertools.count)
        atoms = {instance.atom: instance.group for instance in others}
        traits = {
            atom: self._traits(group, atom, next(counts[tuple(atom.comparisons)])) for atom, group in atoms.items()
        }
        for instance in sorted(others, key=lambda instance: instance.atom.kind is None):  # balls and cones choose first
            identity, components, is_local = traits[instance.atom]
            variables = self._variables(instance, components)
            if is_local and (key := (identity, *variables)) in seen:
                continue
            if is_local:
                seen.add(key)
            if is_local and pinned.issuperset(variables) and not instance.group.needs(instance.atom).design.any():
                self.checks.append(instance)
            elif self.is_soft(instance) or not self._place_in_set(instance, taken):
                self.rows.setdefault(instance.spot, []).append(instance)

    def _traits(self, group: Group, atom: Atom, number: int) -> tuple[str, list[int], bool]:
        """`number` tells it from other atoms of its comparisons.

        What makes two atoms the same, the components that it needs, and whether it needs only those
        and design parameters."""
        t, needs = self._transcription, group.needs(atom)
        clauses, values = [t.comparisons[number].clause for number in atom.comparisons], []
        if any(leg.parameters for leg in t.statement.legs):
            used = uses(column(side for clause in clauses for side in (clause.low, clause.high)), t.statement.p)
            values = [structure(group.parameters[int(i)]) for i in np.flatnonzero(used)]
        return (
            str(([id(clause) for clause in clauses], number, values)),
            needs.components,
            not (needs.du.any() or needs.t.any() or needs.remote.any()),
        )

    def _place_in_set(self, instance: Instance, taken: dict[int, SetBlock | None]) -> bool:
        placement = instance.atom.placement
        if placement is None:
            return False
        variables = self._variables(instance, list(placement.components))
        if not any(variable in taken for variable in variables):
            self.blocks.append(SetBlock(placement.kind, variables, [instance]))
            taken.update(dict.fromkeys(variables, self.blocks[-1]))
            return True
        block = taken.get(variables[0])
        if (
            block is None
            or {block.kind, placement.kind} != {Kind.BALL, Kind.CONE}
            or set(block.variables) != set(variables)
        ):
            return False
        if not all(one.atom.placement and one.atom.placement.anchor.is_zero() for one in (instance, *block.instances)):
            return False
        block.variables = variables if placement.kind == Kind.CONE else block.variables
        block.instances.insert(placement.kind == Kind.CONE, instance)
        block.kind = Kind.BALL_CONE
        return True

    def _make_blocks_contiguous(self) -> None:
        rank = np.arange(self._nodes.globals.start, dtype=float)
        for block in self.blocks:
            rank[block.variables] = min(block.variables) + np.arange(len(block.variables)) / len(block.variables)
        renamed = np.argsort(np.argsort(rank))
        self._nodes.rename(renamed)
        self.boxes = [(int(renamed[variable]), instance) for variable, instance in self.boxes]
        for block in self.blocks:
            block.variables = renamed[block.variables].tolist()
        self.blocks.sort(key=lambda block: block.variables[0])

    def set_blocks(self) -> list[Block]:
        return [Block(block.kind, block.variables[0], len(block.variables)) for block in self.blocks]
