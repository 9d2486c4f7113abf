"""The broker and the health authority. It holds opaque envelopes, spent tokens and bids, and computes no risk."""

from ._app import create_app
from ._errors import StartupError
from ._limits import Limits
from ._server import run_server

__all__ = ["Limits", "StartupError", "create_app", "run_server"]
