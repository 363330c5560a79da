"""SQLAlchemy 2 over the running transaction. Importing this registers `postgresql+plcpy://`."""

from typing import Any

import sqlalchemy
from sqlalchemy.dialects import registry

if int(sqlalchemy.__version__.partition(".")[0]) < 2:
    raise ImportError(f"plcpy needs SQLAlchemy 2, but found {sqlalchemy.__version__}")

registry.register("postgresql.plcpy", "plcpy.sqlalchemy._dialect", "Dialect")

__all__ = ["create_engine"]


def create_engine(**options: Any) -> sqlalchemy.Engine:
    """An engine that any later call may use. The options are `sqlalchemy.create_engine`'s."""
    return sqlalchemy.create_engine("postgresql+plcpy://", **options)
