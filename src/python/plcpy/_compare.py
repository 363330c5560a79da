"""Whether a trigger has changed a column's object in place."""

from typing import Any


def same(value: Any, original: Any) -> bool:
    """Stricter than ==, for which 1 is True and Decimal("1.0") is Decimal("1.00")."""
    if type(value) is not type(original):
        return False
    if isinstance(value, dict):
        return same(list(value.items()), list(original.items()))
    if isinstance(value, (list, tuple)):
        return len(value) == len(original) and all(map(same, value, original))
    if type(value).__module__.partition(".")[0] == "numpy":
        return value.dtype == original.dtype and same(value.tolist(), original.tolist())
    if type(value).__name__ in ("float", "Decimal"):
        return str(value) == str(original)
    return (value == original) is True
