"""A native timestamptz has the wall clock, offset and fold that the server would show."""

import pytest

SCHEMA = """
CREATE FUNCTION echo(t timestamptz, OUT iso text, OUT fold int, OUT zone text, OUT same timestamptz)
LANGUAGE plcpy AS $$
# plcpy: native
return t.isoformat(), t.fold, getattr(t.tzinfo, "key", None), t
$$;
CREATE FUNCTION make(code text) RETURNS timestamptz LANGUAGE plcpy AS $$
# plcpy: native
from datetime import *
from zoneinfo import ZoneInfo
# plcpy: body
return eval(code)
$$;
"""


@pytest.fixture(scope="module")
def client(module_db):
    client = module_db.connect()
    client.execute(SCHEMA)
    return client


def echo(client, zone, moment):
    client.execute("SELECT set_config('TimeZone', %s, false)", [zone])
    query = "SELECT iso, fold, zone, same = t FROM CAST(%s AS timestamptz) t, echo(t)"
    *seen, unchanged = client.execute(query, [moment]).fetchone()
    assert unchanged
    return tuple(seen)


@pytest.mark.parametrize(
    ("zone", "moment", "iso", "fold"),
    [
        ("America/New_York", "2024-11-03 04:59:59.999999Z", "2024-11-03T00:59:59.999999-04:00", 0),
        ("America/New_York", "2024-11-03 05:30Z", "2024-11-03T01:30:00-04:00", 0),
        ("America/New_York", "2024-11-03 06:00Z", "2024-11-03T01:00:00-05:00", 1),
        ("America/New_York", "2024-11-03 06:59:59.5Z", "2024-11-03T01:59:59.500000-05:00", 1),
        ("America/New_York", "2024-11-03 07:00Z", "2024-11-03T02:00:00-05:00", 0),
        ("America/New_York", "2024-03-10 07:00Z", "2024-03-10T03:00:00-04:00", 0),
        ("America/New_York", "2424-11-03 06:30Z", "2424-11-03T01:30:00-05:00", 1),
        ("Australia/Lord_Howe", "2024-04-06 15:15Z", "2024-04-07T01:45:00+10:30", 1),
        ("Europe/Dublin", "2024-10-27 01:30Z", "2024-10-27T01:30:00+00:00", 1),
        ("Pacific/Apia", "2011-12-30 10:00Z", "2011-12-31T00:00:00+14:00", 0),
        ("Africa/Monrovia", "1970-01-01 00:00Z", "1969-12-31T23:15:30-00:44:30", 0),
        ("America/New_York", "1800-01-01 00:00Z", "1799-12-31T19:03:58-04:56:02", 0),
    ],
)
def test_named_zone(client, zone, moment, iso, fold):
    assert echo(client, zone, moment) == (iso, fold, zone)


@pytest.mark.parametrize(
    ("zone", "moment", "iso"),
    [
        ("AAA3BBB,M4.1.0,M10.5.0", "2024-01-01 12:00Z", "2024-01-01T09:00:00-03:00"),
        ("AAA3BBB,M4.1.0,M10.5.0", "2024-07-01 12:00Z", "2024-07-01T10:00:00-02:00"),
        ("UTC+3", "2024-01-01 12:00Z", "2024-01-01T09:00:00-03:00"),
        ("5.5", "2024-01-01 12:00Z", "2024-01-01T17:30:00+05:30"),
        # In UTC, these two are outside Python's years, where it cannot apply a zone.
        ("Asia/Tokyo", "0001-01-01 00:00", "0001-01-01T00:00:00+09:18:59"),
        ("America/New_York", "9999-12-31 23:59", "9999-12-31T23:59:00-05:00"),
        # No tzinfo can be a day or more from UTC.
        ("AAA-30", "2024-01-01 12:00Z", "2024-01-01T12:00:00+00:00"),
    ],
)
def test_zone_that_python_does_not_know(client, zone, moment, iso):
    assert echo(client, zone, moment) == (iso, 0, None)


def test_the_zone_may_change_within_a_statement(client):
    query = """SELECT (echo(CASE WHEN set_config('TimeZone', z, true) <> '' THEN t END)).iso
        FROM unnest(ARRAY['Asia/Tokyo', 'UTC+3', 'asia/kolkata']) z, to_timestamp(0) t"""
    offsets = [iso[-6:] for (iso,) in client.execute(query)]
    assert offsets == ["+09:00", "-03:00", "+05:30"]


@pytest.mark.parametrize(
    ("code", "utc"),
    [
        ("datetime(2024, 11, 3, 1, 30, tzinfo=ZoneInfo('America/New_York'))", "05:30:00"),
        ("datetime(2024, 11, 3, 1, 30, tzinfo=ZoneInfo('America/New_York'), fold=1)", "06:30:00"),
        ("datetime(2024, 1, 1, 12, tzinfo=timezone(timedelta(seconds=1.25)))", "11:59:58.75"),
        ("datetime(2024, 1, 1, 12, tzinfo=timezone(timedelta(hours=-23)))", "11:00:00"),
        ("datetime(2024, 1, 1, 12)", "03:00:00"),
    ],
)
def test_result(client, code, utc):
    client.execute("SET TimeZone = 'Asia/Tokyo'")
    query = "SELECT (make(%s) AT TIME ZONE 'UTC')::time::text"
    assert client.execute(query, [code]).fetchone() == (utc,)
