"""Giving a person's name one spelling in all the tables. Codes such as `a1` and `A1` may be two people, and stay so."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .ids import id_roles
from .table import Table, counted, quoted

_FULL_NAME = r"^\pL[^\pN\p{Cc}]*\pZ[^\pN\p{Cc}]*$"


def match_names(tables: Sequence[Table]) -> None:
    """Names of several words that differ only by letter case, spaces or apostrophes get their commonest spelling."""
    places = [(table, role) for table in tables for role in id_roles(table)]
    usual: dict[str, str] = {}
    for spellings in _spellings_of_each_name(places):
        commonest = min(spellings, key=lambda spelling: (-spellings[spelling], spelling))
        usual |= dict.fromkeys(spellings.keys() - {commonest}, commonest)
    if not usual:
        return
    rare, common = pa.array(list(usual)), pa.array(list(usual.values()))
    for table, role in places:
        column = table.columns[role]
        respelt = pc.coalesce(common.take(pc.index_in(column.values, rare)), column.values)
        table.columns[role] = column.with_values(respelt)
    tables[0].notices.append(
        f"merged {counted(len(usual), 'spelling')} of names that differ only by letter case, spaces or apostrophes, "
        f"such as {quoted(min(usual))} into {quoted(usual[min(usual)])}"
    )


def _spellings_of_each_name(places: Sequence[tuple[Table, str]]) -> list[Counter[str]]:
    """For names that have several, with the rows of each."""
    rows: Counter[str] = Counter()
    for column in (table.columns[role] for table, role in places):
        if (is_name := column.matches(_FULL_NAME)).any():
            counts = np.bincount(column.codes, minlength=len(is_name))[is_name].tolist()
            rows.update(dict(zip(column.values.filter(is_name).to_pylist(), counts, strict=True)))
    names: defaultdict[str, list[str]] = defaultdict(list)
    for spelling in rows:
        names[" ".join(spelling.lower().replace("\u2019", "'").split())].append(spelling)
    return [Counter({each: rows[each] for each in spellings}) for spellings in names.values() if len(spellings) > 1]
