"""The broker as an ASGI application, and as a server."""

import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import uvicorn
from fastapi import FastAPI

from ._authority_routes import authority_routes
from ._broker import Broker, Clock
from ._database import Database, StartupError
from ._http import BoundedBodies, answer_errors
from ._phone_routes import phone_routes

_SHORTEST_KEY = 16


def create_app(database: str, operator_key: str, clock: Clock = "wall", *, durable: bool = True) -> FastAPI:
    """The broker, on an SQLite file or a database URL, which it creates or migrates.

    Without `durable`, SQLite does not wait for the disk: only for a database that will be thrown away.

    Raises:
        StartupError: the database cannot be opened, or the key is too short.
    """
    if len(operator_key) < _SHORTEST_KEY:
        raise StartupError(f"the operator's key must have at least {_SHORTEST_KEY} characters")
    store = Database(database, durable=durable)

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        yield
        store.close()

    app = FastAPI(title="twohop broker", version="1", lifespan=lifespan, redoc_url=None)
    broker = Broker(store, clock)
    for router in (phone_routes(broker), authority_routes(broker, operator_key)):
        app.include_router(router, prefix="/v1/programmes/{programme}")
    answer_errors(app)
    app.add_middleware(BoundedBodies)
    return app


def run_server(app: FastAPI, host: str, port: int, on_ready: Callable[[str], object]) -> None:
    """Serve until interrupted. `on_ready` is given the URL as soon as connections are accepted; port 0 picks one."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        with socket.create_server(address[:2], family=family, backlog=2048) as bound:
            # asyncio turns off Nagle's delay only on sockets that name their protocol.
            listener = socket.socket(family, kind, protocol, bound.detach())
    except (OSError, UnicodeError) as error:
        raise StartupError(f"cannot listen on {host}:{port}: {getattr(error, 'strerror', error)}") from error
    with listener:
        on_ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
        # An access log would tie network addresses to uploads.
        config = uvicorn.Config(app, access_log=False, log_level="warning", server_header=False, timeout_keep_alive=75)
        uvicorn.Server(config).run([listener])
