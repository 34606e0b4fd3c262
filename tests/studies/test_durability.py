"""A run that is stopped in any way loses at most a chunk, and goes on to the same results."""

import errno
import json
import os
import shlex
import signal
from itertools import count
from subprocess import PIPE

import pandas as pd
import pytest

import mce
from tests.model.small import near
from tests.studies.runs import (
    PATIENCE_S,
    assert_same,
    files_in,
    line_in,
    path_of,
    python,
    ramping_market,
    storing_market,
)
from tests.studies.tripwire import Tripwire
from tests.support import CASES

SPAN = ["--start", 20, "--periods", 5, "--chunk-periods", 2]


@pytest.fixture(scope="module")
def singapore(tripwire, tmp_path_factory):
    """Its duals are degenerate, so its prices show where the solver started. It stalls in the
    middle of the second chunk.
    """
    folder = tmp_path_factory.mktemp("durable") / "case"
    relaxed = {"commitment": "relaxed"}
    case = mce.load_case(CASES / "singapore", overrides=relaxed, modules=[Tripwire(stall_at=22)])
    mce.save_case(case, folder)
    return folder, mce.simulate(folder, 20, 5, chunk_periods=2)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_a_stopped_run_resumes_to_the_same_results(stop, singapore, stall, run, tmp_path):
    (case, unbroken), out = singapore, tmp_path / "run"
    command = ["simulate", case, *SPAN, "--out", out]
    with python("-m", "mce", *command, stderr=PIPE) as process:
        line_in(stall, lambda: process.poll() is None)
        with pytest.raises(mce.InputError, match="another run is writing here"):
            mce.simulate(ramping_market(), out=out, force=True)
        process.send_signal(stop)
        err = process.communicate(timeout=PATIENCE_S)[1]
    if stop == signal.SIGINT:
        assert process.returncode == 130 and "--resume" in err and "Traceback" not in err

    part = mce.load_results(out)
    assert not part.info["complete"] and len(part.summary) == 2
    committed = files_in(out / "prices")
    assert run(*command, "--resume").status == 0
    assert_same(mce.load_results(out), unbroken)
    assert committed.items() < files_in(out / "prices").items()
    assert len(pd.read_parquet(out / "prices")) == len(unbroken.prices)


def fill_disk(patch, writes):
    """The disk is full once so many more files have been written."""
    calls = count()

    def fsync(_):
        if next(calls) >= writes:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    patch.setattr(os, "fsync", fsync)
    return calls


def test_a_disk_that_fills_at_any_stage(tmp_path, monkeypatch):
    """A run with CSV results goes through every stage of one with Parquet, and one more."""
    case = mce.load_case(storing_market())

    def simulate(name, **more):
        return mce.simulate(case, out=tmp_path / name, format="csv", chunk_periods=4, **more)

    calls = fill_disk(monkeypatch, 10_000)
    unbroken, writes, kept = simulate("whole"), next(calls), set()
    for limit in range(writes - 1, -1, -9):
        fill_disk(monkeypatch, limit)
        with pytest.raises(OSError, match="No space left"):
            simulate(name := str(limit))
        if (tmp_path / name).exists():
            part = mce.load_results(tmp_path / name)
            assert not part.info["complete"] and len(part.prices) == len(part.summary)
            kept.add(len(part.summary))
        fill_disk(monkeypatch, 10_000)
        assert_same(simulate(name, resume=True), unbroken)
    assert kept == {0, 4, 8}
    assert not list(tmp_path.rglob(".*"))


@pytest.fixture
def unfinished(run, tmp_path, monkeypatch):
    """The command of a run whose disk filled after its first chunk."""
    (file := tmp_path / "case.json").write_text(json.dumps(storing_market()))
    command = ["simulate", file, "--out", tmp_path / "run", "--chunk-periods", 4]

    def fsync(_):
        if list((tmp_path / "run" / "progress").glob("[0-9]*")):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        status, _, err = run(*command)
    assert status == 1 and "No space left on device" in err and "--resume goes on" in err
    return command


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--resume", "--set", "generators.slow.start_mw=90"], "case has changed (generators)"),
        (["--resume", "--set", "loads.city.mw=100"], "loads.mw"),
        (["--resume", "--schedule", "real-time"], "case has changed (settings)"),
        (["--resume", "--periods", 6], "periods was 8, and is now 6"),
        (["--resume", "--chunk-periods", 2], "chunk_periods was 4, and is now 2"),
        ([], "holds an unfinished run; pass --resume"),
    ],
)
def test_only_the_same_run_may_go_on(more, message, unfinished, run, tmp_path):
    before = files_in(tmp_path / "run")
    status, _, err = run(*unfinished, *more)
    assert status == 2 and message in err
    assert files_in(tmp_path / "run") == before


