"""The commands that read a user's own files."""

from pathlib import Path
from typing import Annotated

import typer

import twohop

from .._files import csv_text
from .options import Engine, EngineChoice, Set, Strategy, settings_of


def rank(
    contacts: Annotated[Path, typer.Option(metavar="FILE", help="Encounters: day,a,b and perhaps place,duration.")],
    tests: Annotated[
        Path, typer.Option(metavar="FILE", help="Results: day,id,result and perhaps reason,severity,infection_day.")
    ],
    people: Annotated[Path | None, typer.Option(metavar="FILE", help="People: id,age.")] = None,
    day: Annotated[int | None, typer.Option(help="The day to rank on. By default, the last with contacts.")] = None,
    strategy: Strategy = "2ct",
    set_: Set = None,
    engine: Engine = EngineChoice.array,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A CSV file to write, instead of printing.")] = None,
) -> None:
    """Rank real people by their risk, from files of contacts and test results.

    Example: twohop rank --contacts examples/contacts.csv --tests examples/tests.csv
    """
    ranking = twohop.rank(
        contacts,
        tests,
        people,
        day=day,
        strategy=strategy,
        settings=settings_of(set_),
        engine=engine.value,
        out=out,
        progress=True,
    )
    typer.echo(csv_text(ranking) if out is None else f"{len(ranking):,} people ranked in {out}\n", nl=False)
