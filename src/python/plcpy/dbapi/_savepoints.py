"""Recognises the savepoint commands, which the server does not run inside a function."""

import re
from typing import NamedTuple

_COMMAND = re.compile(
    r"""\s* (?: (?P<savepoint> SAVEPOINT )
              | (?P<release> RELEASE ) (?: \s+ SAVEPOINT )?
              | (?P<rollback> ROLLBACK ) (?: \s+ (?: WORK | TRANSACTION ) )? \s+ TO
                (?: \s+ SAVEPOINT )?
            )
        \s+ (?P<name> [^\W\d] [\w$]* | " (?: [^"] | "" )+ " ) [\s;]*""",
    re.IGNORECASE | re.VERBOSE,
)


class SavepointCommand(NamedTuple):
    verb: str
    name: str


def recognise(sql: str) -> SavepointCommand | None:
    found = _COMMAND.fullmatch(sql)
    if not found:
        return None
    verb = (found["savepoint"] or found["release"] or found["rollback"]).upper()
    name = found["name"]
    return SavepointCommand(verb, name[1:-1].replace('""', '"') if name[0] == '"' else name.lower())
