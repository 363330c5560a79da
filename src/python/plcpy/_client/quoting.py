"""Names and text as SQL, which reads the same whatever standard_conforming_strings is."""

from itertools import count

from plcpy._client.problem import Problem

_NAME_BYTES = 63


def storable(text: str) -> str:
    for char in text:
        if char == "\0" or "\ud800" <= char <= "\udfff":
            raise Problem(f"PostgreSQL cannot store the character {char!r}")
    return text


def identifier(name: str) -> str:
    """Always quoted, since each version of the server has keywords of its own."""
    if len(storable(name).encode()) > _NAME_BYTES:
        raise Problem(f"the name {name!r} is longer than PostgreSQL's {_NAME_BYTES} bytes")
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    quoted = "'" + storable(text).replace("'", "''") + "'"
    return "E" + quoted.replace("\\", "\\\\") if "\\" in text else quoted


def dollar_quoted(text: str) -> str:
    """The end of the text counts too: `$py` and then the tag `$py$` would close it early."""
    tags = (f"$py{number or ''}$" for number in count())
    tag = next(tag for tag in tags if tag not in text + "$")
    return tag + storable(text) + tag
