"""Whether two texts are the same SQL, apart from the width of their white space."""

import re

# These stand for parts of a query that are known only when it runs.
ANYTHING = "\0"
ONE_VALUE = "\1"  # a number, or what one of plpy's quoting functions gives

_LETTER = r"A-Za-z_\x80-\U0010ffff"
_TAG = rf"\$(?:[{_LETTER}][{_LETTER}0-9]*)?\$"
_TOKEN = re.compile(
    rf"""(?P<space> [ \t\n\r\f]+ )
    | (?P<comment> --[^\n\r]* | /\* )
    | (?P<quoted> '[^']*'? | "[^"]*"? | (?P<tag>{_TAG}).*?(?:(?P=tag)|\Z) )
    | (?P<fused> [-$]{ONE_VALUE} | [{_LETTER}0-9{ONE_VALUE}$]*{ONE_VALUE}[{_LETTER}0-9]*\$
               | \$[{_LETTER}0-9]*{ONE_VALUE} )
    | [{_LETTER}][{_LETTER}0-9$]* | .""",
    re.DOTALL | re.VERBOSE,
)
_COMMENT_EDGE = re.compile(r"/\*|\*/")
# The server shows the text of prepared statements and cursors.
_KEEPS_TEXT = re.compile(r"\b(?:prepare|declare|pg_cursors)\b", re.IGNORECASE)


def same_query(one: str, other: str) -> bool:
    return one == other or (not _KEEPS_TEXT.search(one) and _tokens(one) == _tokens(other))


def _tokens(sql: str) -> list[str]:
    """From the first place where quotes might open or close unseen, the rest is one token."""
    tokens: list[str] = []
    sql = sql.lstrip(" \t\n\r\f")
    start = 0
    while found := _TOKEN.match(sql, start):
        end = _comment_end(sql, start) if found[0] == "/*" else found.end()
        text = sql[start:end]
        if _is_uncertain(found.lastgroup, text):
            return [*tokens, sql[start:]]
        if found["comment"]:
            tokens.append(text[:2])
        elif not found["space"]:
            tokens.append(text)
        elif end < len(sql):
            # A line break joins two string constants, and a space does not.
            tokens.append("\n" if "\n" in text or "\r" in text else " ")
        start = end
    return tokens


def _is_uncertain(kind: str | None, text: str) -> bool:
    if ANYTHING in text or kind == "fused":
        return True
    # Whether a backslash escapes the quote depends on a prefix, and on a setting.
    return kind is not None and (ONE_VALUE in text or (kind == "quoted" and text.endswith("\\'")))


def _comment_end(sql: str, start: int) -> int:
    depth = 0
    for edge in _COMMENT_EDGE.finditer(sql, start):
        depth += 1 if edge[0] == "/*" else -1
        if depth == 0:
            return edge.end()
    return len(sql)
