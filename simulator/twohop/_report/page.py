"""Filling a template. Everything is escaped, and the plotting library is written into the page."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs


@cache
def _environment() -> Environment:
    loader = PackageLoader("twohop._report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(plotly=Markup(get_plotlyjs()), **values)
