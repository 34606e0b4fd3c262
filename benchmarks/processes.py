"""Whole processes, by the wall clock: a second worker, and the command's start."""

import subprocess
import sys
import time

import yaml

import mce
from benchmarks.measure import Ratio, best_of, check_agree
from benchmarks.systems import RELAXED, rts_folder, scratch


def python(*arguments):
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def batch(study, workers):
    out = scratch(f"workers-{workers}")
    python("-m", "mce", "batch", study, "--workers", workers, "--out", out, "--force")
    return mce.load_results(out).summary.cost_per_h


def run():
    (command, _), (typer, _) = best_of(
        15,
        lambda: python("-m", "mce", "--help"),
        lambda: python("-c", "import typer"),
        clock=time.perf_counter,
    )
    yield Ratio("mce --help / importing Typer", command, typer, most=2)
    study = scratch("study.yaml")
    plan = {
        "case": str(rts_folder()),
        "start": "2020-04-01T00:00",
        "periods": 672,
        "set": RELAXED,
        "sweep": {"ffr": {"scale": "offers.product=ffr.mw", "values": [0.25, 0.5, 1, 2]}},
    }
    study.write_text(yaml.safe_dump(plan))
    (one, serial), (two, shared) = best_of(
        1, lambda: batch(study, 1), lambda: batch(study, 2), clock=time.perf_counter
    )
    check_agree("two workers", shared, serial, tolerance=0)
    yield Ratio("one worker / two, on four scenarios of four weeks", one, two, least=1.7)
