"""hstore is a dict under the native directive, wherever the extension is installed."""

import psycopg
import pytest

ECHO = """
CREATE FUNCTION echo(x anyelement, OUT shown text, OUT same anyelement) LANGUAGE plcpy AS $$
# plcpy: native
return repr(x), x
$$;
CREATE SCHEMA "Far away";
CREATE EXTENSION hstore SCHEMA "Far away";
"""
HSTORE = '"Far away".hstore'


@pytest.fixture
def client(conn):
    conn.execute(ECHO)
    return conn


def echo(client, value):
    return client.execute(f"SELECT shown, same::text FROM echo({value})").fetchone()


def returned(client, code):
    client.execute(f"""CREATE OR REPLACE FUNCTION make() RETURNS {HSTORE} LANGUAGE plcpy AS $$
        # plcpy: native
        return {code}
    $$""")
    return client.execute("SELECT make()::text").fetchone()[0]


def test_off_the_search_path_and_after_a_move(client):
    expected = ("{'a': 'é', 'b': None}", '"a"=>"é", "b"=>NULL')
    assert echo(client, f"'a=>é, b=>NULL'::{HSTORE}") == expected
    client.execute("ALTER EXTENSION hstore SET SCHEMA public")
    assert echo(client, "'a=>é, b=>NULL'::hstore") == expected
    client.execute("DROP EXTENSION hstore; CREATE EXTENSION hstore")
    assert echo(client, "'a=>é, b=>NULL'::hstore") == expected


def test_inside_other_types(client):
    client.execute(f"CREATE DOMAIN tags AS {HSTORE}; CREATE TYPE item AS (tags tags[])")
    assert echo(client, "ROW(ARRAY['a=>1', '']::tags[])::item")[0] == "{'tags': [{'a': '1'}, {}]}"


def test_another_type_of_that_name_is_not_hstore(client):
    client.execute("CREATE TYPE public.hstore AS ENUM ('a=>1')")
    assert echo(client, "'a=>1'::public.hstore") == ("'a=>1'", "a=>1")


def test_results(client):
    assert returned(client, "{1: 2.5, 'k': None}") == '"1"=>"2.5", "k"=>NULL'
    assert returned(client, "'a=>b'") == '"a"=>"b"'
    with pytest.raises(psycopg.errors.CharacterNotInRepertoire):
        returned(client, r"{'a': '\0'}")
    with pytest.raises(psycopg.Error, match="hstore"):
        returned(client, "{None: 'a'}")


def test_register_hstore(client):
    client.execute(f"""CREATE FUNCTION merged(h {HSTORE}) RETURNS jsonb LANGUAGE plcpy AS $$
        from plcpy.types import TypeInfo
        from plcpy.types.hstore import register_hstore
        register_hstore(TypeInfo.fetch(plpy, "hstore"))
        # plcpy: body
        return plpy.execute('SELECT "Far away".hs_concat($1, $2) AS h', [h, dict(b="2")])[0]["h"]
    $$""")
    assert client.execute("SELECT merged('a=>1')").fetchone() == ({"a": "1", "b": "2"},)


def test_the_binary_adapters(client):
    client.execute(f"""CREATE FUNCTION both_ways(h {HSTORE}) RETURNS {HSTORE} LANGUAGE plcpy AS $$
        from plcpy.types import TypeInfo
        from plcpy.types.hstore import BaseHstoreBinaryDumper, HstoreBinaryLoader
        info = TypeInfo.fetch(plpy, "hstore")
        class Dumper(BaseHstoreBinaryDumper):
            oid = info.oid
            def dump(self, obj):
                return super().dump(dict(obj, wire=super().dump(obj).hex()))
        plpy.adapters.register_loader(info.oid, HstoreBinaryLoader)
        plpy.adapters.register_dumper(dict, Dumper)
        # plcpy: body
        return dict(b=h["a"])
    $$""")
    wire = "00000001" + "00000001" + b"b".hex() + "00000002" + "é".encode().hex()
    expected = f'"b"=>"é", "wire"=>"{wire}"'
    assert client.execute("SELECT both_ways('a=>é')::text").fetchone() == (expected,)


def test_none_is_no_key_in_any_mapping(client):
    with pytest.raises(psycopg.errors.NullValueNotAllowed):
        returned(client, "__import__('collections').UserDict({None: 'a'})")
