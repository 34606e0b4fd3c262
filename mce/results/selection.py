"""Finds the scenario and the period that a user names, among those that results hold."""

from os import PathLike

from mce.case.periods import Period, find_period
from mce.errors import InputError
from mce.results.scenarios import unknown_scenario
from mce.results.store import Results, load_results

ResultsSource = Results | str | PathLike[str]


def opened(results: ResultsSource) -> Results:
    return results if isinstance(results, Results) else load_results(results)


def scenarios_of(results: Results) -> list[str]:
    summary = results["summary"]
    return list(summary["scenario"].unique()) if "scenario" in summary else []


def scenario_in(results: Results, wanted: str) -> str:
    if not (known := scenarios_of(results)):
        raise InputError(f"scenario {wanted!r}: these results have no scenarios")
    if wanted not in known:
        raise unknown_scenario(wanted, known)
    return wanted


def periods_of(results: Results, scenario: str | None) -> list[Period]:
    summary = results["summary"]
    rows = summary if scenario is None else summary[summary["scenario"] == scenario]
    periods: list[Period] = rows["period"].drop_duplicates().tolist()
    if not periods:
        raise InputError("the results hold no period")
    return periods


def period_in(results: Results, wanted: object, scenario: str | None) -> Period:
    """A number counts the case's periods, as it does for the command that cleared them."""
    held, periods = periods_of(results, scenario), results.case.periods
    among = periods if set(held) <= set(periods) else held
    label = among[find_period(among, wanted)]
    if label not in held:
        span = f"only {held[0]}" if len(held) == 1 else f"{held[0]} to {held[-1]}"
        raise InputError(f"the results have no period {label}; they hold {span}")
    return label
