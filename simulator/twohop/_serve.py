"""Running a broker."""

from collections.abc import Callable
from typing import Literal

from twohop_server import StartupError, create_app, run_server

from ._errors import TwohopError, whole_number
from ._operator_key import key_for_serving


def serve(
    host: str = "127.0.0.1",
    port: int = 8000,
    database: str = "twohop.db",
    clock: Literal["wall", "manual"] = "wall",
    *,
    on_ready: Callable[[str], object] = lambda url: None,
) -> None:
    """Run a broker until it is interrupted.

    The operator's key is `TWOHOP_OPERATOR_KEY`. Without that, one is made and kept in the user's state folder.

    Args:
        host: the address to listen on.
        port: the port, or 0 for any that is free.
        database: an SQLite file, or an SQLAlchemy URL.
        clock: the clock of programmes that do not choose one.
        on_ready: called with the broker's URL once it accepts connections.
    """
    if clock not in ("wall", "manual"):
        raise TwohopError(f"the clock is 'wall' or 'manual', not {clock!r}")
    whole_number("port", port, 0, 65_535)
    try:
        run_server(create_app(database, key_for_serving(), clock), host, port, on_ready)
    except StartupError as error:
        raise TwohopError(str(error)) from error
