"""Every parameter of the study, with the authors' values as defaults."""

import os
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..._errors import nearest
from ..._scenario import Factor, Number, Positive, Share, Whole, _Section
from .slips import Slips

BANDS = 5
MOST_INFECTIOUS_DAYS = 21


def _as_path(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike | int | None):
        raise ValueError("should be the path of a file")
    return None if value in (None, "none") else Path(os.path.expanduser(str(value)))  # noqa: PTH111


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


File = Annotated[Path | None, BeforeValidator(_as_path)]
Days = Annotated[Whole, Field(ge=0, le=100)]
Price = Annotated[Number, Field(ge=0, le=1e6)]
Shares = Annotated[tuple[Share, ...], BeforeValidator(_as_list), Field(max_length=30)]
_ONE_PER_BAND = Field(min_length=BANDS, max_length=BANDS)
Weights = Annotated[tuple[Factor, ...], _ONE_PER_BAND]
_ONE_PER_KIND = Field(min_length=8, max_length=8)


class Survey(_Section):
    participants: File = None
    contacts: File = None
    frozen_lists: File = None
    band_starts: tuple[Days, Days, Days, Days] = (15, 25, 55, 65)
    shortest_duration: Whole = Field(3, ge=1, le=5)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.participants is None) != (self.contacts is None):
            raise ValueError("give both survey.participants and survey.contacts")
        if self.contacts and self.frozen_lists:
            raise ValueError("give survey.frozen_lists, or survey.participants and survey.contacts, but not all three")
        if any(one >= other for one, other in pairwise((0, *self.band_starts))):
            raise ValueError("band_starts should be four rising ages above 0")
        return self


