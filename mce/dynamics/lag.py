"""Susanto et al. equation (11), with delays: frequency after a loss, met by lag responses.

    2H df/dt = p(t) - P - D' f,    p(t) = sum of R (1 - exp(-(t - delay) / tau)) for t > delay

Events lie along the leading axes, and bands along the last axis of `mw`, `tau` and `delay`. Every
form here holds at D' = 0 and at D' tau = 2H, and none overflows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

Floats = NDArray[np.floating[Any]]
# After this many time constants a response is complete to the last digit.
_SETTLED = 40
_EARLIEST_S = 1e-9


class Tangent(NamedTuple):
    """The largest loss that holds a limit, and its slopes in each band's MW and in 2H.

    With `least_slope` for smaller 2H and `most_slope` for larger, the plane is above the largest
    loss everywhere: it then excludes no secure schedule.
    """

    largest_loss: Floats
    time: Floats
    per_mw: Floats
    slope: Floats
    least_slope: Floats
    most_slope: Floats


@dataclass(frozen=True, eq=False)
class LagSystem:
    #: 2H = 2 KE / f0, in MW for each Hz/s. Must be positive.
    two_h: Floats
    #: D', in MW/Hz.
    damping: Floats
    mw: Floats
    tau: Floats
    delay: Floats

    def deviation(self, loss: Floats, t: Floats) -> Floats:
        """Hz from nominal at time `t`: negative after a loss of supply."""
        whole, bands = self._integrals(t)
        result: Floats = ((self.mw * bands).sum(-1) - loss * whole) / self.two_h
        return result

    def nadir(self, loss: Floats) -> tuple[Floats, Floats]:
        """The time and depth of the lowest frequency. The time is infinite for an asymptote, and
        so is the depth if nothing arrests the fall.
        """
        decay, rates = self.damping / self.two_h, self.mw / self.tau

        def rising(t: Floats) -> tuple[Floats, Floats]:
            since = np.maximum(t[..., None] - self.delay, 0)
            value = (rates * self._lagged(since)).sum(-1) - loss * np.exp(-decay * t)
            return value, (rates * np.exp(-since / self.tau) * (since > 0)).sum(-1)

        with np.errstate(all="ignore"):
            time, found = self._root(rising, loss / rates.sum(-1))
            shortfall = loss - self.mw.sum(-1)
            settled = np.where(self.damping > 0, -shortfall / self.damping, -np.inf)
        reached = self.deviation(loss, time)
        depth = np.where(found | (shortfall <= 0), reached, np.minimum(settled, reached))
        return np.where(loss > 0, np.where(found, time, np.inf), 0), np.where(loss > 0, depth, 0)

    def tangent(self, limit_hz: float | Floats) -> Tangent:
        """At each t the limit is linear in the loss and the response. This is the tightest t."""
        decay, rates, stored = self.damping / self.two_h, self.mw / self.tau, self.two_h * limit_hz

        def rising(t: Floats) -> tuple[Floats, Floats]:
            # p(t) less (the loss that t allows, less D'F), written so that nothing large cancels.
            since = np.maximum(t[..., None] - self.delay, 0)
            waited, each = t[..., None] - since, decay[..., None]
            whole, left = t * exprel(-decay * t), np.exp(-since / self.tau)
            terms = np.exp(-each * since) * waited * exprel(-each * waited) + self._lagged(since)
            value = (self.mw * (terms - left * whole[..., None])).sum(-1) - stored * np.exp(
                -decay * t
            )
            return value, (rates * left * (since > 0)).sum(-1) * whole

        with np.errstate(all="ignore"):
            time, found = self._root(rising, 1.2 * np.sqrt(2 * stored / rates.sum(-1)))
        per_mw, largest = self.allowed_at(time, limit_hz)
        step = 1e-6 * self.two_h
        slope = (
            replace(self, two_h=self.two_h + step).allowed_at(time, limit_hz)[1] - largest
        ) / step
        most = limit_hz / time
        least = most * np.exp(-decay * time) / exprel(-decay * time)
        return Tangent(
            largest_loss=np.where(found, largest, self.mw.sum(-1) + self.damping * limit_hz),
            time=np.where(found, time, np.inf),
            per_mw=np.where(found[..., None], per_mw, 1.0),
            slope=np.minimum(np.maximum(slope, least), most) * found,
            least_slope=least * found,
            most_slope=most * found,
        )

    def allowed_at(self, t: Floats, limit_hz: float | Floats) -> tuple[Floats, Floats]:
        """Each band's worth at time `t`, and the loss that just reaches the limit then."""
        whole, bands = self._integrals(t)
        per_mw = bands / whole[..., None]
        return per_mw, (self.mw * per_mw).sum(-1) + self.two_h * limit_hz / whole

    def _integrals(self, t: Floats) -> tuple[Floats, Floats]:
        """The integrals to `t` of exp(-a (t - s)), alone and times each band's unit response."""
        decay = self.damping / self.two_h
        since = np.maximum(t[..., None] - self.delay, 0)
        bands = since * exprel(-decay[..., None] * since) - self._lagged(since)
        return t * exprel(-decay * t), bands

    def _lagged(self, since: Floats) -> Floats:
        """The integral to u of exp(-a (u - s)) exp(-s / tau)."""
        decay, rate = (self.damping / self.two_h)[..., None], 1 / self.tau
        result: Floats = (
            since * np.exp(-np.minimum(decay, rate) * since) * exprel(-np.abs(decay - rate) * since)
        )
        return result

    def _root(
        self, rising: Callable[[Floats], tuple[Floats, Floats]], guess: Floats
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """Newton's method inside a shrinking bracket. SciPy's costs more to call than to run."""
        latest = np.max(self.delay + _SETTLED * self.tau, axis=-1, initial=1.0)
        high: Any = latest + 0 * self.two_h + np.zeros_like(guess)
        found = (rising(high)[0] >= 0) & (self.mw.sum(-1) > 0)
        low = np.where(found, _EARLIEST_S, high)
        t = np.fmax(np.fmin(guess + np.min(self.delay, initial=np.inf), high), low)
        last_step = high - low
        for _ in range(100):
            value, slope = rising(t)
            below = value < 0
            low, high = np.where(below, t, low), np.where(below, high, t)
            newton = t - value / slope
            trusted = (newton >= low) & (newton <= high) & (np.abs(newton - t) < 0.7 * last_step)
            following = np.where(trusted, newton, np.sqrt(low * high))
            moving = np.abs(following - t) > 1e-7 * t
            last_step = np.where(moving, np.abs(following - t), np.inf)
            t = following
            if not moving.any():
                break
        return t, found
