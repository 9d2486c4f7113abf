"""The command that runs published studies."""

from pathlib import Path
from typing import Annotated

import typer

import twohop

from .options import Scheduler, Set, Workers, settings_of


def reproduce(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Without one, the studies are listed.")] = None,
    set_: Set = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="By default, as in the list of studies.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where table.csv and report.html go. By default, twohop-NAME.")
    ] = None,
) -> None:
    """Run a published study on many seeds, and say whether its findings hold. It can be interrupted and carried on.

    Example: twohop reproduce figure-4 --seeds 10
    """
    from .._reproduce import STUDIES
    from .._reproduce.request import readable_findings
    from .display import print_table

    if name is None:
        rows = [{"Study": each, "Seeds": str(study.seeds), "About": study.about} for each, study in STUDIES.items()]
        print_table(rows, prose=True)
        return
    out = out or Path(f"twohop-{name}")
    result = twohop.reproduce(
        name, settings=settings_of(set_), seeds=seeds, workers=workers, scheduler=scheduler, out=out, progress=True
    )
    if result._headline:
        print_table(result._headline)
        typer.echo()
    print_table(readable_findings(result.findings), prose=True)
    typer.echo(f"Report: {out / 'report.html'}")
