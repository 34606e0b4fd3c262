"""`mce batch`."""

from pathlib import Path
from typing import Annotated

import typer

from mce.cli import options
from mce.cli.commands.clearing import deliver, running

Study = Annotated[Path, typer.Argument(metavar="STUDY", help="A study: a YAML or JSON file.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local worker processes. Default: one a core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def batch(
    study: Study,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: options.Out = None,
    sets: options.Sets = None,
    without: options.Without = None,
    schedule: options.Schedule = None,
    as_json: options.Json = False,
    table_format: options.Format = "parquet",
    chunk_periods: options.ChunkPeriods = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Simulate a study's scenarios and sweeps, and compare them in one table."""
    from mce.studies.batch import batch as run

    with running(out):
        results = run(
            study,
            out=out,
            workers=workers,
            scheduler=scheduler,
            overrides=options.overrides(sets, schedule),
            without=without or (),
            format=table_format,
            resume=resume,
            force=force,
            chunk_periods=chunk_periods,
            progress=True,
        )
    # After the run, so that its workers need not wait for pandas to be imported here.
    from mce.cli.show_batch import failures, show_batch

    deliver(results, show_batch, out, as_json)
    if len(failed := failures(results)):
        for row in failed.itertuples():
            typer.echo(f"error: scenario {row.scenario!r} failed: {row.error}", err=True)
        again = "; --resume tries them again" if out else ""
        typer.echo(f"{len(failed)} of {len(results['totals'])} scenarios failed{again}", err=True)
        raise typer.Exit(1)


COMMANDS = {"batch": batch}
