"""D.9C and D.20A: tied blocks clear the same fraction of their sizes.

The rules' 1e-6 penalty is below solver tolerance, and its pairs grow quadratically. Instead the
schedule moves among the optimal solutions only, so cost and prices stay exactly as they were. The
fullest block of each tie is brought as low as it can go, then the next, and so on: pro rata where
nothing stands in the way, and as near to it as possible where something does.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from mce.prepare.arrays import Bools, Floats, Ints, total_by
from mce.prepare.period import PeriodData
from mce.solve.cuts import ZERO_DUAL, CutPool
from mce.solve.highs import OPTIMAL, WARM_OPTIONS, Program, array, new_solver
from mce.solve.session import Point, Session

_EVEN = 1e-7
_FEASIBLE = 1e-7


@dataclass(frozen=True, eq=False)
class Ties:
    """Blocks, the tie that each is in, and their signed sizes."""

    block: Ints
    tie: Ints
    size: Floats

    def only(self, which: Bools, owner: Ints) -> "Ties":
        """These blocks, less any that is left with no other facility's to tie with."""
        block, tie, size = self.block[which], self.tie[which], self.size[which]
        first = np.zeros(tie.max(initial=0) + 1, dtype=np.intp)
        first[tie] = owner[block]
        shared = (total_by(tie, owner[block] != first[tie], len(first)) > 0)[tie]
        return Ties(block[shared], tie[shared], size[shared])

    def even(self, mw: Floats) -> Floats:
        """Each block's MW if its tie's total were shared pro rata."""
        count = self.tie.max(initial=0) + 1
        cleared, offered = (
            total_by(self.tie, values, count)[self.tie] for values in (mw, self.size)
        )
        return cleared / offered * self.size

    def uneven(self, mw: Floats) -> Bools:
        off = np.abs(self.even(mw) - mw) > _EVEN * np.abs(self.size)
        return (total_by(self.tie, off, self.tie.max(initial=0) + 1) > 0)[self.tie]


class TieSharer:
    def __init__(self, session: Session, pool: CutPool, data: PeriodData) -> None:
        self._session, self._pool, self._data = session, pool, data
        columns = session.model.columns
        self._blocks, self._owner = columns["OfferBlock"], data.roster.offers.owner
        # D.9A.6: an import is one more block of energy, at the price floor.
        self._imports = np.flatnonzero(data.numbers["import_schedule"])
        if self._imports.size:
            interties = data.roster.interties.start + self._imports
            self._blocks = np.concatenate((self._blocks, columns["Output"][interties]))
            self._owner = np.concatenate((self._owner, interties))
        self._totals = np.concatenate((columns["Output"], columns["Award"]))

    def share(self, point: Point, frozen: Ints | None = None) -> Floats | None:
        """The solution with ties shared, or None if it is so already. `frozen` columns stay put."""
        session = self._session
        # Slacks that were added since the solve are in no row, and stay at zero.
        x, free = np.zeros(len(session.cost)), session.lower < session.upper
        x[: len(point.x)] = point.x
        free[len(point.x) :] = False
        free[: len(point.x)] &= np.abs(point.reduced_cost) <= ZERO_DUAL
        if frozen is not None:
            free[frozen] = False
        ties = self._find(free)
        if not ties.uneven(x[self._blocks[ties.block]]).any():
            return None
        program = self._pool.program()
        tight = (np.abs(point.row_dual) > ZERO_DUAL) | (program.row_lower == program.row_upper)
        free = _without_determined(program.matrix, tight, free)
        ties = ties.only(free[self._blocks[ties.block]], self._owner)
        if not ties.uneven(x[self._blocks[ties.block]]).any():
            return None
        activity = program.matrix @ x
        # The optimal solutions are those that keep every priced row and column where it is.
        low = np.where(tight, 0, np.minimum(program.row_lower - activity, 0))
        high = np.where(tight, 0, np.maximum(program.row_upper - activity, 0))
        step = self._swap(ties, x)
        change, moved = program.matrix @ step, x + step
        if (
            not step[~free].any()
            and ((change >= low - _FEASIBLE) & (change <= high + _FEASIBLE)).all()
            and ((moved >= program.lower - _FEASIBLE) & (moved <= program.upper + _FEASIBLE)).all()
        ):
            return moved
        face = Program(
            self._waste(len(x)), program.lower - x, program.upper - x, low, high, program.matrix
        )
        return _level(face, free, ties, self._blocks[ties.block], x)

    def _find(self, free: Bools) -> Ties:
        roster, numbers = self._data.roster, self._data.numbers
        size, offered_at = numbers["block_max"] + numbers["block_min"], numbers["block_price"]
        facility = roster.block_facility
        if self._imports.size:
            floor = np.full(self._imports.size, self._data.tables.market.energy_price_min)
            size = np.concatenate((size, numbers["import_schedule"][self._imports]))
            offered_at = np.concatenate((offered_at, floor))
            facility = np.concatenate((facility, self._owner[len(facility) :]))
        spinning = np.ones(roster.count, dtype=bool)
        online = self._session.upper[self._session.model.columns["Online"]] > 0
        spinning[roster.generators] = online | ~self._data.ranges.commits[roster.generators]
        movable = free[self._blocks] & free[self._totals[self._owner]] & (size != 0)
        block = np.flatnonzero(movable & spinning[facility])
        owner = self._owner[block]
        product = np.concatenate((np.full(roster.count, -1), roster.product))[owner]
        worth = np.concatenate(
            (np.ones(roster.count), numbers.get("effectiveness", np.ones(len(roster.product))))
        )[owner]
        # D.9C.3: reserve ties on price for each effective MW.
        price = np.round(offered_at[block] / np.where(worth > 0, worth, 1), 7)
        tie = np.unique(price + 1j * (2 * product + (size[block] < 0)), return_inverse=True)[1]
        return Ties(block, tie, size[block]).only(worth > 0, self._owner)

    def _swap(self, ties: Ties, x: Floats) -> Floats:
        """The plain step to pro rata, which is all it takes when tied blocks share a node."""
        step, columns = np.zeros(len(x)), self._blocks[ties.block]
        step[columns] = ties.even(x[columns]) - x[columns]
        step[self._totals] = total_by(self._owner[ties.block], step[columns], len(self._totals))
        return step

    def _waste(self, width: int) -> Floats:
        """A slight cost on losses and cycling, so that no tie is levelled by inventing either."""
        cost, columns = np.zeros(width), self._session.model.columns
        cost[columns["LineLoss"]] = cost[columns["EnergyStorageDischarging"]] = 0.01
        return cost


