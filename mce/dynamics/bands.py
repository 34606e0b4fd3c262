"""The shapes that response can take."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mce.dynamics.swing import Floats


def checked(name: str, value: ArrayLike, *, least: float = 0, strictly: bool = False) -> Floats:
    """`value` as an array, if it is finite and no less than `least`."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or an array of numbers, not {value!r}") from None
    bad = ~np.isfinite(array) | (array <= least if strictly else array < least)
    if bad.any():
        first = array[bad].flat[0]
        wanted = f"{'greater than' if strictly else 'at least'} {least:g}"
        raise ValueError(
            f"{name} must be {wanted if np.isfinite(first) else 'finite'}, not {first:g}"
        )
    return array


@dataclass(frozen=True)
class Lag:
    """Response that closes on `mw` exponentially: 63% of it one time constant after its delay."""

    mw: ArrayLike
    time_constant_s: ArrayLike
    delay_s: ArrayLike = 0.0

    def __post_init__(self) -> None:
        parts(self)


@dataclass(frozen=True)
class Ramp:
    """Response that rises in a straight line for `ramp_s` after its delay, and stays at `mw`."""

    mw: ArrayLike
    ramp_s: ArrayLike
    delay_s: ArrayLike = 0.0

    def __post_init__(self) -> None:
        parts(self)


def parts(band: Lag | Ramp) -> tuple[Floats, Floats, Floats]:
    """Its MW, its time constant or ramp time, and its delay."""
    if not isinstance(band, Lag | Ramp):
        raise TypeError(f"a band of response is a Lag or a Ramp, not {band!r}")
    name = "ramp_s" if isinstance(band, Ramp) else "time_constant_s"
    time_s = checked(name, getattr(band, name), strictly=True)
    return checked("mw", band.mw), time_s, checked("delay_s", band.delay_s)
