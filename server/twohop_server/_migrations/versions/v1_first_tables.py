"""Database format 1."""

from typing import Any

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, String

revision = "1"
down_revision = None


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True)


def _value(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def upgrade() -> None:
    op.create_table(
        "programme",
        _key("id", String),
        _value("parameters", String),
        _value("seed", LargeBinary),
        _value("open_enrolment", Boolean),
        Column("starts_at", Double),
        _value("day_seconds", Integer),
        _value("step_seconds", Integer),
        _value("day", Integer),
        _value("step", Integer),
        _value("floor", LargeBinary),
        Column("last_cutoff", LargeBinary),
        _value("filled", BigInteger),
    )
    tables = {
        "retired": [],
        "code": [
            _key("digest", LargeBinary),
            _value("for_case", Boolean),
            Column("day", Integer),
            Column("request", LargeBinary),
        ],
        "spent_token": [_key("day", Integer), _key("digest", LargeBinary), _value("request", LargeBinary)],
        "upload": [_key("id", LargeBinary), _value("envelopes", LargeBinary)],
        "round": [
            _key("day", Integer),
            _key("step", Integer),
            _value("size", BigInteger),
            _value("digest", LargeBinary),
        ],
        "chunk": [
            _key("day", Integer),
            _key("step", Integer),
            _key("start", BigInteger),
            _value("last_address", LargeBinary),
            _value("body", LargeBinary),
        ],
        "bid": [
            _key("day", Integer),
            _key("digest", LargeBinary),
            _value("bid", LargeBinary),
            _value("won", Boolean),
            Column("claim", LargeBinary),
        ],
    }
    for name, columns in tables.items():
        op.create_table(name, _key("programme", String), *columns)
    if op.get_bind().dialect.name == "postgresql":
        # Ciphertext does not compress, and trying takes time.
        op.execute("ALTER TABLE upload ALTER envelopes SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE chunk ALTER body SET STORAGE EXTERNAL")
