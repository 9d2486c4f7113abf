"""The broker and the health authority. It holds opaque envelopes, spent tokens and bids, and computes no risk."""

from ._app import create_app, run_server
from ._database import StartupError

__all__ = ["StartupError", "create_app", "run_server"]
