"""Users' own contact, test and people files."""

from .tables import Source, Tables, read_tables, recorded_world

__all__ = ["Source", "Tables", "read_tables", "recorded_world"]
