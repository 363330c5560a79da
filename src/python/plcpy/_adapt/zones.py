"""The server's time zones as Python's."""

from datetime import timezone, tzinfo


def find_zone(name: bytes) -> tzinfo | None:
    """None for a zone that Python does not know, such as one in POSIX form."""
    if name.upper() == b"UTC":
        return timezone.utc
    from zoneinfo import ZoneInfo

    try:
        return ZoneInfo(name.decode())
    except (KeyError, ValueError, OSError):
        return None
