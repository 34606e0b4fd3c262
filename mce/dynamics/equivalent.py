"""Susanto et al. equations (12) to (18), (28) and (29): one lag that stands for two."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mce.dynamics.bands import Lag, checked
from mce.dynamics.swing import Floats

# The paper states neither its samples nor its sizes. These come nearest to its figures.
_SAMPLES_IN_SLOW_TIME_CONSTANTS = np.linspace(0, 10, 2001)[1:]
_SIZES_MW = np.linspace(40, 200, 17)
# Beyond this ratio of slow to fast response, the exponential of (14) is zero.
_ALL_SLOW = 1e12


@dataclass(frozen=True)
class EquivalentLag:
    """The time constant a (1 - exp(-b slow_mw / fast_mw)) + fast_s, of equation (14).

    The defaults are the paper's own, equation (17). Use `fit` for any other pair of speeds.
    It is an approximation: optimistic about a late nadir, and pessimistic about an early one.
    """

    fast_s: float = 0.4
    slow_s: float = 2.0
    a: float = 1.3141629
    b: float = 0.63075533

    def __post_init__(self) -> None:
        _check_speeds(self.fast_s, self.slow_s)
        checked("a", self.a)
        checked("b", self.b, strictly=True)

    @classmethod
    def fit(cls, fast_s: float, slow_s: float) -> "EquivalentLag":
        """Fit `a` and `b` to two time constants, by the paper's two stages of least squares."""
        _check_speeds(fast_s, slow_s)
        a, b = _fit(float(fast_s / slow_s))
        return cls(float(fast_s), float(slow_s), float(a * slow_s), b)

    def lag(self, fast_mw: ArrayLike, slow_mw: ArrayLike) -> Lag:
        """The one band that stands for these two: equations (15) to (17)."""
        fast, slow, ratio = _sizes(fast_mw, slow_mw)
        return Lag(fast + slow, self.fast_s - self.a * np.expm1(-self.b * ratio))

    def slopes(self, fast_mw: ArrayLike, slow_mw: ArrayLike) -> tuple[Floats, Floats]:
        """Seconds of time constant for one more MW of fast, and of slow: (28) and (29)."""
        fast, _, ratio = _sizes(fast_mw, slow_mw)
        per_slow = self.a * self.b * np.exp(-self.b * ratio) / np.where(fast > 0, fast, np.inf)
        return -ratio * per_slow, per_slow

    def mape(self, fast_mw: ArrayLike, slow_mw: ArrayLike, t: ArrayLike | None = None) -> Floats:
        """Equation (18): the mean error of p(t), in percent, at the times `t`.

        The default is 2,000 even steps up to ten slow time constants.
        """
        times = self.slow_s * _SAMPLES_IN_SLOW_TIME_CONSTANTS if t is None else t
        times = checked("t", times, strictly=True).ravel()
        fast, slow = (size[..., None] for size in _sizes(fast_mw, slow_mw)[:2])
        one = self.lag(fast, slow)
        exact = _lag(times, fast, self.fast_s) + _lag(times, slow, self.slow_s)
        error = np.abs(exact - _lag(times, one.mw, one.time_constant_s))
        mean: Floats = 100 * (error / np.where(exact > 0, exact, np.inf)).mean(-1)
        return mean


def equivalent_for(fast_s: float, slow_s: float) -> EquivalentLag:
    """The paper's coefficients for the paper's speeds, and a fit for any others."""
    paper = EquivalentLag()
    is_papers = (fast_s, slow_s) == (paper.fast_s, paper.slow_s)
    return paper if is_papers else EquivalentLag.fit(fast_s, slow_s)


def _check_speeds(fast_s: float, slow_s: float) -> None:
    checked("slow_s", slow_s, least=float(checked("fast_s", fast_s, strictly=True)))


def _sizes(fast_mw: ArrayLike, slow_mw: ArrayLike) -> tuple[Floats, Floats, Floats]:
    fast, slow = checked("fast_mw", fast_mw), checked("slow_mw", slow_mw)
    with np.errstate(all="ignore"):
        return fast, slow, np.fmin(slow / fast, _ALL_SLOW)


def _lag(t: Floats, mw: ArrayLike, time_constant_s: ArrayLike) -> Floats:
    result: Floats = -np.expm1(-t / np.asarray(time_constant_s)) * mw
    return result


@lru_cache(maxsize=256)
def _fit(fast: float) -> tuple[float, float]:
    """`a` and `b`, with times measured in slow time constants."""
    from scipy.interpolate import CubicSpline
    from scipy.optimize import least_squares

    if fast > 1 - 1e-4:
        return 1 - fast, float(np.log(2))
    t = _SAMPLES_IN_SLOW_TIME_CONSTANTS

    def best_time_constant(share: float) -> float:
        exact = _lag(t, share, fast) + _lag(t, 1 - share, 1)
        start = [1, share * fast + 1 - share]
        tolerances = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-12)
        found = least_squares(lambda p: _lag(t, *p) - exact, start, bounds=(0, 2), **tolerances)
        return float(found.x[1])

    # Only the ratio of two sizes matters, so a few fits give the whole surface.
    ratio = (_SIZES_MW / _SIZES_MW[:, None]).ravel()
    share = 1 / (1 + ratio)
    knots = np.linspace(share.min(), share.max(), 9)
    surface = CubicSpline(knots, [best_time_constant(knot) for knot in knots])(share)
    rise = (surface - fast) / (1 - fast)
    a, b = least_squares(lambda p: -p[0] * np.expm1(-p[1] * ratio) - rise, [1, 0.6], method="lm").x
    return float(a * (1 - fast)), float(b)
