"""Random values go through each fast conversion, and must come out as under plpython3u.

A value is compared by its text, by its binary form and by what Python is given for it, and an error
by its SQLSTATE and message. PLCPY_SEED and PLCPY_DRAWS choose other values, or more of them.
No value makes str() raise, which can crash plpython3u; conversion_errors.sql has those.
"""

import math
import os
import random
import struct

import pytest
from psycopg.sql import quote

SEED = os.environ.get("PLCPY_SEED", "1")
DRAWS = int(os.environ.get("PLCPY_DRAWS", "150"))
LANGUAGES = ("plpython3u", "plcpy")

NAMES = """
import decimal, enum, fractions
def subclass(base, **methods):
    return type("Sub", (base,), {k: lambda self, v=v: v for k, v in methods.items()})
GD.update(
    D=decimal.Decimal, Fraction=fractions.Fraction, inf=float("inf"), nan=float("nan"),
    Int=subclass(int), Float=subclass(float), Str=subclass(str), Bytes=subclass(bytes),
    Dec=subclass(decimal.Decimal), List=subclass(list), Tuple=subclass(tuple), Dict=subclass(dict),
    OddInt=subclass(int, __str__="7", __bool__=False), OddStr=subclass(str, __str__="8"),
    OddFloat=subclass(float, __repr__="2.5", __str__="3.5"),
    OddDec=subclass(decimal.Decimal, __str__="4.50"), OddBytes=subclass(bytes, __bytes__=b"odd"),
    Level=enum.IntEnum("Level", "LOW HIGH"))
"""


def an_int(rng):
    edge = 2 ** rng.choice([0, 7, 15, 24, 30, 31, 32, 53, 60, 63, 64, 128, 1024])
    size = rng.choice([edge + rng.randint(-2, 2), rng.randrange(edge + 1), rng.randrange(1000)])
    return str(rng.choice([size, -size]))


def between_reals(rng):
    """A double at or next to the midpoint of two reals, where rounding twice goes wrong."""
    bits = rng.choice(
        [rng.randrange(0x7F7FFFFF), rng.randrange(4), rng.randrange(0x3F8, 0x4C0) << 20]
    )
    low, high = struct.unpack("2f", struct.pack("2I", bits, bits + 1))
    middle = (low + high) / 2
    return rng.choice([middle, middle, math.nextafter(middle, 0), math.nextafter(middle, math.inf)])


def a_float(rng):
    edges = [0.0, math.inf, math.nan, 5e-324, 1e-46, 1e16, 1e22, 1e23, 2.0**128 - 2.0**103, 1e308]
    size = rng.choice(
        [
            rng.choice(edges),
            abs(struct.unpack("d", rng.randbytes(8))[0]),
            round(rng.uniform(0, 1100), rng.randrange(5)),
            between_reals(rng),
        ]
    )
    return rng.choice(["", "-"]) + repr(size)


def a_number_text(rng):
    def digits():
        return "".join(rng.choices(rng.choice(["0123456789", "09", "9"]), k=rng.choice(lengths)))

    lengths = [0, 1, 2, 3, 4, 5, 8, 9, 18, 19, 20, 40]
    exponent = rng.choice(["", "", f"E{rng.randint(-30, 30)}", f"E{rng.randint(-400, 400)}"])
    return f"{rng.choice(['', '-'])}{digits() or 0}.{digits()}".rstrip(".") + exponent


def a_decimal(rng):
    edges = ["NaN", "-NaN", "sNaN", "NaN12", "Inf", "-Inf", "-0", "0E+9", "0E-9", "1E-16384"]
    return f"D('{rng.choice(edges) if rng.random() < 0.1 else a_number_text(rng)}')"


def a_str(rng):
    alphabet = rng.choice(["ab ", "aé ", "a☃🐘 ", "\"\\{},()'\t\n", " "])
    return ascii("".join(rng.choices(alphabet, k=rng.choice([0, 1, 2, 3, 4, 5, 126, 127, 300]))))


def some_bytes(rng):
    content = rng.randbytes(rng.choice([0, 1, 4, 130]))
    forms = ["{}", "{}", "bytearray({})", "memoryview({})", "memoryview({})[::2]", "tuple({})"]
    return rng.choice([*forms, "Bytes({})", "OddBytes({})"]).format(content)


def an_oddity(rng):
    return rng.choice(
        [
            *(
                "None",
                "True",
                "False",
                "Level.HIGH",
                "Fraction(4, 2)",
                "()",
                "b'1'",
                "' 1 '",
                "'f'",
            ),
            *(f"{name}({an_int(rng)})" for name in ("Int", "OddInt")),
            *(f"{name}({a_float(rng)})" for name in ("Float", "OddFloat")),
            *(f"{name}({a_decimal(rng)})" for name in ("Dec", "OddDec")),
            *(f"{name}({a_str(rng)})" for name in ("Str", "OddStr")),
            *(an_int(rng), a_float(rng), a_decimal(rng), a_str(rng), repr(a_number_text(rng))),
        ]
    )


NUMBERS = [an_int, a_float, a_decimal]
TYPES = {
    **dict.fromkeys(["int2", "int4", "int8", "oid"], [an_int]),
    **dict.fromkeys(["float4", "float8"], [a_float, *NUMBERS]),
    **dict.fromkeys(["numeric", "numeric(5,2)", "numeric(30,0)"], [a_decimal, *NUMBERS]),
    **dict.fromkeys(["text", "varchar", "varchar(3)", "char(3)", "name"], [a_str, a_str, *NUMBERS]),
    "bool": [an_oddity],
    "bytea": [some_bytes],
}


