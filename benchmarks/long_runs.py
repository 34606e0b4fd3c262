"""A year of RTS-GMLC with frequency limits, and a month with commitment optimised."""

import subprocess
import sys
import time

import mce
from benchmarks.measure import Ratio
from benchmarks.systems import rts_folder, scratch

YEAR = 8784
#: The year's last tenth, from the start of a chunk.
TENTH = YEAR - 47 * 168
# Linux only. getrusage would count this process's memory as the child's too.
_MCE_THEN_PEAK = """
import atexit, pathlib, mce.cli
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text()))
mce.cli.main()
"""


def simulate(start, periods, commitment):
    """Seconds, those of the last five chunks, and peak MB, after checking what was written."""
    out, began = scratch("long-run"), time.perf_counter()
    command = [sys.executable, "-c", _MCE_THEN_PEAK, "simulate", rts_folder(), "--out", out]
    command += ["--start", start, "--periods", periods, "--set", f"commitment={commitment}"]
    printed = subprocess.check_output([*map(str, command), "--force"], text=True)
    seconds = time.perf_counter() - began
    results = mce.load_results(out)
    summary = results.summary
    insecure = summary.period[~summary.secure]
    if len(summary) != periods or not insecure.isin(results.violations.period).all():
        raise SystemExit("a period is missing, or is insecure with no violation named")
    print(
        f"   {periods} periods, {commitment}: {seconds:.0f} s, {len(insecure)} insecure, "
        f"{summary.status.value_counts().to_dict()}, largest gap {summary.gap.max():.2g}",
        flush=True,
    )
    written = sorted(part.stat().st_mtime for part in (out / "summary").glob("*.parquet"))
    peak_kb = int(printed.split("VmHWM:")[1].split()[0])
    return seconds, written[-1] - written[-6], peak_kb / 1024


def run():
    tenth, year = simulate(YEAR - TENTH + 1, TENTH, "relaxed"), simulate(1, YEAR, "relaxed")
    yield Ratio("peak memory: the year / its last tenth", year[2], tenth[2], most=1.5, unit="MB")
    yield Ratio("time: the year / its last tenth", year[0], tenth[0])
    yield Ratio("time for the same last hours: in the year / alone", year[1], tenth[1], most=1.2)
    simulate("2020-04-01T00:00", 720, "optimise")
