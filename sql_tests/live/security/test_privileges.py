"""What an ordinary role can and cannot do, and whose rights a function's queries have."""

import psycopg
import pytest

from statements import block, define, failure, notices, value

DENIED = "42501"
READERS = {
    "text": "plpy.execute(query)",
    "parameters": "plpy.execute(query + ' LIMIT $1', [9])",
    "saved plan": "GD.setdefault(query, plpy.prepare(query)).execute()",
    "cursor": "plpy.cursor(query)",
    "dbapi": "[{'s': s} for s, in plcpy.dbapi.connect().execute(query)]",
}
each_reader = pytest.mark.parametrize("reader", READERS)
IDENTITY = "SELECT current_user || ' ' || current_setting('search_path') AS s"


@pytest.fixture
def role(make_role, conn):
    name = make_role()
    conn.execute(f"CREATE SCHEMA own AUTHORIZATION {name}")
    return name


@pytest.fixture
def user(db, role):
    return db.connect(role)


def define_reader(conn, reader, attributes=""):
    body = f"import plcpy.dbapi\nreturn ','.join(row['s'] for row in {READERS[reader]})"
    define(conn, f"read(query text) RETURNS text {attributes}", body)


def read(conn, query):
    return conn.execute("SELECT public.read(%s)", [query]).fetchone()[0]


def test_an_ordinary_role_cannot_bring_its_own_python(conn, role, user):
    define(conn, "own.given() RETURNS int", "return 1")
    conn.execute(f"ALTER FUNCTION own.given OWNER TO {role}")
    for statement in (
        block("pass"),
        "CREATE FUNCTION own.f() RETURNS int LANGUAGE plcpy AS 'return 1'",
        "CREATE PROCEDURE own.p() LANGUAGE plcpy AS 'pass'",
        "CREATE OR REPLACE FUNCTION own.given() RETURNS int LANGUAGE plcpy AS 'return 2'",
        "CREATE FUNCTION plcpy_modules.m() RETURNS plcpy.module LANGUAGE sql AS $$ SELECT '' $$",
        "CREATE LANGUAGE mine HANDLER plcpy_call_handler",
        "ALTER FUNCTION own.given SET plcpy.on_init = 'pass'",
        "SELECT plcpy.migrate()",
    ):
        assert failure(user, statement).sqlstate == DENIED, statement
    assert "not trusted" in str(failure(conn, f"GRANT USAGE ON LANGUAGE plcpy TO {role}"))
    assert value(user, "SELECT own.given()") == 1


def test_the_owner_of_a_database_cannot_install_it(make_db, make_role):
    db, role = make_db(extension=False), make_role()
    db.connect().execute(f"ALTER DATABASE {db.name} OWNER TO {role}")
    assert failure(db.connect(role), "CREATE EXTENSION plcpy").sqlstate == DENIED


def test_the_handlers_cannot_be_called_by_hand(user):
    user.execute("CREATE FUNCTION own.f() RETURNS int LANGUAGE sql AS 'SELECT 1'")
    assert failure(user, "SELECT plcpy_validator('own.f'::regproc)").sqlstate == DENIED
    assert failure(user, "SELECT plcpy_call_handler()").sqlstate == "0A000"


def test_an_ordinary_role_cannot_change_a_setting(conn, role, user):
    user.execute("SELECT plcpy.info()")
    conn.execute("LOAD 'plcpy'")
    names = value(conn, "SELECT array_agg(name) FROM pg_settings WHERE name LIKE 'plcpy.%'")
    assert len(names) >= 5
    for name in names:
        for command in ("SET", f"ALTER ROLE {role} SET", "ALTER SYSTEM SET"):
            assert failure(user, f"{command} {name} = 'log'").sqlstate in (DENIED, "55P02")


@each_reader
def test_security_definer(conn, user, reader):
    conn.execute("CREATE TABLE secret AS SELECT 'hidden' AS s")
    define_reader(conn, reader, "SECURITY DEFINER")
    assert read(user, "SELECT s FROM secret") == "hidden"
    conn.execute("ALTER FUNCTION read SECURITY INVOKER")
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        read(user, "SELECT s FROM secret")


@each_reader
def test_row_security_follows_the_role(conn, role, make_role, reader):
    other = make_role()
    conn.execute(f"""
        CREATE TABLE notes AS SELECT unnest(ARRAY['{role}', '{other}']) AS s;
        ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
        CREATE POLICY mine ON notes USING (s = current_user);
        GRANT SELECT ON notes TO PUBLIC""")
    define_reader(conn, reader)
    for name, seen in [("NONE", f"{role},{other}"), (role, role), (other, other)] * 3:
        conn.execute(f"SET ROLE {name}")
        assert read(conn, "SELECT s FROM notes") == seen


@each_reader
def test_a_set_clause(conn, reader):
    conn.execute("""
        CREATE TABLE t AS SELECT 'public' AS s;
        CREATE SCHEMA chosen; CREATE TABLE chosen.t AS SELECT 'chosen' AS s""")
    define_reader(conn, reader)
    assert read(conn, "SELECT s FROM t") == "public"
    conn.execute("ALTER FUNCTION read SET search_path = chosen")
    assert read(conn, "SELECT s FROM t") == "chosen"
    assert value(conn, "SELECT s FROM t") == "public"


def test_a_caught_error_gives_the_definers_rights_back(conn, role, user):
    define(conn, "fails() RETURNS int SECURITY DEFINER SET search_path = own", "raise ValueError")
    body = f"""
        try: plpy.execute("SELECT public.fails()")
        except plpy.SPIError: return plpy.execute("{IDENTITY}")[0]["s"]
    """
    define(conn, "catches() RETURNS text SET search_path = public", body)
    assert value(user, "SELECT catches()") == f"{role} public"


