"""A value that is past the server's limit of 1 GB is an error, and the connection goes on."""

import psycopg
import pytest

# bytes(n) is untouched memory, and a list holds the same object many times, so these are cheap.
CASES = {
    "bytea": ("bytea", "bytes(2**30)"),
    "bytea past 32 bits": ("bytea", "bytes(2**32 + 5)"),
    "text": ("text", "'x' * 2**30"),
    "text that grows as UTF-8": ("text", "'é' * 2**29"),
    "array": ("bytea[]", "[bytes(2**24)] * 65"),
    "row": ("halves", "[bytes(2**29)] * 2"),
    "array of rows": ("halves[]", "[(bytes(2**24), None)] * 65"),
    "too many elements": ("int[]", "range(2**31)"),
    "too many elements, nested": ("int[]", "[[[[0] * 2**10] * 2**10] * 2**10] * 2**10"),
}


@pytest.mark.parametrize(("result", "expression"), CASES.values(), ids=CASES)
def test_too_large(conn, result, expression):
    conn.execute(f"""
        CREATE TYPE halves AS (a bytea, b bytea);
        CREATE FUNCTION huge(big boolean) RETURNS {result} LANGUAGE plcpy AS $$
        return ({expression}) if big else None
        $$""")
    with pytest.raises(psycopg.errors.ProgramLimitExceeded):
        conn.execute("SELECT huge(true) IS NULL")
    assert conn.execute("SELECT huge(false)").fetchone() == (None,)


@pytest.mark.parametrize("directive", ["", "# plcpy: native"])
@pytest.mark.parametrize("result", ["numeric", "int8", "float8", "jsonb"])
@pytest.mark.parametrize("number", ["1e999999999", "1e-999999999"])
def test_a_decimal_of_a_billion_digits_is_not_written_out(conn, directive, result, number):
    conn.execute(f"""
        CREATE FUNCTION huge() RETURNS {result}[] LANGUAGE plcpy AS $$
        {directive}
        from decimal import Decimal
        return [Decimal("{number}")]
        $$""")
    with pytest.raises(psycopg.DataError, match=r"overflows|out of range|invalid input syntax"):
        conn.execute("SELECT huge()")


def test_a_parameter_that_is_too_large_can_be_caught(conn):
    conn.execute("""
        CREATE FUNCTION caught() RETURNS text LANGUAGE plcpy AS $$
        try:
            plpy.prepare("SELECT length($1)", ["bytea"]).execute([bytes(2**30)])
        except plpy.SPIError as error:
            return error.sqlstate
        $$""")
    assert conn.execute("SELECT caught()").fetchone() == ("54000",)


def test_a_large_value_that_fits(conn):
    conn.execute("""
        CREATE FUNCTION grown(s text) RETURNS text LANGUAGE plcpy AS $$ return s * 2 + "!" $$""")
    query = "SELECT octet_length(s), right(s, 2) FROM grown(repeat('é', 20000000)) AS s"
    assert conn.execute(query).fetchone() == (80_000_001, "é!")
