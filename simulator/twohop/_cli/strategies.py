"""The command for the author of a strategy."""

from typing import Annotated

import typer

import twohop

from .options import Set, settings_of


def check(
    strategy: Annotated[str, typer.Argument(metavar="STRATEGY", help="A name, or my_module:MyStrategy.")],
    set_: Set = None,
) -> None:
    """Run the contract tests against a phone strategy. The exit status is 1 if it fails one.

    Example: twohop check examples/household_first.py:HouseholdFirst
    """
    result = twohop.check(strategy, settings=settings_of(set_), progress=True)
    for rule, passed, fault in result.rules.itertuples(index=False):
        typer.echo(f"ok      {rule}" if passed else f"FAILED  {rule}\n        {fault}")
    raise typer.Exit(0 if result.passed else 1)
