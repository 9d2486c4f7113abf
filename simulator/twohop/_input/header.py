"""Finding the table in a source: which kind it is, where its data begin, and the role of each column."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from .._errors import TwohopError
from .._scenario import Input
from .dates import looks_like_a_time
from .names import CONTACTS, NEEDS, OPTIONAL, PEOPLE, TESTS, lacking, roles_in, word_of
from .table import Grid, Table, counted, quoted
from .unpack import Source, grids_of
from .values import RESULTS

_KINDS = (CONTACTS, TESTS, PEOPLE)
_DAY_ROLES = ("day", "time", "sample_day", "onset")


class _Layout(NamedTuple):
    grid: Grid
    kind: str
    start: int
    """The first row of data."""
    headings: Sequence[str]
    roles: dict[str, list[int]]
    named_by: str
    """`header`, `setting`, or `guess`."""
    header_row: int | None = None


def open_table(source: Source, kind: str | None, settings: Input, notices: list[str]) -> Table:
    """The table of this kind; or, without a kind, whichever the source holds."""
    grids = grids_of(source, kind, settings, notices)
    return _table(_find(grids, kind, settings, notices), notices)


def _find(grids: list[Grid], kind: str | None, settings: Input, notices: list[str]) -> _Layout:
    kinds = [kind] if kind else _KINDS
    layouts = [layout for each in kinds for grid in grids for layout in _as_set(grid, each, settings)]
    headed = [layout for each in _KINDS for grid in grids for layout in _by_header(grid, each)]
    if layouts and grids[0].sheet is None:
        # Of the separators, the one that gives as many cells as there are names.
        layouts.sort(
            key=lambda layout: abs(
                len(layout.grid.head[layout.start - (layout.header_row is not None)]) - len(layout.headings)
            )
        )
    layouts = layouts or [layout for layout in headed if layout.kind in kinds and not _is_another(layout, headed)]
    if not layouts and not headed:
        layouts = headed = [layout for grid in grids for layout in _by_guess(grid)]
        layouts = [layout for layout in layouts if layout.kind in kinds]
    if not layouts:
        raise TwohopError(_why_not(grids, kind, headed))
    layouts = [layout for layout in layouts if layout.kind == layouts[0].kind]
    if grids[0].sheet is None:
        return max(layouts, key=lambda layout: len(layout.roles))
    layouts = [layout for layout in layouts if word_of(layout.grid.sheet or "") == layout.kind] or layouts
    if len(layouts) > 1:
        raise TwohopError(
            f"{layouts[0].grid.name} and sheet {layouts[1].grid.sheet!r} could both be the {layouts[0].kind} table; "
            f"rename the one to read to {layouts[0].kind!r}"
        )
    if kind is None and len(grids) > 1:
        notices.append(f"{layouts[0].grid.name}: one of {len(grids)} sheets; choose another with --table")
    return layouts[0]


def _is_another(layout: _Layout, headed: list[_Layout]) -> bool:
    """Every table names a person, which alone does not make it a list of people."""
    same_file = [other for other in headed if other.grid.sheet == layout.grid.sheet]
    return layout.kind == PEOPLE and len(layout.roles) == 1 and any(other.kind != PEOPLE for other in same_file)


def _by_header(grid: Grid, kind: str) -> Iterator[_Layout]:
    found = []
    for index, row in enumerate(grid.head):
        if not lacking(roles := roles_in(row, kind), kind) and not looks_like_a_time(next(filter(None, row))):
            found.append(_Layout(grid, kind, index + 1, row, roles, "header", index))
        # Below two rows of data, a word is a value.
        if index and all(len(each) > 2 and sum(map(_is_data, each)) > 1 for each in grid.head[index - 1 : index + 1]):
            break
    if found:
        yield max(found, key=lambda layout: len(layout.roles))


def _is_data(cell: str) -> bool:
    return bool(re.search(r"\d", cell[:20]))


def _as_set(grid: Grid, kind: str, settings: Input) -> Iterator[_Layout]:
    for listed in (settings.columns or "").split(";"):
        names = [name.strip() for name in listed.split(",")]
        if _kind_of(names) != kind:
            continue
        roles = roles_in(names, kind)
        needed = max(indices[0] for indices in roles.values()) + 1
        full = [index for index, row in enumerate(grid.head) if len(row) >= needed and not _is_title(row, len(roles))]
        if not full:
            continue
        first, telling = grid.head[full[0]], [roles[role][0] for role in (*_DAY_ROLES, "age") if role in roles]
        if kind == PEOPLE:
            is_header = bool(roles_in(first, kind)) or any(first[at] and not _is_data(first[at]) for at in telling)
        else:
            is_header = not looks_like_a_time(first[telling[0]])
        yield _Layout(grid, kind, full[0] + is_header, names, roles, "setting", full[0] if is_header else None)


def _kind_of(names: list[str]) -> str | None:
    kind = next((kind for kind in _KINDS if not lacking(roles_in(names, kind), kind)), None)
    if kind is None and any(names):
        raise TwohopError(
            f"input.columns = {','.join(names)!r} fits no table: contacts need {NEEDS[CONTACTS]}; tests {NEEDS[TESTS]}"
        )
    if kind is not None:
        known = {index for indices in roles_in(names, kind).values() for index in indices}
        for index, name in enumerate(names):
            if index not in known and (close := _misspelt(name, kind)):
                raise TwohopError(f"input.columns has {name!r}. Did you mean {close!r}? Write - for a column to skip")
    return kind


def _misspelt(name: str, kind: str) -> str | None:
    return next(iter(get_close_matches(word_of(name), OPTIONAL[kind], 1, 0.8)), None)


def _is_title(row: list[str], cells_of_data: int) -> bool:
    return sum(map(bool, row)) < min(cells_of_data, 3) or row[0].startswith(("# ", "%"))


def _by_guess(grid: Grid) -> Iterator[_Layout]:
    """Without a header, rows that begin with a time are `t i j`, or else a day, a person and a result."""
    start = next((index for index, row in enumerate(grid.head) if not _is_title(row, 3)), None)
    if start is None:
        return
    first = grid.head[start]
    when, one, other = [index for index, cell in enumerate(first) if cell][:3]
    if not looks_like_a_time(first[when]) or re.fullmatch(r"\d\d?:\d\d(:\d\d)?", first[one]):
        return
    headings = [f"column {index + 1}" for index in range(len(first))]
    third = {word_of(row[other]) for row in grid.head[start:] if len(row) > other}
    if all(word in RESULTS or not word for word in third) and any(len(word) > 1 or not word for word in third):
        yield _Layout(grid, TESTS, start, headings, {"day": [when], "id": [one], "result": [other]}, "guess")
    else:
        yield _Layout(grid, CONTACTS, start, headings, {"time": [when], "a": [one], "b": [other]}, "guess")


def _why_not(grids: list[Grid], kind: str | None, others: list[_Layout]) -> str:
    wanted = kind or CONTACTS
    if others and (others[0].kind != PEOPLE or len(others[0].roles) > 1):
        return f"{others[0].grid.name} is a table of {others[0].kind}, not of {wanted}; that needs {NEEDS[wanted]}"
    rows = [(grid, index, row) for grid in grids for index, row in enumerate(grid.head) if any(row)]
    if not rows:
        return f"{grids[0].name} has nothing in its first {len(grids[0].head)} rows"
    # The likeliest header holds no number, and has some of the names.
    grid, index, row = max(
        rows,
        key=lambda each: (
            len(each[2]) > 1 and not any(cell[:1].isdigit() for cell in each[2]),
            len(roles_in(each[2], wanted)),
            len(each[2]) > 2,
            -each[1],
        ),
    )
    return (
        f"{grid.name}, {grid.row_word} {index + 1}: no column of {quoted(','.join(row))} is headed as "
        f"{' or '.join(lacking(roles_in(row, wanted), wanted))}. A table of {wanted} needs {NEEDS[wanted]}; "
        "rename the columns, or list them in order in input.columns"
    )


def _table(layout: _Layout, notices: list[str]) -> Table:
    grid, chosen = layout.grid, {role: indices[0] for role, indices in layout.roles.items()}
    body = grid.body(layout.start, len(layout.headings) if layout.named_by == "header" else None, [*chosen.values()])
    role_at = {index: role for role, index in chosen.items()}
    table = Table(
        grid.name,
        layout.kind,
        dict(zip(chosen, body.columns, strict=True)),
        {role: " ".join(layout.headings[index].split()) for role, index in chosen.items()},
        body.lines,
        notices,
        grid.row_word,
        layout.named_by != "guess",
        [(heading, role_at.get(index)) for index, heading in enumerate(layout.headings) if heading],
    )
    _tell_of_layout(table, layout)
    empty = [~column.matches("(?s).") for column in body.columns]
    if all(values.any() for values in empty):
        blank = np.logical_and.reduce([values[each.codes] for values, each in zip(empty, body.columns, strict=True)])
        if blank.any():
            table.notice(f"left out {counted(int(blank.sum()), 'row')} with nothing in the columns that are used")
            table.keep(~blank)
    return table


def _tell_of_layout(table: Table, layout: _Layout) -> None:
    for role, (index, *rivals) in layout.roles.items():
        for rival in rivals:
            if word_of(layout.headings[rival]) == word_of(layout.headings[index]):
                raise TwohopError(
                    f"{table.name} has two columns headed {quoted(table.headings[role])}; "
                    "rename one, or list the columns in order in input.columns"
                )
            table.notice(f"{quoted(table.headings[role])} is used as {role}, and {quoted(layout.headings[rival])} not")
    above = layout.grid.head[: layout.start if layout.header_row is None else layout.header_row]
    if titles := [row for row in above if any(row)]:
        first = quoted(" ".join(filter(None, titles[0])))
        table.notice(f"left out {counted(len(titles), table.row_word)} above the table, from {first}")
    if layout.named_by == "setting" and layout.header_row is not None:
        table.notice(f"{quoted(','.join(layout.grid.head[layout.header_row]))} is taken for a header")
    if layout.named_by == "guess":
        roles = ",".join(role or "-" for _, role in table.roles)
        table.notice(f"no header, so the columns are read as {roles}; if they are not, set input.columns")
    elif layout.named_by == "header" and (unused := [heading for heading, role in table.roles if role is None]):
        table.notice(f"{counted(len(unused), 'column')} not used: {', '.join(map(quoted, unused[:8]))}")
