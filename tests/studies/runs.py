"""Markets with a memory, and ways to stop a run midway."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import pandas as pd

from tests.model.small import battery, case, series, unit
from tests.support import ROOT

#: Only a hung test waits this long.
PATIENCE_S = 240
LOADS = [100, 400, 400, 400, 150, 400, 400, 400]


def ramping_market(loads=LOADS, *parts, **tables):
    """Half-hours. `slow` is cheap, starts at 100 MW and moves 60 MW a period; `quick` is dear."""
    slow = unit("slow", 500, 20, start_mw=100, ramp_up_mw_per_min=2, ramp_down_mw_per_min=20)
    tables = {"series": series("loads.mw", city=loads), "name": "ramping"} | tables
    return case(loads[0], slow, unit("quick", 500, 100), *parts, **tables)


def storing_market(**tables):
    """The same with a battery, which buys below 30 $/MWh and sells above 80."""
    return ramping_market(LOADS, battery("store", [(30, -50), (80, 50)]), **tables)


def path_of(results, facility, column="mw"):
    return results.dispatch.query("facility == @facility")[column].tolist()


def assert_same(found, expected):
    """Every table, to the last bit."""
    assert list(found) == list(expected)
    for name in expected:
        pd.testing.assert_frame_equal(found[name], expected[name], check_exact=True, obj=name)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextmanager
def python(*arguments, **options):
    """A process that sees what this one imports, and does not outlive the block."""
    path = os.pathsep.join([str(ROOT), *filter(None, sys.path)])
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": path, "OMP_NUM_THREADS": "1"},
        text=True,
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def line_in(path, is_going):
    """Waits for another process to write a line."""
    deadline = time.monotonic() + PATIENCE_S
    while not (path.exists() and path.read_text().endswith("\n")):
        assert is_going() and time.monotonic() < deadline, f"nothing came to write {path.name}"
        time.sleep(0.02)
    return path.read_text().strip()


@contextmanager
def killing_the_stalled(stall, instead=None):
    """Kills the worker that stalls during the block, or the pid `instead`. One must stall."""
    over = Event()

    def kill():
        pid = int(line_in(stall, lambda: not over.is_set()))
        assert pid != os.getpid()
        os.kill(instead or pid, signal.SIGKILL)

    with ThreadPoolExecutor(1) as threads:
        killed = threads.submit(kill)
        try:
            yield
        finally:
            over.set()
        killed.result()
