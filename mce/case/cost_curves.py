"""Cuts a MATPOWER cost curve into offer blocks."""

from collections.abc import Callable, Sequence
from itertools import combinations, pairwise
from math import ceil

import numpy as np

# A polynomial's blocks are this fine, so that a marginal price is within half of it.
_PRICE_STEP = 0.002
_MOST_BLOCKS = 200
_PIECEWISE, _POLYNOMIAL = 1, 2
Block = tuple[float, float]


def cut_into_blocks(cost: Sequence[float], low: float, high: float) -> tuple[float, list[Block]]:
    """A fixed cost and (price, signed MW) blocks from zero that give the curve on [low, high].

    `cost` is a row of gencost. Raises ValueError with the reason.
    """
    model, count = cost[0], int(cost[3])
    data = list(cost[4 : 4 + count * (2 if model == _PIECEWISE else 1)])
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise ValueError("the cost model must be 1 (piecewise linear) or 2 (polynomial)")
    if len(data) < count * (2 if model == _PIECEWISE else 1) or count < 0:
        raise ValueError(f"has too few columns for NCOST = {count}")
    curve, corners = _piecewise(data) if model == _PIECEWISE else _polynomial(data, low, high)
    inner = {point for point in (*corners, 0.0) if low + 1e-9 < point < high - 1e-9}
    points = sorted({low, high, *inner})
    if len(points) == 1:
        points.append(low + 1e-3)  # a fixed output: any slope will do, so take the curve's own
    prices = [(curve(b) - curve(a)) / (b - a) for a, b in pairwise(points)]
    if any(later < earlier - 1e-6 * (1 + abs(earlier)) for earlier, later in pairwise(prices)):
        raise ValueError("the cost is not convex between PMIN and PMAX")
    points[-1] = high
    # Output between zero and the range is forced, so it takes the price of the nearest block.
    fixed = curve(min(max(0.0, low), high)) - prices[0] * max(low, 0) - prices[-1] * min(high, 0)
    points[0], points[-1] = min(low, 0.0), max(high, 0.0)
    blocks: list[Block] = []
    for price, (a, b) in zip(prices, pairwise(points), strict=True):
        price, mw = float(f"{price:.12g}"), b - a if b > 0 else a - b
        if blocks and blocks[-1][0] == price and blocks[-1][1] * mw > 0:
            mw += blocks.pop()[1]
        if mw:
            blocks.append((price, mw))
    return fixed if abs(fixed) > 1e-9 else 0.0, blocks


def _polynomial(
    terms: list[float], low: float, high: float
) -> tuple[Callable[[float], float], list[float]]:
    def curve(mw: float) -> float:
        return sum(term * mw**power for power, term in enumerate(reversed(terms)))

    if not any(terms[:-2]):
        return curve, []
    first, last = np.polyval(np.polyder(terms), [low, high])
    typical = max(abs(first), abs(last), 1e-9) if first * last <= 0 else min(abs(first), abs(last))
    count = min(_MOST_BLOCKS, max(2, ceil(abs(last - first) / typical / _PRICE_STEP)))
    return curve, np.linspace(low, high, count + 1).tolist()


def _piecewise(data: list[float]) -> tuple[Callable[[float], float], list[float]]:
    """MATPOWER takes the highest of the segments' lines, within the points and beyond them."""
    points = list(zip(data[::2], data[1::2], strict=True))
    if len(points) < 2 or any(b[0] <= a[0] for a, b in pairwise(points)):
        raise ValueError("a piecewise cost needs two or more points of rising MW")
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
    lines = [(slope, y - slope * x) for slope, (x, y) in zip(slopes, points, strict=False)]

    def curve(mw: float) -> float:
        return max(slope * mw + intercept for slope, intercept in lines)

    if slopes == sorted(slopes):
        return curve, [x for x, _ in points[1:-1]]
    crossings = [
        (x := (b[1] - a[1]) / (a[0] - b[0]), a[0] * x + a[1])
        for a, b in combinations(lines, 2)
        if abs(a[0] - b[0]) > 1e-9
    ]
    return curve, [round(x, 6) for x, y in crossings if y >= curve(x) - 1e-9 * (1 + abs(y))]
