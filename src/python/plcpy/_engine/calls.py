"""Whether a CALL should be free to commit.

It can commit only outside a subtransaction, and its error can be caught only inside one. The server
cannot say beforehand which is wanted, so this goes by the procedure's text. Either wrong guess ends
in an error, and loses nothing.
"""

import dis
import re
import sys
from types import FrameType

import _plcpy

# The server lets no other procedure commit.
_PROCEDURES = """
    SELECT p.oid, p.prosrc, l.lanispl FROM pg_catalog.pg_proc p
    JOIN pg_catalog.pg_language l ON l.oid OPERATOR(pg_catalog.=) p.prolang
    WHERE p.prokind OPERATOR(pg_catalog.=) 'p' AND NOT p.prosecdef AND p.proconfig IS NULL
        AND l.lanname OPERATOR(pg_catalog.<>) 'sql' AND
"""
_BY_OID = f"{_PROCEDURES} p.oid OPERATOR(pg_catalog.=) $1::pg_catalog.oid"
_BY_NAME = f"{_PROCEDURES} p.proname OPERATOR(pg_catalog.=) $1::pg_catalog.name"

_FLAGS = re.IGNORECASE | re.VERBOSE
_COMMITS = re.compile(
    r"\b (?:commit|rollback) \s* (?: ; | and \s+ (?:no\s+)? chain \b )"
    r"| \b (?: plpy \s* \. \s* | spi_ ) (?:commit|rollback) \b",
    _FLAGS,
)
_CALLS = re.compile(r'\b call \s+ (?: (?:\w+|"[^"]+") \s*\.\s* )* (?: (\w+) | "([^"]+)" )', _FLAGS)
_COULD_COMMIT = re.compile(r"commit | rollback | import | \b (?:call|do|gd) \b", _FLAGS)
_COMMENT = re.compile(r"^\s*(?:--|\#).*", re.MULTILINE)


def may_commit(procedure: int) -> bool:
    """Yes if it plainly commits, or if it could and nothing would catch its error anyway."""
    for oid, source, has_text in _plcpy.query(_BY_OID, [str(procedure)], None)[1]:
        could = not has_text or _COULD_COMMIT.search(source)
        return bool(could and (not _in_try(sys._getframe(1)) or _commits(source, {oid})))
    return False


def _commits(source: str, seen: set[int]) -> bool:
    source = _COMMENT.sub("", source)
    if _COMMITS.search(source):
        return True
    for plain, quoted in _CALLS.findall(source):
        for oid, text, _ in _plcpy.query(_BY_NAME, [quoted or plain.lower()], None)[1]:
            if oid not in seen:
                seen.add(oid)
                if _commits(text, seen):
                    return True
    return False


def _in_try(frame: FrameType | None) -> bool:
    """Whether a `try` or `with` of the running call is around the frame's instruction."""
    while frame:
        if any(frame.f_lasti in span for span in _guarded(frame)):
            return True
        frame = None if frame.f_code.co_name.startswith("__plcpy_") else frame.f_back
    return False


def _guarded(frame: FrameType) -> list[range]:
    code = dis.Bytecode(frame.f_code)
    entries = getattr(code, "exception_entries", None)
    if entries is None:  # Python 3.10
        setups = ("SETUP_FINALLY", "SETUP_WITH", "SETUP_ASYNC_WITH")
        return [range(step.offset, step.argval) for step in code if step.opname in setups]
    return [range(entry.start, entry.end) for entry in entries]