def test_a_run_resumes_from_its_own_copy_of_the_case(unfinished, run, tmp_path):
    assert run("simulate", tmp_path / "run" / "case", *unfinished[2:], "--resume").status == 0
    assert_same(mce.load_results(tmp_path / "run"), mce.simulate(unfinished[1], chunk_periods=4))


def test_another_solver_release_may_not_go_on(unfinished, run, tmp_path):
    info = json.loads((manifest := tmp_path / "run" / "results.json").read_text())
    info["versions"]["highspy"] = "1.0"
    manifest.write_text(json.dumps(info))
    status, _, err = run(*unfinished, "--resume")
    assert status == 2 and "it was run with highspy 1.0" in err


@pytest.mark.parametrize(
    "command", [["dispatch"], ["compare"], ["compare", "--periods", 1], ["simulate"], ["batch"]]
)
def test_nothing_is_overwritten_without_force(command, run, tmp_path):
    (study := tmp_path / "study.json").write_text(json.dumps({"case": str(CASES / "storage.yaml")}))
    source, out = study if command == ["batch"] else CASES / "storage.yaml", tmp_path / "run"
    mce.dispatch(CASES / "commitment.yaml").save(out)
    before = files_in(out)
    status, _, err = run(*command, source, "--out", out)
    assert status == 2 and "--force" in err
    assert run(*command, source, "--out", out, "--force", "--set", "typo=1").status == 2
    assert files_in(out) == before
    status, _, err = run(*command, source, "--out", tmp_path, "--force")
    assert status == 2 and "holds other files" in err
    assert run(*command, source, "--out", out, "--force").status == 0
    assert mce.load_results(out).info["case"] == "storage"


def test_a_failed_period_is_saved_as_a_case(tripwire, run, tmp_path):
    """Pitfall: a rolling run carries on after a period fails, or leaves no way to repeat it.

    `slow` gives 150, 210 and 270 MW, and so trips only if the saved case starts where it was.
    """
    market = storing_market(frequency=[{"kind": "tripwire", "fail_above_mw": 250}])
    (file := tmp_path / "case.json").write_text(json.dumps(market))
    status, _, err = run("simulate", file, "--out", out := tmp_path / "my run")
    assert status == 1 and "period 3" in err and "tripped at 270 MW" in err
    part = mce.load_results(out)
    assert not part.info["complete"] and path_of(part, "slow") == near([150, 210])

    _, *advice = shlex.split(err.rpartition("alone: ")[2])
    status, _, err = run(*advice)
    assert status == 1 and "period 3" in err and "tripped at 270 MW" in err
    alone = mce.dispatch(advice[1], overrides={"frequency.tripwire.fail_above_mw": None})
    expected = mce.simulate(storing_market()).dispatch.query("period == 3")
    pd.testing.assert_frame_equal(alone.dispatch, expected.reset_index(drop=True))


def test_any_period_of_a_full_case_can_be_saved(singapore, tmp_path):
    """Series, outages, switches, multi-unit facilities, bids and stores all reach the copy."""
    folder, unbroken = singapore
    label = unbroken.summary["period"][1]

    class Failing(Tripwire):
        def notes(self, schedule):
            assert schedule.period != label
            return []

    with pytest.raises(mce.SolveError, match="To run that period alone"):
        mce.simulate(folder, 20, 2, out=tmp_path / "run", modules=[Failing()])
    alone = mce.dispatch(tmp_path / "run" / "failed" / "case.yaml")
    for table, rows, columns in [
        ("summary", "period == @label", ["cost_per_h", "load_mw", "curtailment_cost_per_h"]),
        ("dispatch", "period == @label and kind != 'intertie'", ["start_mw", "start_soc"]),
    ]:
        found, expected = alone[table].query(rows), unbroken[table].query(rows)
        assert len(found) > 0
        assert found[columns].to_numpy() == near(expected[columns].to_numpy(), nan_ok=True)


def test_a_run_goes_on_after_a_passing_fault(tmp_path):
    """The periods before the fault are cleared again, and are not there twice."""
    faults = [7, 5]

    class Flaky(Tripwire):
        def notes(self, schedule):
            assert schedule.period not in faults[:1]
            return []

    options = {"out": tmp_path / "run", "modules": [Flaky()], "chunk_periods": 4, "resume": True}
    for kept in ([1, 2, 3, 4, 5, 6], [1, 2, 3, 4]):
        with pytest.raises(mce.SolveError, match=f"period {faults[0]}"):
            mce.simulate(storing_market(), **options)
        assert pd.read_parquet(tmp_path / "run" / "summary")["period"].tolist() == kept
        faults.pop(0)
    finished = mce.simulate(storing_market(), **options)
    assert_same(finished, mce.simulate(storing_market(), chunk_periods=4))
    assert not (tmp_path / "run" / "failed").exists()