def a_value(rng, type_name):
    value = an_oddity(rng) if rng.random() < 0.2 else rng.choice(TYPES[type_name])(rng)
    return f"({value})"


def an_array(rng, type_name):
    def nested(shape):
        if not shape:
            return "None" if rng.random() < 0.15 else rng.choice(elements)
        length = shape[0] + (rng.random() < 0.02)
        items = "".join(f"{nested(shape[1:])}, " for _ in range(length))
        return rng.choice(["[{}]"] * 20 + ["({})", "List([{}])"]).format(items)

    elements = [a_value(rng, type_name) for _ in range(2)]
    return nested(rng.choice([[0], [1], [3], [9], [17], [2, 2], [1, 0], [2, 1, 3]]))


def a_row(rng, type_name):
    forms = ["({0}, 1, {1})", "[{0}, None, {1}]", "Tuple(({0}, 1, {1}))", "({0}, {1})"]
    forms += ["dict(last={1}, first={0}, pad=1)", "Dict(first={0}, pad=1, last={1}, more=0)"]
    return rng.choice(forms).format(a_value(rng, type_name), rng.choice(["None", "b'1'", "1"]))


# How a value is drawn, the type that holds it, the body of a function and the query that calls it.
EVALUATE = "eval(code, {**GD})"
ROUTES = {
    "result": (a_value, "{type}", f"return {EVALUATE}", "SELECT make($1)"),
    "domain": (a_value, "checked", f"return {EVALUATE}", "SELECT make($1)"),
    "array": (an_array, "{type}[]", f"return {EVALUATE}", "SELECT make($1)"),
    "domain array": (an_array, "checked[]", f"return {EVALUATE}", "SELECT make($1)"),
    "row": (a_row, "holder", f"return {EVALUATE}", "SELECT make($1)"),
    "set": (a_row, "SETOF holder", f"return [{EVALUATE}]", "SELECT m FROM make($1) AS m"),
    "query": (
        a_value,
        "text",
        f"plan = plpy.prepare('SELECT $1 AS v', [TYPE])\nvalue = {EVALUATE}\n"
        "return repr((plan.execute([value])[0], list(plan.cursor([value]))))",
        "SELECT make($1)",
    ),
}

OUTCOME = """
CREATE FUNCTION outcome(query text, code text, sent text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    answer text;
BEGIN
    EXECUTE 'SELECT concat_ws('' | '', v, ' || sent || ', seen(v)) FROM ('
        || query || ' OFFSET 0) AS made (v)' INTO answer USING code;
    RETURN answer;
EXCEPTION WHEN OTHERS THEN
    RETURN 'error ' || SQLSTATE || ' ' || SQLERRM;
END $$
"""


@pytest.fixture(scope="module")
def connections(needs_plpython, module_db):
    module_db.psql(f"CREATE EXTENSION plpython3u; {OUTCOME}")
    made = {language: module_db.connect(prepare_threshold=None) for language in LANGUAGES}
    for language, conn in made.items():
        conn.execute(f"DO LANGUAGE {language} {quote(NAMES)}")
    return made


@pytest.fixture(params=TYPES)
def type_name(request, connections):
    """Makes the types that hold one of these, so that its modifier applies."""
    conn = connections["plcpy"]
    conn.execute(f"""
        CREATE DOMAIN checked AS {request.param} CHECK (VALUE::text <> '7');
        CREATE TYPE holder AS (first {request.param}, pad int2, last {request.param})""")
    yield request.param
    conn.execute("DROP DOMAIN checked; DROP TYPE holder")


def outcomes(conn, language, type_name, route, codes):
    _, result, body, query = ROUTES[route]
    result = result.format(type=type_name)
    body = body.replace("TYPE", repr(type_name))
    # plpython3u labels an array of a domain as an array of its base type.
    sent = "NULL" if route == "domain array" else "record_send(ROW(v))"
    with conn.transaction(force_rollback=True):
        conn.execute(f"""
            CREATE FUNCTION make(code text) RETURNS {result} LANGUAGE {language} AS {quote(body)};
            CREATE FUNCTION seen(v {result.removeprefix("SETOF")}) RETURNS text
            LANGUAGE {language} AS 'return repr(v)'""")
        asked = conn.execute(
            "SELECT outcome(%s, c, %s) FROM unnest(%s::text[]) AS c", [query, sent, codes]
        )
        return [answer for (answer,) in asked]


def draw(type_name, route):
    rng = random.Random(f"{SEED} {type_name} {route}")
    return [ROUTES[route][0](rng, type_name) for _ in range(DRAWS)]


@pytest.mark.parametrize("route", ROUTES)
def test_same_as_plpython(connections, type_name, route):
    codes = draw(type_name, route)
    theirs, ours = (
        outcomes(connections[name], name, type_name, route, codes) for name in LANGUAGES
    )
    different = [case for case in zip(codes, theirs, ours, strict=True) if case[1] != case[2]]
    assert not different[:3]
    converted = sum(not answer.startswith("error") for answer in ours)
    assert converted > len(codes) / 20, "too few of the values fit the type to show anything"
