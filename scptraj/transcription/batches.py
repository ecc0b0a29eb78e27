"""The kernel's plan for integrating several intervals at once (`batch.h`)."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Sequence

from ..kernel.mission_plan import BatchedModel, BatchesPlan, Model, Nonzero, Order, SparseFactor, SparseRow
from ..kernel.sparsity import padded
from .functions import Functions, function_number

NO_BATCHES = BatchesPlan([], [], [], [])
MOST_BATCHED_SLOTS = 48  # a larger model's sensitivities are mostly zeros, and a batch of them outgrows the caches

_Entry = tuple[int, int, int]  # a nonzero's row, its column, and its number


def may_be_batched(model: Model) -> bool:
    return model.slots <= MOST_BATCHED_SLOTS and model.impulse.family < 0


def batches_plan(functions: Functions, models: Sequence[Model], wide_families: Collection[int]) -> BatchesPlan:
    """`models` has one for each phase."""
    slots, rows, factors, known = list[int](), list[SparseRow](), list[SparseFactor](), dict[int, BatchedModel]()

    def add_rows(entries: Iterable[_Entry], stride: int, wanted: Iterable[int] | None = None) -> int:
        """The wanted rows, or else those that have entries. Returns their count."""
        by_row = {row: list(own) for row, own in itertools.groupby(sorted(entries), lambda entry: entry[0])}
        before = len(rows)
        for row in by_row if wanted is None else wanted:
            own = [SparseFactor(nonzero, column * stride) for _, column, nonzero in by_row.get(row, [])]
            rows.append(SparseRow(row, len(factors), len(factors) + len(own)))
            factors.extend(own)
        return len(rows) - before

    for model in models:
        number, nx = model.dynamics.family, model.states
        if number in known or number not in wide_families:
            continue
        family, first_row = functions.families[number], len(rows)
        live = sorted({column for _, column in family.jacobian})
        stride = padded(len(live))
        slopes, curves = _by_states(family.jacobian, nx), _by_states(family.hessian, nx)
        curved = [entry for entry in curves if entry[0] < nx]
        add_rows(slopes, stride, range(family.outputs))
        known[number] = BatchedModel(
            function=function_number(number, Order.VALUE),
            constants=family.functions[0].nnz_in(2),
            first_slot=len(slots),
            columns=len(live),
            first_row=first_row,
            curved_rows=add_rows([*curved, *((column, row, k) for row, column, k in curved)], stride),
            crossed_rows=add_rows(curves[len(curved) :], stride),
            state_slopes=len(slopes),
            state_curves=len(curved),
        )
        slots += [*live, *(live.index(slot) if slot in live else -1 for slot in range(model.slots))]
    unbatched = BatchedModel(-1, *[0] * (len(BatchedModel._fields) - 1))
    chosen = [known.get(model.dynamics.family, unbatched) if may_be_batched(model) else unbatched for model in models]
    return BatchesPlan(chosen, slots, rows, factors)


def _by_states(pattern: Sequence[Nonzero], states: int) -> list[_Entry]:
    return [(row, column, k) for k, (row, column) in enumerate(pattern) if column < states]
