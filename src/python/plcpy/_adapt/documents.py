"""Objects that say what they are as JSON: dataclasses, enums, models and query results."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def is_member(value: object) -> bool:
    enum = sys.modules.get("enum")
    return enum is not None and isinstance(value, enum.Enum)


def is_document(value: object) -> bool:
    kind = type(value)
    return (
        callable(getattr(kind, "model_dump", None))
        or hasattr(kind, "__dataclass_fields__")
        or kind.__name__ == "PLyResult"
    )


def content(value: "Any") -> object:
    """What stands for the value in JSON, one level deep, or NotImplemented."""
    if is_member(value):
        return value.value
    if not is_document(value):
        return NotImplemented
    if hasattr(type(value), "model_dump"):
        # Its JSON mode would write a Decimal as a string, and NaN as null.
        return value.model_dump()
    if hasattr(value, "__dataclass_fields__"):
        from dataclasses import fields

        return {field.name: getattr(value, field.name) for field in fields(value)}
    return list(value)


def needs_writing(value: object) -> bool:
    """In PL/Python's mapping an object's text is its JSON. That stays so where it is JSON."""
    if type(value).__name__ == "PLyResult":
        return True
    if not (is_member(value) or is_document(value)):
        return False
    from json import loads

    try:
        loads(str(value), parse_constant=int)
    except ValueError:
        return True
    return False
