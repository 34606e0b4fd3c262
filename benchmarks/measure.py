"""Timing, and the comparison that each benchmark returns."""

import gc
import time
from contextlib import contextmanager
from dataclasses import dataclass
from unittest.mock import patch

import highspy
import numpy as np


@dataclass(frozen=True)
class Ratio:
    """`top / bottom`, which should be at least `least` or at most `most`."""

    what: str
    top: float
    bottom: float
    least: float | None = None
    most: float | None = None
    unit: str = "s"

    @property
    def value(self):
        return self.top / self.bottom

    def __str__(self):
        if self.least is not None:
            verdict = f"target >= {self.least:g}: {'met' if self.value >= self.least else 'MISSED'}"
        elif self.most is not None:
            verdict = f"target <= {self.most:g}: {'met' if self.value <= self.most else 'MISSED'}"
        else:
            verdict = "no target"
        sides = f"{self.top:.4g} / {self.bottom:.4g} {self.unit}"
        return f"{self.what:<66}{self.value:>8.2f}   {sides:<24}{verdict}"


def timed(work, clock=time.process_time):
    """Seconds of this process's CPU, on all its threads, and what `work` returned."""
    gc.collect()
    began = clock()
    result = work()
    return clock() - began, result


def best_of(rounds, *works, clock=time.process_time):
    """Each one's least time and last result. They take turns, so that drift hits all alike."""
    runs = [[timed(work, clock) for work in works] for _ in range(rounds)]
    return [(min(run[at][0] for run in runs), runs[-1][at][1]) for at in range(len(works))]


def check_agree(what, ours, theirs, tolerance=1e-6):
    """A ratio between runs that disagree would mean nothing."""
    ours, theirs = np.atleast_1d(ours), np.atleast_1d(theirs)
    apart = np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1)
    if ours.shape != theirs.shape or not apart.max() <= tolerance:
        at = int(np.argmax(apart))
        raise SystemExit(f"{what}: the costs differ, {ours[at]} against {theirs[at]} (item {at})")


@dataclass
class SolverClock:
    seconds: float = 0.0
    mip_seconds: float = 0.0


@contextmanager
def inside_highs():
    """Counts the time spent in `Highs.run`."""
    clock, run = SolverClock(), highspy.Highs.run

    def counted(highs):
        began = time.process_time()
        status = run(highs)
        spent = time.process_time() - began
        clock.seconds += spent
        clock.mip_seconds += spent * (highs.getInfoValue("mip_node_count")[1] >= 0)
        return status

    with patch.object(highspy.Highs, "run", counted):
        yield clock