class Synthetic(_Section):
    """Summary statistics of POLYMOD (Mossong et al., 2008), a row for each band. `diaries.KINDS` names the columns."""

    diaries: Whole = Field(3000, ge=1, le=10_000)
    mean: Annotated[
        tuple[Annotated[tuple[Annotated[Number, Field(ge=0, le=20)], ...], _ONE_PER_KIND], ...], _ONE_PER_BAND
    ] = (
        (2.87, 0.23, 0.62, 0.15, 2.92, 1.65, 1.79, 1.15),
        (1.78, 0.58, 0.44, 0.19, 2.32, 1.89, 2.34, 1.96),
        (1.80, 0.27, 0.48, 0.22, 1.06, 1.26, 1.69, 1.58),
        (1.21, 0.23, 0.73, 0.25, 0.49, 0.54, 1.49, 1.21),
        (0.88, 0.25, 0.65, 0.26, 0.17, 0.09, 1.06, 0.70),
    )
    variance: Annotated[tuple[Annotated[tuple[Factor, ...], _ONE_PER_KIND], ...], _ONE_PER_BAND] = (
        (3.44, 0.59, 1.98, 0.29, 28.10, 16.33, 10.71, 6.99),
        (2.62, 1.05, 1.28, 0.31, 17.38, 16.91, 15.39, 9.29),
        (2.51, 0.48, 1.33, 0.42, 9.37, 10.54, 8.12, 10.66),
        (1.82, 0.39, 2.05, 0.57, 2.89, 3.62, 9.03, 9.73),
        (1.17, 0.45, 1.54, 0.53, 0.51, 0.19, 5.17, 3.17),
    )
    household_ages: Annotated[tuple[Weights, ...], _ONE_PER_BAND] = (
        (28.8, 9.1, 51.6, 5.5, 5.0),
        (13.4, 27.3, 48.8, 6.5, 4.0),
        (26.4, 16.2, 42.9, 7.8, 6.7),
        (13.9, 9.8, 38.7, 25.9, 11.6),
        (14.0, 6.0, 37.5, 11.7, 30.8),
    )
    other_ages: Annotated[tuple[Weights, ...], _ONE_PER_BAND] = (
        (69.4, 6.5, 18.9, 3.0, 2.3),
        (7.4, 65.1, 23.9, 2.0, 1.5),
        (10.4, 12.2, 64.3, 8.2, 5.0),
        (8.0, 8.4, 50.3, 20.1, 13.1),
        (5.4, 4.0, 36.4, 20.9, 33.3),
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for means, variances in zip(self.mean, self.variance, strict=True):
            if any(variance < mean for mean, variance in zip(means, variances, strict=True)):
                raise ValueError("no variance may be below its mean")
        if not all(map(any, (*self.household_ages, *self.other_ages))):
            raise ValueError("each row of household_ages and other_ages needs a share above 0")
        return self


class Disease(_Section):
    index_ages: Weights = (0.1862, 0.1312, 0.3929, 0.1294, 0.1603)
    fatality: Annotated[tuple[Share, ...], _ONE_PER_BAND] = (0.0001, 0.0001, 0.0013, 0.007, 0.068)
    incubation_log_mean: Number = Field(1.57, ge=-3, le=3.5)
    incubation_log_sd: Number = Field(0.65, ge=0, le=1.5)
    infectious_days: Whole = Field(7, ge=1, le=MOST_INFECTIOUS_DAYS)
    presymptomatic_days: Days = 2
    symptomatic: Share = 0.8
    unrelated_symptoms: Share = 0.01

    @field_validator("index_ages")
    @classmethod
    def _check(cls, shares: tuple[float, ...]) -> tuple[float, ...]:
        if not any(shares):
            raise ValueError("needs a share above 0")
        return shares


class Transmission(_Section):
    meeting_chance: Share = 0.5
    household: Share = 0.03557
    other: Share = 0.006693
    physical: Factor = 5.215
    high_share: Share = 0.1091
    high: Factor = 24.4
    asymptomatic: Factor = 0.35
    presymptomatic: Factor = 0.63


class Isolation(_Section):
    share: Share = 0.9
    delay_shape: Positive = 1 / 0.78
    delay_scale: Number = Field(1.22, ge=0, le=10)
    days: Days = 10


class Tracing(_Section):
    cases_reached: Share = 0.8
    contacts_reached: Share = 0.8
    delay: Number = Field(1, ge=0, le=100)


class Quarantine(_Section):
    days: Days = 14
    monitoring_days: Days = 14
    observation_days: Annotated[Days, Field(ge=1)] = 1
    extra_observation_days: Days = 4
    small_cluster: Whole = Field(8, ge=0, le=1_000_000)


class Dropout(_Section):
    daily: Share = 0.05
    cut_by_news: Share = 0.5
    after_negative: Factor = 2
    after_positive: Factor = 0
    sweep: Shares = (0, 0.05, 0.1, 0.2)


class Testing(_Section):
    delay: Days = 1
    sensitivity_before_onset: Shares = (0.05, 0.30)
    sensitivity_from_onset: Annotated[Shares, Field(min_length=1)] = (0.60, 0.75, 0.75, 0.75, 0.75)
    sensitivity_decline: Share = 0.0375
    specificity: Share = 1


class Costs(_Section):
    tracer_hour: Price = 20
    test: Price = 200
    case_minutes: Price = 30
    contact_minutes: Price = 15
    follow_up_minutes: Price = 5


class Parameters(_Section):
    mode: Literal["sampled", "frozen"] = "sampled"
    cases_per_seed: Whole = Field(10_000, ge=1, le=200_000)
    without_slips: tuple[str, ...] = ()
    survey: Survey = Survey()
    synthetic: Synthetic = Synthetic()
    disease: Disease = Disease()
    transmission: Transmission = Transmission()
    isolation: Isolation = Isolation()
    tracing: Tracing = Tracing()
    quarantine: Quarantine = Quarantine()
    dropout: Dropout = Dropout()
    testing: Testing = Testing()
    costs: Costs = Costs()

    @property
    def slips(self) -> Slips:
        return Slips(*(not {name, "all"} & {*self.without_slips} for name in Slips._fields))

    @field_validator("without_slips", mode="before")
    @classmethod
    def _name_slips(cls, value: Any) -> tuple[str, ...]:
        listed = value.split(",") if isinstance(value, str) else value
        if not isinstance(listed, list | tuple):
            raise ValueError("should be all, none, or the names of slips")
        names = {str(name).strip() for name in listed} - {"none", ""}
        if unknown := names - {"all", *Slips._fields}:
            raise ValueError(f"{min(unknown)!r:.40} is no slip. {nearest(min(unknown), ('all', *Slips._fields))}")
        return tuple(sorted(names))

    @model_validator(mode="after")
    def _check(self) -> Self:
        survey = self.survey
        if self.mode == "frozen" and not (survey.contacts or survey.frozen_lists):
            raise ValueError(
                "mode = frozen needs POLYMOD, whose licence keeps it out of twohop. Download it from "
                "doi:10.5281/zenodo.3874557, and set survey.participants and survey.contacts"
            )
        if survey.frozen_lists and self.mode != "frozen":
            raise ValueError("survey.frozen_lists needs mode = frozen")
        if survey.frozen_lists and self.transmission.meeting_chance != Transmission().meeting_chance:
            raise ValueError("transmission.meeting_chance cannot change survey.frozen_lists; give the POLYMOD files")
        if (survey.contacts or survey.frozen_lists) and self.synthetic != Synthetic():
            raise ValueError("the keys under synthetic have no effect when a survey is given")
        if not survey.contacts and survey != Survey(frozen_lists=survey.frozen_lists):
            raise ValueError("survey.band_starts and survey.shortest_duration need survey.contacts")
        return self
