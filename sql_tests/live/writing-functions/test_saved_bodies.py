"""A function gives the same answers and line numbers however an editor saved its file."""

import textwrap

import psycopg
import pytest
from psycopg.sql import quote

BODY = '''\
"""Adds up an order."""
import decimal

# Prices are in cents. Größe zählt nicht.
def euros(cents):
    if cents < 0:
        raise ValueError("negative")

    return decimal.Decimal(cents) / \\
        100

total = sum([euros(cents),
             euros(50)])
return f"{total} €"
'''


def indented(prefix):
    return lambda body: textwrap.indent(body, prefix)


def each_line(change):
    return lambda body: "".join(change(line) + "\n" for line in body.splitlines())


LAYOUTS = {
    "flush left": str,
    "one space": indented(" "),
    "four spaces": indented("    "),
    "a tab": indented("\t"),
    "a tab, then spaces": indented("\t  "),
    "tabs throughout": lambda body: indented("\t")(body.replace("    ", "\t")),
    "blank lines indented too": each_line(lambda line: f"    {line}"),
    "blank lines of odd width": each_line(lambda line: f"    {line}" if line else " \t "),
    "comments flush left": each_line(lambda line: line if line.startswith("#") else f"  {line}"),
    "trailing spaces": each_line(lambda line: line if line.endswith("\\") else f"{line}  "),
    "no final newline": str.rstrip,
    "an indented closing quote": lambda body: indented("    ")(body) + "  ",
    "a final comment": lambda body: body + "  # the end",
}


@pytest.fixture(scope="module")
def conn(module_db):
    return module_db.connect()


def define(conn, body):
    conn.execute(f"""CREATE OR REPLACE FUNCTION total(cents int) RETURNS text
                     LANGUAGE plcpy AS {quote(body)}""")


@pytest.mark.parametrize("start", ["", "\n", "\ufeff", "\ufeff\n", " \n\n"], ids=ascii)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"], ids=ascii)
def test_layouts(conn, newline, start):
    for name, layout in LAYOUTS.items():
        define(conn, (start + layout(BODY)).replace("\n", newline))
        assert conn.execute("SELECT total(125)").fetchone() == ("1.75 €",), name

        with pytest.raises(psycopg.errors.ExternalRoutineException) as failure:
            conn.execute("SELECT total(-1)")
        line = 7 + start.count("\n")
        frame = f'line {line}, in euros\n    raise ValueError("negative")'
        assert frame in failure.value.diag.context, name


@pytest.mark.parametrize("newline", ["\n", "\r\n"], ids=ascii)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_syntax_error_shows_its_line(conn, layout, newline):
    broken = "\n" + LAYOUTS[layout](BODY.replace("cents < 0", "cents < < 0"))
    with pytest.raises(psycopg.errors.ExternalRoutineException) as failure:
        define(conn, broken.replace("\n", newline))
    assert "line 7" in str(failure.value)
    assert "if cents < < 0:" in str(failure.value)


@pytest.mark.parametrize(("line", "named"), [("\xa0return 1", "U+00A0"), ("return “a”", "U+201C")])
def test_a_character_pasted_from_a_page_is_named(conn, line, named):
    with pytest.raises(psycopg.errors.ExternalRoutineException) as failure:
        define(conn, line)
    assert named in str(failure.value)
