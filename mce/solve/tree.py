"""Branch and bound on one warm linear program, with the security limits added as they are broken.

With tightened rows, and branching on how many similar units run, a market's tree has tens of
nodes. A general solver spends longer than that on its preparations.
"""

import heapq
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from time import monotonic

import numpy as np

from mce.prepare.arrays import Floats
from mce.solve.cuts import TOLERANCE_MW, Cut, CutPool
from mce.solve.relaxation import Relaxation, UnsolvedNodeError
from mce.solve.session import Point

#: After this many linear programs, HiGHS's own search, with its cutting planes, takes over.
MOST_SOLVES = 1500
_WHOLE = 1e-6
# How far a limit may be broken at a fractional node, and at one whose schedule is worth pricing.
_ROUGH_MW, _NEAR_MW = 1.0, 0.2
# A penalty sets prices, so a violation stays only if no schedule saves this share of its penalty.
_SHARE_OF_PENALTY = 0.01

#: Prices a schedule's commitment. Gives its cost, the penalties in that, and the binding cuts.
Evaluate = Callable[[Floats], tuple[float, float, list[Cut]]]


@dataclass(frozen=True, order=True)
class Node:
    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    #: Whether its optimum has been priced, so that only tighter cuts can close it.
    priced: bool = field(default=False, compare=False)


class Tree:
    def __init__(
        self, relaxation: Relaxation, pool: CutPool, evaluate: Evaluate, gap: float
    ) -> None:
        self._relaxation, self._pool, self._evaluate, self._gap = relaxation, pool, evaluate, gap
        self._best, self._good_enough = np.inf, np.inf
        #: The least bound of the nodes that are closed.
        self._closed = np.inf
        self.solves = 0

    def search(self, deadline: float) -> float:
        """A proven bound on cost: within the gap of the best, unless a limit stopped the search."""
        waiting: list[Node] = []
        node: Node | None = Node(-np.inf, self._relaxation.lower, self._relaxation.upper)
        with suppress(UnsolvedNodeError):
            while (node or waiting) and self.solves < MOST_SOLVES and monotonic() < deadline:
                node = node or heapq.heappop(waiting)
                if self._closes(node.bound):
                    self._closed, node = min(self._closed, node.bound), None
                    continue
                found = self._visit(node)
                node = found[0] if found else None
                for other in found[1:]:
                    heapq.heappush(waiting, other)
        return min(self._closed, self._best, *(left.bound for left in (node, *waiting) if left))

    def _closes(self, bound: float) -> bool:
        return bound >= self._good_enough

    def _record(self, cost: float, penalty: float) -> None:
        if cost < self._best:
            allowed = self._gap * abs(cost)
            if penalty > 1e-2:
                allowed = min(allowed, _SHARE_OF_PENALTY * penalty)
            self._best, self._good_enough = cost, cost - max(allowed, 1e-6)

    def _visit(self, node: Node) -> list[Node]:
        """What takes a node's place: nothing, itself with more cuts, or its halves, best first."""
        relaxation = self._relaxation
        self.solves += 1
        point = relaxation.solve(node.lower, node.upper, self._best)
        if point is None:
            return []
        node = replace(node, bound=max(node.bound, point.objective))
        if self._closes(node.bound):
            return [node]
        values, x = point.x[relaxation.columns], relaxation.schedule(point)
        apart = np.abs(values - np.round(values))[: relaxation.whole]
        fractional = np.flatnonzero(apart > _WHOLE)
        tolerance = _ROUGH_MW if fractional.size else TOLERANCE_MW if node.priced else _NEAR_MW
        broken = self._pool.cuts_for(x, tolerance)
        loosening = [relaxation.loosening(cut, node.lower, node.upper) for cut, _ in broken]
        biting = [
            cut
            for (cut, mw), loose in zip(broken, loosening, strict=True)
            if mw - loose.sum() > 0.5 * tolerance
        ]
        if biting:
            relaxation.add(biting)
            return [node]
        node = self._narrowed(node, point)
        if fractional.size:
            at = int(fractional[0])
            halves = _split(node, at, np.floor(values[at]), np.ceil(values[at]))
            return halves[::-1] if values[at] % 1 > 0.5 else halves
        if broken:
            relaxation.add([cut for cut, _ in broken])
            at = int(np.argmax(np.max(loosening, axis=0)))
            return _split(node, at, values[at], values[at])[::-1]
        cost, penalty, binding = self._evaluate(x)
        self._record(cost, penalty)
        relaxation.add(binding)
        if node.priced:
            self._closed = min(self._closed, node.bound)
            return []
        return [replace(node, priced=True)]

    def _narrowed(self, node: Node, point: Point) -> Node:
        """Reduced costs say how far each variable can leave its bound and still beat the best."""
        if self._best == np.inf:
            return node
        rate = point.reduced_cost[self._relaxation.columns]
        reach = (self._best - point.objective) / np.maximum(np.abs(rate), 1e-9) + _WHOLE
        whole = slice(self._relaxation.whole)
        reach[whole] = np.floor(reach[whole])
        return replace(
            node,
            lower=np.where(rate < -1e-6, np.maximum(node.lower, node.upper - reach), node.lower),
            upper=np.where(rate > 1e-6, np.minimum(node.upper, node.lower + reach), node.upper),
        )


def _split(node: Node, at: int, most: float, least: float) -> list[Node]:
    upper, lower = node.upper.copy(), node.lower.copy()
    upper[at], lower[at] = most, least
    return [replace(node, upper=upper), replace(node, lower=lower)]
