"""The command that runs a broker."""

import os
from enum import StrEnum
from typing import Annotated

import typer

import twohop


class Clock(StrEnum):
    wall = "wall"
    manual = "manual"


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="The port, or 0 for any that is free.")] = 8000,
    database: Annotated[str, typer.Option(metavar="URL", help="An SQLite file, or a database URL.")] = "twohop.db",
    clock: Annotated[Clock, typer.Option(help="The clock of programmes that do not choose one.")] = Clock.wall,
) -> None:
    """Run a broker.

    Example: twohop serve --port 8000 --database broker.db
    """
    from .._operator_key import VARIABLE, key_file

    def announce(url: str) -> None:
        typer.echo(f"The broker is listening on {url}")
        typer.echo(f"Its API is described at {url}/docs")
        typer.echo(f"The operator's key is in {VARIABLE if os.environ.get(VARIABLE) else key_file()}")

    twohop.serve(host, port, database, clock.value, on_ready=announce)
