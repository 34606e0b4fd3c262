"""`mce dispatch` and `mce compare`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from mce.cli import options

if TYPE_CHECKING:
    from mce.results.store import Results


def dispatch(
    case: options.CasePath,
    period: options.Period = None,
    out: options.Out = None,
    sets: options.Sets = None,
    without: options.Without = None,
    schedule: options.Schedule = None,
    prior: options.Prior = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Clear one period: the schedule, its prices and its frequency security."""
    from mce.cli.show_dispatch import show_dispatch
    from mce.studies.dispatch import dispatch as run

    check_out(out, force)
    changes = options.overrides(sets, schedule)
    results = run(case, period, overrides=changes, without=without or (), prior=prior or ())
    deliver(results, show_dispatch, out, as_json, force)


def compare(
    case: options.CasePath,
    period: options.Period = None,
    out: options.Out = None,
    sets: options.Sets = None,
    without: options.Without = None,
    schedule: options.Schedule = None,
    prior: options.Prior = None,
    as_json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Compare prices without frequency limits, with them but no FFR, and with FFR."""
    from mce.cli.show_compare import show_compare
    from mce.studies.compare import compare as run

    check_out(out, force)
    changes = options.overrides(sets, schedule)
    results = run(case, period, overrides=changes, without=without or (), prior=prior or ())
    deliver(results, show_compare, out, as_json, force)


def check_out(out: Path | None, force: bool) -> None:
    """Refuse a folder before the solve, not after it."""
    from mce.atomic import check_target
    from mce.results.store import MANIFEST

    if out:
        check_target(out, force, MANIFEST)


def deliver(
    results: "Results",
    show: Callable[["Results"], None],
    out: Path | None,
    as_json: bool,
    force: bool,
) -> None:
    if out:
        results.save(out, force=force)
    if as_json:
        typer.echo(results.to_json())
        if count := len(results["violations"]):
            typer.echo(f"warning: {count} violation(s); see the violations table", err=True)
        return
    show(results)
    if out:
        typer.echo(f"\nResults are in {out}")


COMMANDS = {"dispatch": dispatch, "compare": compare}
