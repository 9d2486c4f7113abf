"""A clean CSV file, plain or gzipped, whose errors name the line and the value."""

import gzip
import zlib
from collections.abc import Mapping
from os import PathLike

import numpy as np
import pandas as pd

from .._arrays import Floats, Integers
from .._errors import TwohopError

Source = str | PathLike[str] | pd.DataFrame


class Table:
    def __init__(self, source: Source, kind: str, needs: tuple[str, ...]) -> None:
        self.name = f"the {kind} table" if isinstance(source, pd.DataFrame) else str(source)
        self._cells = source.astype("string").fillna("") if isinstance(source, pd.DataFrame) else self._read(source)
        if missing := [column for column in needs if column not in self._cells]:
            raise TwohopError(f"{self.name} has no column {missing[0]!r}; a {kind} table needs {', '.join(needs)}")

    def _read(self, path: str | PathLike[str]) -> pd.DataFrame:
        try:
            with open(path, "rb") as file:  # noqa: PTH123
                text = gzip.open(file) if file.peek(2)[:2] == b"\x1f\x8b" else file  # noqa: SIM115
                return pd.read_csv(text, dtype=str, na_filter=False, index_col=False)
        except (OSError, ValueError, EOFError, zlib.error) as error:
            raise TwohopError(f"cannot read {self.name}: {getattr(error, 'strerror', None) or error}") from None

    def text(self, column: str) -> Integers:
        if column not in self._cells:
            return np.full(len(self._cells), "", object)
        return self._cells[column].to_numpy(object)

    def ids(self, column: str) -> Integers:
        cells = self.text(column)
        self.refuse(cells == "", column, "is empty")
        return cells

    def numbers(
        self, column: str, lowest: float, highest: float, default: float | None = None, whole: bool = True
    ) -> Floats:
        cells = self.text(column)
        values = np.asarray(pd.to_numeric(cells, errors="coerce"), np.float64)
        wrong = ~((lowest <= values) & (values <= highest) & ((values == np.rint(values)) | (not whole)))
        if default is not None:
            values, wrong = np.where(cells == "", default, values), wrong & (cells != "")
        self.refuse(wrong, column, f"is not a {'whole ' if whole else ''}number from {lowest:,} to {highest:,}")
        return values

    def choices(self, column: str, meanings: Mapping[str, int]) -> Integers:
        values = pd.Series(self.text(column)).map(meanings)
        self.refuse(values.isna().to_numpy(), column, f"is none of {', '.join(filter(None, meanings))}")
        return values.to_numpy(np.int64)

    def refuse(self, wrong: Integers, column: str, reason: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise TwohopError(f"{self.name}, line {row + 2}: {column} {self.text(column)[row]!r} {reason}")
