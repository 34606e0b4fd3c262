import json

import pytest
from pytest import approx

SYSTEM = "--inertia-mws 7000 --load-mw 2500 --load-relief-per-hz 0.04"


@pytest.fixture
def sfr(run):
    return lambda flags, *more: run("sfr", *flags.split(), *more)


def test_both_methods_answer_for_two_lags_in_either_order(sfr):
    flags = f"{SYSTEM} --limit-hz 1.25 --loss-mw 400 --lag 1:2 --lag 1:0.4 --response-share 0.7"
    tables = json.loads(sfr(flags, "--json").out)
    exact, equivalent = tables["answers"]
    assert [row["mw"] for row in tables["bands"]] == approx([140, 140])
    assert (exact["deviation_hz"], exact["least_ffr_share"]) == approx((-1.339, 0.675), abs=5e-4)
    assert equivalent["deviation_hz"] == approx(-1.263, abs=5e-4)
    assert equivalent["least_ffr_share"] == approx(0.518, abs=5e-4)
    assert (exact["secure"], exact["time_constant_bound_s"]) == (False, approx(0.84))
    assert "optimistic" in sfr(flags).out


def test_with_no_loss_it_finds_the_largest(sfr):
    shown = sfr(f"{SYSTEM} --limit-hz 1.25 --lag 1:1 --response-share 1").out
    assert all(figure in shown for figure in ("620.14", "-412.86", "-1.25000"))


def test_a_loss_of_demand_with_a_delayed_ramp(sfr):
    # 100 MW for 0.5 s, and then a triangle of 1 s, is 100 MW·s; 2H is 100.
    flags = "--inertia-mws 3000 --nominal-hz 60 --loss-mw -100 --ramp 200:2:0.5 --json"
    (row,) = json.loads(sfr(flags).out)["answers"]
    assert (row["deviation_hz"], row["time_s"], row["rocof_hz_per_s"]) == approx((1, 1.5, 1))


def test_a_fall_that_nothing_arrests(sfr, tmp_path):
    flags = "--inertia-mws 7000 --loss-mw 100 --limit-hz 1"
    assert "unbounded" in sfr(flags, "--plot", tmp_path / "fall.html").out
    (row,) = json.loads(sfr(flags, "--json").out)["answers"]
    assert (row["deviation_hz"], row["secure"]) == (None, False)


def test_the_plot_is_one_page_that_is_replaced_only_with_force(sfr, tmp_path):
    flags, page = f"{SYSTEM} --loss-mw 400 --lag 140:0.4 --lag 140:2", tmp_path / "trip.html"
    page.write_text("mine")
    assert (sfr(flags, "--plot", page).status, page.read_text()) == (2, "mine")
    assert sfr(flags, "--plot", page, "--force").status == 0
    text = page.read_text(encoding="utf-8")
    assert "48.661 Hz at" in text and "<script src" not in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give --loss-mw"),
        ("--loss-mw nan", "--loss-mw must be"),
        ("--loss-mw 9 --lag 100", "MW:SECONDS[:DELAY]"),
        ("--loss-mw 9 --lag 100,2", "MW:SECONDS[:DELAY]"),
        ("--loss-mw 9 --ramp 100:0", "SECONDS of --ramp 100:0"),
        ("--loss-mw 9 --load-mw 2000 --load-relief-per-hz 4", "0.04 is 4%"),
        ("--loss-mw 9 --load-relief-per-hz 0.04", "give both"),
        ("--limit-hz 48.75", "distance from nominal"),
        ("--limit-hz 1 --response-share 0.7", "--lag or --ramp"),
        ("--limit-hz 1 --lag 1:1 --response-share 70", "0.7 is 70%"),
        ("--limit-hz 1 --lag 1:1 --response-share 0.7", "no loss"),
        ("--loss-mw 9 --plot trip.png", ".html"),
    ],
)
def test_bad_flags_are_named(sfr, flags, message):
    refused = sfr(f"--inertia-mws 7000 {flags}")
    assert (refused.status, refused.out) == (2, "") and message in refused.err
