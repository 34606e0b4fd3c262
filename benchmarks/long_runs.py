"""A year of RTS-GMLC with frequency limits, and a month with commitment optimised."""

import os
import subprocess
import sys

import mce
from benchmarks.measure import Ratio
from benchmarks.systems import rts_folder, scratch

YEAR = 8784


def simulate(periods, *options):
    """CPU seconds and peak MB of one `mce simulate`, after checking what it wrote."""
    out = scratch("long-run")
    command = [sys.executable, "-m", "mce", "simulate", rts_folder(), "--periods", periods]
    command += ["--out", out, "--force", *options]
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"mce simulate {' '.join(options)} failed")
    results = mce.load_results(out)
    summary = results.summary
    insecure = summary.period[~summary.secure]
    if len(summary) != periods or not insecure.isin(results.violations.period).all():
        raise SystemExit("a period is missing, or is insecure with no violation named")
    print(
        f"   {periods} periods, {' '.join(options)}: {len(insecure)} with a named frequency "
        f"violation, largest gap {summary.gap.max():.2g}, {summary.status.value_counts().to_dict()}"
        f", {usage.ru_utime + usage.ru_stime:.0f} s"
    )
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def run():
    relaxed = "--set", "commitment=relaxed"
    tenth, year = simulate(YEAR // 10, *relaxed), simulate(YEAR, *relaxed)
    yield Ratio("peak memory: the year / its first tenth", year[1], tenth[1], most=1.5, unit="MB")
    each = 1000 * year[0] / YEAR, 1000 * tenth[0] / (YEAR // 10)
    yield Ratio("time for each period: the year / its first tenth", *each, most=1.25, unit="ms")
    simulate(720, "--start", "2020-04-01T00:00")
