"""The exceptions of `plpy`, outside the server."""


class Error(Exception):
    """What `error()` raises."""

    __module__ = "plpy"


class Fatal(Exception):
    """What `fatal()` raises."""

    __module__ = "plpy"


class SPIError(Exception):
    """An error from the server, for a mock to raise."""

    __module__ = "plpy"
    sqlstate: str
    detail: str | None = None
    hint: str | None = None
    context: str | None = None
    schema_name: str | None = None
    table_name: str | None = None
    column_name: str | None = None
    datatype_name: str | None = None
    constraint_name: str | None = None
