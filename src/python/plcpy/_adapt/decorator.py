"""Decorators, which wrap a type's conversion instead of replacing it."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from _plcpy import Hook


class TypeDecorator:
    """Override either method or both, and pass an instance to `register_decorator`."""

    __module__ = "plcpy.types"

    def process_result_value(self, value: Any, dialect: Any) -> Any:
        """Given the ordinary Python value, or None for NULL, returns what the function sees."""
        return value

    def process_bind_param(self, value: Any, dialect: Any) -> Any:
        """Given what the function supplied, even None, returns an ordinary Python value."""
        return value


class _Dialect:
    name = "postgresql"
    driver = "plcpy"


def hooks_of(decorator: object) -> tuple[Hook | None, Hook | None]:
    """What to apply after loading, and before dumping."""
    return _hook(decorator, "process_result_value"), _hook(decorator, "process_bind_param")


def _hook(decorator: object, name: str) -> Hook | None:
    method = getattr(decorator, name, None)
    # Where they are not overridden, the methods of SQLAlchemy's base class raise.
    if method is None or getattr(method, "__module__", "") in (__name__, "sqlalchemy.sql.type_api"):
        return None
    dialect = _Dialect()
    return lambda value: method(value, dialect)
