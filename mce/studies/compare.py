"""Clears a case with and without its frequency limits and its FFR."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd

from mce.case.schema import Case, Series
from mce.results.columns import TABLES
from mce.results.store import Results, describe_run
from mce.results.tables import Recorder
from mce.security.protocol import SecurityModule
from mce.studies.dispatch import clear_one
from mce.studies.loading import CaseSource, Setup, set_up
from mce.studies.priors import PriorSource

# N-1 flow limits are no frequency limits, so they hold in every scenario.
_NOT_FREQUENCY = ("line_outage",)


def compare(
    case: CaseSource,
    period: object = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    without: str | Iterable[str] = (),
    modules: Iterable[SecurityModule] = (),
    prior: PriorSource | Iterable[PriorSource] = (),
) -> Results:
    """Clear a period three times. The arguments are those of `dispatch`.

    `no-frequency` drops the frequency modules, `no-ffr` keeps them but withdraws the offers of the
    fast classes, and `with-ffr` is the case as given. Every table gains a `scenario` column.
    """
    setup = set_up(case, overrides, without, modules)
    sources = [prior] if isinstance(prior, Results | str | PathLike) else list(prior)
    frames = {}
    for name, scenario in scenarios(setup).items():
        recorder = Recorder()
        recorder.add(clear_one(scenario, period, sources))
        frames[name] = recorder.frames()
    info = describe_run("compare", setup.case, without=list(setup.without))
    return Results(by_scenario(frames), setup.case, info)


def scenarios(setup: Setup) -> dict[str, Setup]:
    kinds = [module.kind for module in setup.modules if module.kind not in _NOT_FREQUENCY]
    return {
        "no-frequency": replace(setup, without=(*setup.without, *kinds)),
        "no-ffr": replace(setup, case=without_fast_offers(setup.case)),
        "with-ffr": setup,
    }


def without_fast_offers(case: Case) -> Case:
    """The blocks stay, with no MW, so that all scenarios have the same periods and result rows."""
    fast = {product.id for product in case.reserve_classes if product.is_fast}
    offers = [
        row.model_copy(update={"mw": 0.0}) if row.product in fast else row for row in case.offers
    ]
    series = dict(case.series)
    if sizes := series.get("offers.mw"):
        withdrawn = {row.id for row in case.offers if row.product in fast}
        kept = [key not in withdrawn for key in sizes.ids]
        series["offers.mw"] = Series(sizes.periods, sizes.ids, sizes.values * kept)
    return case.model_copy(update={"offers": tuple(offers), "series": series})


def by_scenario(frames: Mapping[str, Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    return {
        table: pd.concat({name: run[table] for name, run in frames.items()}, names=["scenario"])
        .reset_index(level="scenario")
        .reset_index(drop=True)
        for table in TABLES
    }
