"""The one reader of users' contact, test and people files.

A source is unpacked into grids of cells (`unpack`), a table is found in them (`header`) and loaded
(`opening`), and the tables are given their meaning together (`tables`).
"""

from .opening import open_table
from .table import counted, quoted
from .tables import Day, Tables, interpret, read_tables
from .unpack import Source
from .world import defaults_for_world, recorded_world

__all__ = [
    "Day",
    "Source",
    "Tables",
    "counted",
    "defaults_for_world",
    "interpret",
    "open_table",
    "quoted",
    "read_tables",
    "recorded_world",
]
