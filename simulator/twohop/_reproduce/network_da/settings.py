"""The keys of the study."""

from typing import Any, Literal, get_args

from pydantic import Field, field_validator

from ..._filters.equations import Closure
from ..._scenario import Number, Section, Share, Whole

Part = Literal["world", "detection", "isolation", "wrong_rates", "user_bases", "sensors"]
PARTS: tuple[Part, ...] = get_args(Part)


class World(Section):
    population: Whole = Field(10_000, ge=200, le=500_000)


class Testing(Section):
    sensitivity: Share = 0.88
    specificity: Share = 0.99


class Filter(Section):
    members: Whole = Field(100, ge=2, le=1000)
    closure: Closure = "mean_field"


class Isolation(Section):
    threshold: Number = Field(0.01, gt=0, le=1)
    """For a full user base. Smaller ones have a share of it."""


class Tracing(Section):
    minutes: Number = Field(1.875, ge=0, le=180)


class Setup(Section):
    parts: tuple[Part, ...] = Field(PARTS, min_length=1)
    world: World = World()
    testing: Testing = Testing()
    filter: Filter = Filter()
    isolation: Isolation = Isolation()
    tracing: Tracing = Tracing()

    @field_validator("parts", mode="before")
    @classmethod
    def _split(cls, parts: Any) -> Any:
        return [part.strip() for part in parts.split(",")] if isinstance(parts, str) else parts
