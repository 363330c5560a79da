"""Random values of every native type: plcpy loads what psycopg does, and gives each one back."""

import io
import pickle
import random
from datetime import datetime, time
from decimal import Decimal

import pytest
from psycopg.adapt import Loader
from psycopg.types import TypeInfo
from psycopg.types.hstore import register_hstore
from psycopg.types.multirange import Multirange
from psycopg.types.range import Range, RangeInfo, register_range

from native_values import TYPES, array_of

COUNT = 150
SETTINGS = [
    ("ISO, MDY", "postgres", "UTC"),
    ("SQL, DMY", "sql_standard", "Europe/Amsterdam"),
    ("German", "iso_8601", "America/St_Johns"),
    ("Postgres, YMD", "postgres_verbose", "Australia/Lord_Howe"),
]
SCHEMA = """
CREATE EXTENSION hstore;
CREATE TYPE textrange AS RANGE (subtype = text, collation = "C");
CREATE FUNCTION echo(x anyelement, OUT pickled bytea, OUT same anyelement) LANGUAGE plcpy AS $$
# plcpy: native
import io, pickle
from datetime import timedelta
from plcpy.types import Interval
class Pickler(pickle.Pickler):
    dispatch_table = {Interval: lambda i: (timedelta, (i.days, i.seconds, i.microseconds))}
# plcpy: body
Pickler(file := io.BytesIO()).dump(x)
return file.getvalue(), x
$$;
"""


class MoneyLoader(Loader):
    """psycopg leaves money as text."""

    def load(self, data):
        return Decimal(bytes(data).translate(None, b"$,").decode())


class AsPsycopg(pickle.Unpickler):
    """Makes psycopg's objects from the pickles of plcpy's."""

    def find_class(self, module, name):
        if name in ("JsonFloat", "Element"):
            return float if name == "JsonFloat" else list
        return super().find_class(module.replace("plcpy", "psycopg"), name)


def fingerprint(value):
    """Tells apart what == does not: classes, offsets, folds, and a Decimal's scale."""
    match value:
        case dict():
            return {key: fingerprint(item) for key, item in value.items()}
        case list() | Multirange():
            return type(value), [fingerprint(item) for item in value]
        case Range():
            return value.bounds, fingerprint(value.lower), fingerprint(value.upper)
        case datetime() | time():
            return type(value), value.isoformat(), value.fold
    return repr(value)


@pytest.fixture(scope="module")
def client(module_db):
    client = module_db.connect()
    client.execute(SCHEMA)
    client.execute("SET lc_monetary = 'C'")
    register_hstore(TypeInfo.fetch(client, "hstore"), client)
    register_range(RangeInfo.fetch(client, "textrange"), client)
    client.adapters.register_loader("money", MoneyLoader)
    return client


def choose(client, *values):
    for name, value in zip(("DateStyle", "IntervalStyle", "TimeZone"), values, strict=True):
        client.execute("SELECT set_config(%s, %s, false)", [name, value])


@pytest.mark.parametrize("name", [*TYPES, *(f"{name}[]" for name in TYPES)])
def test_values_match_psycopg_and_survive(client, name):
    draw = TYPES.get(name) or array_of(TYPES[name.removesuffix("[]")])
    # Spacing and repeated keys are not part of the value of json.
    canonical = {"json": "::jsonb", "json[]": "::jsonb[]"}.get(name, "") + "::text"
    values = f"(SELECT l, l::{name} AS v FROM unnest(%s::text[]) l) AS drawn"
    for date_style, interval_style, zone in SETTINGS:
        rng = random.Random(f"{name} {zone}")
        literals = [draw(rng) for _ in range(COUNT)]
        choose(client, *SETTINGS[0][:2], zone)
        loaded = client.execute(f"SELECT v FROM {values}", [literals]).fetchall()
        choose(client, date_style, interval_style, zone)
        query = f"SELECT l, pickled, v{canonical}, same{canonical} FROM {values}, echo(v)"
        rows = client.execute(query, [literals]).fetchall()
        assert len(rows) == COUNT
        for (expected,), (literal, pickled, before, after) in zip(loaded, rows, strict=True):
            seen = AsPsycopg(io.BytesIO(pickled)).load()
            assert fingerprint(seen) == fingerprint(expected), (literal, zone)
            assert after == before, (literal, zone)
