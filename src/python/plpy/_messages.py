"""The message functions of `plpy`, outside the server."""

import logging
import re
from collections.abc import Callable
from typing import NoReturn

from plpy._exceptions import Error, Fatal

_FIELDS = (
    *("detail", "hint", "sqlstate"),
    *("schema_name", "table_name", "column_name", "datatype_name", "constraint_name"),
)


def _message(arguments: tuple[object, ...], fields: dict[str, object]) -> str:
    for name in fields.keys() - {"message", *_FIELDS}:
        raise TypeError(f"{name!r} is an invalid keyword argument for this function")
    if "sqlstate" in fields and not re.fullmatch("[0-9A-Z]{5}", str(fields["sqlstate"])):
        raise ValueError("invalid SQLSTATE code")
    if "message" not in fields:
        return str(arguments[0] if len(arguments) == 1 else arguments)
    if arguments:
        raise TypeError("argument 'message' given by name and position")
    return str(fields["message"])


def _logs_at(level: int) -> Callable[..., None]:
    def write(*arguments: object, **fields: object) -> None:
        logging.getLogger("plpy").log(level, _message(arguments, fields), stacklevel=2)

    return write


debug = _logs_at(logging.DEBUG)
log = info = notice = _logs_at(logging.INFO)
warning = _logs_at(logging.WARNING)


def error(*arguments: object, **fields: object) -> NoReturn:
    raised = Error(_message(arguments, fields))
    for name in (*_FIELDS, "query"):
        setattr(raised, name, str(fields[name]) if name in fields else None)
    raise raised


def fatal(*arguments: object, **fields: object) -> NoReturn:
    raise Fatal(_message(arguments, fields))
