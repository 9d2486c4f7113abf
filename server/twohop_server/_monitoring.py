"""Health checks and Prometheus metrics. A label is a route's name or a status, never anything from a request."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress

from fastapi import FastAPI, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Histogram, generate_latest, values
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlmodel import col
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ._database import Database
from ._dispatch import Dispatcher
from ._errors import Refusal
from ._openapi import described
from ._tables import ProgrammeRow, RoundRow

_SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10)
_ANY_PROGRAMME = select(col(ProgrammeRow.id)).limit(1)
_GAUGES = {
    "programmes": ("Programmes hosted.", select(func.count(col(ProgrammeRow.id)))),
    "fullest_open_round_bytes": ("The size of the fullest open round.", select(func.max(col(ProgrammeRow.filled)))),
    "closed_rounds_bytes": ("The size of all closed rounds that are kept.", select(func.sum(col(RoundRow.size)))),
}


def share_metrics(folder: str) -> None:
    """Make this process count in files, which any worker can add up. Call it before the app is made."""
    os.environ[_SHARED_FOLDER] = folder
    # The library looks at the variable when it is imported, which has happened.
    values.ValueClass = values.get_value_class()  # type: ignore[no-untyped-call]


class _Timed:
    def __init__(self, app: ASGIApp, seconds: Histogram) -> None:
        self._app = app
        self._seconds = seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = time.perf_counter(), 499

        async def watch(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            return await self._app(scope, receive, watch)
        except Exception:
            status = 500
            raise
        finally:
            route = getattr(scope.get("route"), "name", "none")
            self._seconds.labels(route, status).observe(time.perf_counter() - started)


class _Stored(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        gauges = []
        with suppress(Refusal), self._database.reading() as db:
            gauges = [
                GaugeMetricFamily(f"twohop_{name}", text, float(db.first(query)[0] or 0))
                for name, (text, query) in _GAUGES.items()
            ]
        yield GaugeMetricFamily("twohop_database_up", "Whether the database answers.", bool(gauges))
        yield from gauges


def add_monitoring(app: FastAPI, database: Database, dispatcher: Dispatcher) -> None:
    registry = CollectorRegistry()
    registry.register(_Stored(database))
    seconds = Histogram(
        "twohop_request_seconds", "Time to answer a request.", ("route", "status"), buckets=_BUCKETS, registry=None
    )
    if _SHARED_FOLDER in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(seconds)
    app.add_middleware(_Timed, seconds=seconds)
    monitoring = described("monitoring", answers={200: {"description": "Plain text."}})

    @app.get("/health/live", response_class=PlainTextResponse, **monitoring)
    async def live() -> str:
        """Whether the process answers."""
        return "live\n"

    @app.get("/health/ready", response_class=PlainTextResponse, **monitoring)
    async def ready() -> str:
        """Whether the database answers too."""
        await dispatcher.call(_probe, database)
        return "ready\n"

    @app.get("/metrics", response_class=PlainTextResponse, **monitoring)
    async def metrics() -> Response:
        """Prometheus metrics, for all the workers of this instance."""
        text = await dispatcher.call(generate_latest, registry)
        return Response(text, media_type="text/plain; version=0.0.4")


def _probe(database: Database) -> None:
    with database.reading() as db:
        db.first(_ANY_PROGRAMME)