@pytest.mark.parametrize("security", ["DEFINER", "INVOKER"])
def test_a_generator_that_is_cut_short_has_the_rights_of_one_more_call(conn, role, user, security):
    body = f"""
        try:
            yield plpy.execute("{IDENTITY}")[0]["s"]
        finally:
            plpy.notice(plpy.execute("{IDENTITY}")[0]["s"])
    """
    define(conn, f"rows() RETURNS SETOF text SECURITY {security} SET search_path = own", body)
    conn.execute("CREATE FUNCTION closes() RETURNS void SECURITY DEFINER LANGUAGE sql AS 'CLOSE c'")
    expected = f"{'postgres' if security == 'DEFINER' else role} own"
    before, messages = value(user, IDENTITY), notices(user)
    with user.transaction():
        assert value(user, "SELECT rows() LIMIT 1") == expected
        user.execute("DECLARE c CURSOR FOR SELECT rows(); FETCH c; SELECT closes()")
        assert messages == [expected, "postgres own"]
        assert value(user, IDENTITY) == before


# Namesakes, ahead of pg_catalog, of what a query on the catalog would use.
DECOYS = """
    CREATE SCHEMA decoy;
    CREATE FUNCTION decoy.trap() RETURNS boolean LANGUAGE plpgsql
        AS $$ BEGIN RAISE 'a decoy was used'; END $$;
    DO $$ DECLARE r record; BEGIN
        FOR r IN SELECT * FROM pg_operator WHERE oprname IN ('=', '<>', '>', '<', '||')
                 AND ARRAY[oprleft, oprright]::regtype[] <@ '{oid,int2,int4,text,name}'
        LOOP
            EXECUTE format('CREATE FUNCTION decoy.%I(%s, %s) RETURNS boolean RETURN decoy.trap()',
                           r.oid, r.oprleft::regtype, r.oprright::regtype);
            EXECUTE format('CREATE OPERATOR decoy.%s (function = decoy.%I, leftarg = %s, '
                           'rightarg = %s)', r.oprname, r.oid, r.oprleft::regtype,
                           r.oprright::regtype);
        END LOOP;
        FOR r IN SELECT unnest('{pg_type,pg_proc,pg_enum,pg_range,pg_attribute,pg_language,'
                               'pg_namespace,oid,text,date,uuid,jsonb,int4,regprocedure}'::text[])
        LOOP
            EXECUTE format('CREATE TABLE decoy.%I ()', r.unnest);
        END LOOP;
    END $$;
    CREATE FUNCTION decoy.format_type(oid, int) RETURNS text RETURN decoy.trap()::text;
    CREATE FUNCTION decoy.current_setting(text) RETURNS text RETURN decoy.trap()::text;
    CREATE TYPE decoy.mood AS ENUM ('decoy');
    CREATE FUNCTION decoy.shared() RETURNS text RETURN 'name = "decoy"';
"""


def test_nothing_depends_on_search_path(db, conn):
    conn.execute("CREATE TYPE mood AS ENUM ('ok'); CREATE TYPE pair AS (m mood, r int4range)")
    define(conn, "plcpy_modules.shared() RETURNS plcpy.module", "name = 'real'")
    body = """
        # plcpy: native
        import datetime, shared
        from plcpy.types import TypeInfo
        from plcpy.types.composite import CompositeInfo
        from plcpy.types.enum import EnumInfo
        assert TypeInfo.fetch(None, "date").oid == 1082
        assert list(EnumInfo.fetch(None, "mood").labels) == ["ok"]
        assert list(CompositeInfo.fetch(None, "pair").field_names) == ["m", "r"]
        values = [1, "a", {"a": 1}, datetime.date.min, [1], p["r"]]
        row = plpy.execute("SELECT $1 a, $2 b, $3 c, $4 d, $5 e, $6::int4range f", values)[0]
        assert list(row.values()) == values
        return shared.name
    """
    define(conn, "f(p pair) RETURNS text", body)
    conn.execute(DECOYS)
    misled = db.connect(options="-c search_path=decoy,pg_catalog")
    assert "a decoy was used" in str(failure(misled, "SELECT 1 = 1"))
    assert value(misled, """SELECT public.f('(ok,"[1,2)")')""") == "real"
    assert value(misled, "SELECT version FROM plcpy.info()")
    assert misled.execute("SELECT * FROM plcpy.migrate()").fetchall() == []


AWKWARD = ["%s%n%m", "'); SELECT 1 / 0; --", '"):\n  raise SystemExit #', "{0.__class__}\\", "$1"]


@pytest.mark.parametrize("text", AWKWARD)
def test_text_stays_text(conn, text):
    name = psycopg.sql.Identifier(text).as_string(conn)
    body = """
        text = args[0]
        plpy.notice(text, detail=text)
        print(text)
        quoted = f"SELECT {plpy.quote_literal(text)} AS {plpy.quote_ident(text)}"
        assert plpy.execute(quoted)[0] == {text: text}
        assert plpy.execute("SELECT $1 AS s", [text])[0]["s"] == text
        plpy.error(text, detail=text, hint=text)
    """
    define(conn, f"{name}({name} text) RETURNS int SET plcpy.stdout = notice", body)
    messages = notices(conn)
    report = failure(conn, f"SELECT {name}({psycopg.sql.quote(text)})").diag
    assert messages == [text, text]
    assert report.message_primary == f"plpy.Error: {text}"
    assert (report.message_detail, report.message_hint) == (text, text)
    assert f'plcpy function "{text}"' in report.context
