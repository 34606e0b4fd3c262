"""Rows that every integer schedule meets, and that bring the relaxation close to them.

Left alone, a unit that is a tenth online sells its whole cheapest block and pays a tenth of its
fixed cost. These rows serve the search for a commitment only: no price comes from them.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from mce.prepare.arrays import Bools, Floats, Ints, total_by
from mce.prepare.period import PeriodData
from mce.solve.session import Session

# Units whose capacities lie within this ratio can stand in for each other.
_SIMILAR = 1.3


class Gates(NamedTuple):
    """While `switch` is zero, the total of `owner`'s blocks is at most `leak` times `slack`."""

    owner: Ints
    switch: Ints
    slack: Ints
    leak: Floats
    #: The total that the row itself allows while `switch` is one.
    opening: Floats


def tightening_rows(session: Session, data: PeriodData, integers: Ints) -> tuple[csr_array, Floats]:
    """`matrix @ x <= upper`, over the compiled model's columns."""
    gates = _gates(session, integers)
    parts = [_block_rows(session, data, gates), *_ramp_rows(session, data, gates)]
    starts = np.cumsum([0, *(len(upper) for _, upper in parts)])
    entries = [
        (start + np.arange(len(upper)), column, np.broadcast_to(weight, upper.shape))
        for start, (terms, upper) in zip(starts, parts, strict=False)
        for column, weight in terms
    ]
    row, column, weight = (np.concatenate(side) for side in zip(*entries, strict=True))
    matrix = coo_array((weight, (row, column)), shape=(starts[-1], session.width)).tocsr()
    matrix.eliminate_zeros()
    return matrix, np.concatenate([upper for _, upper in parts])


Rows = tuple[list[tuple[Ints, Floats | float]], Floats]


def _gates(session: Session, integers: Ints) -> Gates:
    """Reads them off the rows `sum of amounts - M * binary - slack <= 0`."""
    model, values = session.model, session.values
    row, column, weight = model.entry_row, model.entry_column, values.entries
    is_integer = np.zeros(session.width, dtype=bool)
    is_integer[integers] = True
    switches, slacks = (weight < 0) & is_integer[column], (weight < 0) & ~is_integer[column]

    def per_row(amount: Floats | Bools) -> Floats:
        return total_by(row, amount, session.height)

    fits = (
        (values.row_upper <= 0)
        & (per_row(switches) == 1)
        & (per_row(slacks) <= 1)
        & (per_row((weight != 0) & (values.lower[column] < 0)) == 0)
    )
    totals = np.concatenate((model.columns["Output"], model.columns["Award"]))
    owner_of = np.full(session.width, -1)
    owner_of[totals] = np.arange(len(totals))
    at = np.flatnonzero(fits[row] & (weight > 0) & (owner_of[column] >= 0))
    switch = per_row(switches * column).astype(np.intp)
    at = at[np.unique(column[at] * session.width + switch[row[at]], return_index=True)[1]]
    return Gates(
        owner=owner_of[column[at]],
        switch=switch[row[at]],
        slack=per_row(slacks * column).astype(np.intp)[row[at]],
        leak=-per_row(slacks * weight)[row[at]] / weight[at],
        opening=-per_row(switches * weight)[row[at]] / weight[at],
    )


def _block_rows(session: Session, data: PeriodData, gates: Gates) -> Rows:
    """A block clears no more of its size than its switch is on."""
    owner, blocks = data.roster.offers.owner, session.model.columns["OfferBlock"]
    order = np.argsort(owner, kind="stable")
    first, last = (np.searchsorted(owner[order], gates.owner, side) for side in ("left", "right"))
    gate = np.repeat(np.arange(len(first)), last - first)
    block = blocks[order[np.arange(len(gate)) + (last - np.cumsum(last - first))[gate]]]
    size = session.values.upper[block]
    useful = (size > 0) & (size < gates.opening[gate])
    gate, block, size = gate[useful], block[useful], size[useful]
    terms = [(block, 1.0), (gates.switch[gate], -size), (gates.slack[gate], -gates.leak[gate])]
    return terms, np.zeros(len(block))


def _ramp_rows(session: Session, data: PeriodData, gates: Gates) -> list[Rows]:
    """A unit reaches no more than its ramp allows, and stays on if it cannot ramp to zero."""
    columns, roster = session.model.columns, data.roster

    def of_generators(has_limit: Ints, slack: str, limit: str) -> tuple[Ints, Ints, Floats]:
        facility = np.arange(roster.count)[has_limit]
        gate = np.flatnonzero(np.isin(gates.owner, facility[facility < roster.generators.stop]))
        gate = gate[data.numbers[limit][gates.owner[gate]] > 0]
        owner = gates.owner[gate]
        return gate, columns[slack][np.searchsorted(facility, owner)], data.numbers[limit][owner]

    gate, excess, most = of_generators(roster.ramps_up, "ExcessUpRamp", "end_max")
    useful = most < gates.opening[gate]
    gate, excess, most = gate[useful], excess[useful], most[useful]
    leak = gates.slack[gate], -gates.leak[gate]
    output = columns["Output"][gates.owner[gate]]
    up: Rows = [(output, 1.0), (gates.switch[gate], -most), (excess, -1.0), leak], 0 * most
    gate, excess, least = of_generators(roster.ramps_down, "ExcessDownRamp", "end_min")
    leak = gates.slack[gate], -gates.leak[gate]
    down: Rows = [(gates.switch[gate], -least), (excess, -1.0), leak], -least
    return [up, down]


def similar_units(data: PeriodData, deciding: Ints) -> list[list[int]]:
    """Groups of these generators: first by size, largest first, and then those that are alike.

    Switching one unit off in the search only brings on its twin. Limiting how many of a group run
    makes real progress.
    """
    size = data.ranges.ceiling
    traits = size, data.ranges.floor, data.tables.generators.inertia_mws

    def kind(unit: int) -> tuple[float, ...]:
        return tuple(-trait[unit] for trait in traits)

    by_size: list[list[int]] = []
    for unit in sorted(deciding.tolist(), key=kind):
        if not by_size or size[by_size[-1][0]] > _SIMILAR * size[unit]:
            by_size.append([])
        by_size[-1].append(unit)
    groups = []
    for units in by_size:
        alike = [list(twins) for _, twins in groupby(units, kind)]
        groups += [units, *alike] if len(alike) > 1 else [units]
    return [group for group in groups if len(group) > 1]
