"""Bringing a database to the current format. Released formats must open for ever: tests/samples holds one of each."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from ._errors import StartupError

# Under Alembic's own name for it, the table could be another application's.
FORMAT_TABLE = "twohop_format"


def migrate(connection: Connection) -> None:
    """The connection must be in a transaction that has the schema alone."""
    config = Config(attributes={"connection": connection, "version_table": FORMAT_TABLE})
    config.set_main_option("script_location", str(Path(__file__).with_name("_migrations")).replace("%", "%%"))
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    found = MigrationContext.configure(connection, opts={"version_table": FORMAT_TABLE}).get_current_revision()
    if found is not None and found not in known:
        raise StartupError(f"the database has format {found}, which needs a later twohop; nothing has been changed")
    if found != known[0]:
        command.upgrade(config, "head")
