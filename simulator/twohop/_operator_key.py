"""Where the operator's key comes from: the environment, or else a file that `twohop serve` makes for this user."""

import os
import secrets
from pathlib import Path

from platformdirs import user_state_path

from ._errors import TwohopError

VARIABLE = "TWOHOP_OPERATOR_KEY"


def key_file() -> Path:
    return user_state_path("twohop") / "operator.key"


def key_for_serving() -> str:
    if key := os.environ.get(VARIABLE):
        return _checked(key)
    path = key_file()
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                file.write(secrets.token_urlsafe(32))
        return _checked(path.read_text())
    except OSError as error:
        raise TwohopError(f"cannot keep the operator's key in {path}: {error.strerror}. Set {VARIABLE}") from None


def key_for_using(*, on_this_machine: bool) -> str:
    """The file's key is never sent to another machine."""
    if os.environ.get(VARIABLE) or (on_this_machine and key_file().exists()):
        return key_for_serving()
    raise TwohopError(f"set {VARIABLE} to the key of the broker's operator")


def _checked(key: str) -> str:
    key = key.strip()
    if not (key.isascii() and key.isprintable()):
        raise TwohopError(f"{VARIABLE} must be printable ASCII")
    return key