def _without_determined(matrix: csr_array, tight: Bools, free: Bools) -> Bools:
    """A column that is the only free one in a tight row cannot move either."""
    rows = np.repeat(np.arange(len(tight)), np.diff(matrix.indptr))
    live = tight[rows] & free[matrix.indices] & (matrix.data != 0)
    rows, columns, free = rows[live], matrix.indices[live], free.copy()
    for _ in range(6):
        alone = np.bincount(rows, minlength=len(tight))[rows] == 1
        if not alone.any():
            break
        free[columns[alone]] = False
        rows, columns = rows[free[columns]], columns[free[columns]]
    return free


def _level(face: Program, free: Bools, ties: Ties, columns: Ints, x: Floats) -> Floats | None:
    """Lower each tie's fullest block, step by step. `face` is in changes from `x`."""
    kept, place = np.flatnonzero(free), np.cumsum(free) - 1
    matrix = face.matrix
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    live = free[matrix.indices] & (np.isfinite(face.row_lower) | np.isfinite(face.row_upper))[rows]
    used, counts = np.unique(rows[live], return_counts=True)
    tie = np.unique(ties.tie, return_inverse=True)[1]
    members, count, sign, size = len(tie), tie.max() + 1, np.sign(ties.size), np.abs(ties.size)
    # One more row for each block: its MW is at most its size times its tie's level.
    parts = (
        np.concatenate((matrix.data[live], np.column_stack((sign, -size)).ravel())),
        np.concatenate(
            (
                place[matrix.indices[live]],
                np.column_stack((place[columns], len(kept) + tie)).ravel(),
            )
        ),
        np.cumsum(np.concatenate(([0], counts, np.full(members, 2)))),
    )
    highs = new_solver(
        Program(
            np.concatenate((face.cost[kept], total_by(tie, size, count))),
            np.concatenate((np.minimum(face.lower[kept], 0), np.full(count, -1.0))),
            np.concatenate((np.maximum(face.upper[kept], 0), np.full(count, np.inf))),
            np.concatenate((face.row_lower[used], np.full(members, -np.inf))),
            np.concatenate((face.row_upper[used], -sign * x[columns])),
            csr_array(parts, shape=(len(used) + members, len(kept) + count)),
        ),
        **WARM_OPTIONS,
    )
    waiting, moved = np.ones(members, dtype=bool), None
    while waiting.any():
        highs.run()
        if highs.getModelStatus() != OPTIMAL:
            break
        solution = highs.getSolution()
        values = array(solution.col_value)
        moved = x.copy()
        moved[kept] += values[: len(kept)]
        below = waiting & (sign * moved[columns] < size * (values[len(kept) + tie] - _EVEN))
        stuck = np.abs(array(solution.row_dual)[len(used) :]) > 1e-9
        done = waiting & (stuck | (total_by(tie, below, count) == 0)[tie])
        if not done.any():
            break
        waiting &= ~done
        settled, at = place[columns[done]], np.flatnonzero(done)
        highs.changeColsBounds(len(at), settled, values[settled], values[settled])
        highs.changeRowsBounds(
            len(at), len(used) + at, np.full(len(at), -np.inf), np.full(len(at), np.inf)
        )
    return moved
