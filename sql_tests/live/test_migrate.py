"""plcpy.migrate() moves functions from plpython3u, and says which ones it holds back."""

import psycopg
import pytest
from psycopg.sql import quote

pytestmark = pytest.mark.usefixtures("plpython")

APPLICATION = """
CREATE EXTENSION jsonb_plpython3u;
CREATE EXTENSION jsonb_plcpy;
CREATE SCHEMA "Shop";
CREATE FUNCTION "Shop".slug(title text, glue text DEFAULT E'\\n LANGUAGE plpython3u\\n')
RETURNS text LANGUAGE plpython3u IMMUTABLE STRICT LEAKPROOF PARALLEL SAFE COST 7 AS $body$
    # $function$ LANGUAGE plpython3u
    return glue.join(title.lower().split())
$body$;
CREATE FUNCTION keys(doc jsonb) RETURNS TABLE (key text, kind text) ROWS 3
LANGUAGE plpython3u TRANSFORM FOR TYPE jsonb SECURITY DEFINER
SET search_path = "Shop", public SET work_mem = '2MB' AS $$
    return [(key, type(value).__name__) for key, value in doc.items()]
$$;
CREATE TABLE item (title text, doc jsonb, edits int DEFAULT 0);
CREATE UNIQUE INDEX ON item ("Shop".slug(title, '-'));
CREATE VIEW listing AS SELECT "Shop".slug(title, '-'), edits, k.* FROM item, keys(doc) AS k;
CREATE FUNCTION count_edit() RETURNS trigger LANGUAGE plpython3u AS $$
    TD["new"]["edits"] += 1
    return "MODIFY"
$$;
CREATE TRIGGER a BEFORE INSERT OR UPDATE ON item FOR EACH ROW EXECUTE FUNCTION count_edit();
CREATE PROCEDURE stock(INOUT n int, VARIADIC titles text[]) LANGUAGE plpython3u AS $$
    plan = plpy.prepare('''
        INSERT INTO item (title, doc)
        VALUES ($1, '{"size": 1, "tags": []}')''', ["text"])
    for title in titles:
        plan.execute([title])
        plpy.commit()
    return [n + len(titles)]
$$;
CREATE FUNCTION longer(a text, b text) RETURNS text LANGUAGE plpython3u STRICT AS
    'return max(a, b, key=len)';
CREATE FUNCTION shout(text) RETURNS text LANGUAGE plpython3u AS 'return args[0].upper()';
CREATE AGGREGATE longest(text) (SFUNC = longer, STYPE = text, FINALFUNC = shout);
ALTER FUNCTION keys OWNER TO {owner};
REVOKE ALL ON FUNCTION keys FROM PUBLIC;
GRANT EXECUTE ON FUNCTION keys TO {reader} WITH GRANT OPTION;
COMMENT ON FUNCTION keys IS 'The keys of a document.';
ALTER FUNCTION shout DEPENDS ON EXTENSION plpgsql;
"""

WORK = """
TRUNCATE item;
CALL stock(1, 'Red Hat', 'Long Blue Scarf');
UPDATE item SET doc = doc - 'size' WHERE title = 'Red Hat';
SELECT * FROM listing ORDER BY slug, key;
SET enable_seqscan = off;
SELECT title FROM item WHERE "Shop".slug(title, '-') = 'red-hat';
SELECT longest(title), "Shop".slug('a b') FROM item;
"""

# All that the catalog holds about the functions, but for their language.
CATALOG = """
SELECT to_jsonb(p) - 'prolang' - 'proargdefaults', pg_get_function_arguments(p.oid),
       obj_description(p.oid, 'pg_proc'),
       array(SELECT (refobjid, deptype)::text FROM pg_depend WHERE objid = p.oid
             AND refclassid NOT IN ('pg_language'::regclass, 'pg_transform'::regclass) ORDER BY 1)
FROM pg_proc p WHERE pronamespace::regnamespace::text IN ('public', '"Shop"') AND probin IS NULL
ORDER BY p.oid
"""


def migrate(conn, arguments=""):
    rows = conn.execute(f"SELECT function::text, status, note FROM plcpy.migrate({arguments})")
    return {function: (status, note) for function, status, note in rows}


def statuses(conn, arguments=""):
    return {function: status for function, (status, _) in migrate(conn, arguments).items()}


def define(conn, name, body, clauses=""):
    conn.execute(
        f"CREATE FUNCTION {name}() RETURNS text LANGUAGE plpython3u {clauses} AS {quote(body)}"
    )


def language(conn, name):
    query = "SELECT lanname FROM pg_proc JOIN pg_language l ON l.oid = prolang WHERE proname = %s"
    return conn.execute(query, [name]).fetchone()[0]


def test_a_whole_database(db, conn, make_role):
    db.psql(APPLICATION.replace("{owner}", make_role()).replace("{reader}", make_role()))
    answers, catalog = db.psql(WORK), db.psql(CATALOG)
    assert "red-hat|2|tags|list" in answers

    assert list(migrate(conn).values()) == [("ready", None)] * 6
    assert language(conn, "keys") == "plpython3u"
    assert list(migrate(conn, "dry_run => false").values()) == [("migrated", None)] * 6
    assert migrate(conn) == {}

    conn.execute("DROP EXTENSION jsonb_plpython3u, plpython3u")
    assert (db.psql(WORK), db.psql(CATALOG)) == (answers, catalog)


@pytest.mark.parametrize("target", ["longer(text, text)", "shout(text)"])
def test_one_half_of_an_aggregate(db, conn, make_role, target):
    db.psql(APPLICATION.replace("{owner}", make_role()).replace("{reader}", make_role()))
    assert list(statuses(conn, f"false, '{target}'").values()) == ["migrated"]
    assert db.psql("SELECT longest(word) FROM unnest('{a,abc,ab}'::text[]) AS word") == "ABC"


def test_a_running_backend_changes_over(db, conn):
    define(conn, "f", "import sys\nreturn sys._getframe().f_code.co_name.split('_')[2]")
    other = db.connect(prepare_threshold=0)
    assert other.execute("SELECT f()").fetchone() == ("plpython",)
    with conn.transaction(force_rollback=True):
        migrate(conn, "false")
        assert conn.execute("SELECT f()").fetchone() == ("plcpy",)
    assert conn.execute("SELECT f()").fetchone() == ("plpython",)
    migrate(conn, "false")
    assert other.execute("SELECT f()").fetchone() == ("plcpy",)


def test_a_target(conn):
    define(conn, "f", "return 1")
    define(conn, "g", "return 1")
    assert statuses(conn, "false, 'g()'") == {"g()": "migrated"}
    assert statuses(conn) == {"f()": "ready"}
    assert migrate(conn, "false, 'g()'") == {"g()": ("skipped", "its language is plcpy")}


HARMLESS = {
    "docstring": '"""One.\nTwo."""\ndef f():\n    """Three.\n    Four."""',
    "block comment": 'x = 1\n"""\nx = 2\n"""',
    "joined literals": 'return ("a"\n        "b")',
    "escapes": 'return "a\\nb"',
    "query": 'plpy.execute("""\nANALYZE\n  %s""" % "t")',
    "formatted query": 'plpy.cursor("""TABLE\n{}""".format("t"))',
    "named query": 'sql = f"""\n  -- it\'s here\n  select {1}, \'a\'\n  from t"""',
    "like a directive, in a string": '"""\n# plcpy: native\n"""',
    "like a directive, after code": "x = 1  # plcpy: native",
    "GD in a comment": "return 1  # not GD",
}
DOUBTFUL = {
    "prose": ('x = 1\nreturn """Dear you,\nhello"""', "string at line 2"),
    "prose like SQL": ('return """Select a file\nfrom the list"""', "string at line 1"),
    "f-string": ('return f"""{1}\n{2}"""', "string at line 1"),
    "bytes": ('return b"""a\nb"""', "string at line 1"),
    "backslash": ('return "a\\\nb"', "string at line 1"),
    "data in a query": ("plpy.execute('''INSERT INTO t VALUES ('a\nb')''')", "string at line 1"),
    "code in a query": ('plpy.execute("""DO $x$ BEGIN\nEND $x$""")', "string at line 1"),
    "directive": ("\n  # plcpy: native\n  return 1", "comment at line 2 becomes a directive"),
    "setup marker": ("x = 1\n# plcpy: body\nreturn x", "comment at line 2 becomes a directive"),
}


def test_what_needs_a_review(conn):
    bodies = HARMLESS | {name: body for name, (body, _) in DOUBTFUL.items()}
    for name, body in bodies.items():
        define(conn, f'"{name} "', body)
    found = {name[1:-4]: verdict for name, verdict in migrate(conn).items()}
    assert {name for name, verdict in found.items() if verdict == ("ready", None)} == set(HARMLESS)
    for name, (_, cause) in DOUBTFUL.items():
        assert found[name][0] == "review" and cause in found[name][1], name


def test_a_review_needs_force(conn):
    define(conn, "f", 'return """a\nb"""')
    for arguments in ("dry_run => false", "force => true"):
        assert statuses(conn, arguments) == {"f()": "review"}
        assert conn.execute("SELECT f()").fetchone() == ("a\n\tb",)
    status, note = migrate(conn, "dry_run => false, force => true")["f()"]
    assert status == "migrated" and "multi-line string" in note
    assert conn.execute("SELECT f()").fetchone() == ("a\nb",)


def test_users_of_gd_move_together(conn):
    define(conn, "writer", 'GD["k"] = 1')
    define(conn, "reader", 'return globals()["GD"]["k"]')
    define(conn, "other", "return 1")
    assert set(statuses(conn).values()) == {"ready"}
    assert migrate(conn, "false, 'writer()'") == {
        "writer()": ("review", "it shares GD with public.reader(), which stays behind")
    }

    define(conn, "doubtful", 'GD["text"] = """a\nb"""')
    held_back = dict.fromkeys(["doubtful()", "reader()", "writer()"], "review")
    assert statuses(conn, "false") == held_back | {"other()": "migrated"}
    conn.execute("DROP FUNCTION doubtful")
    assert set(statuses(conn, "false").values()) == {"migrated"}
    assert conn.execute("SELECT writer(), reader()").fetchone() == (None, "1")


def test_what_is_skipped_even_with_force(db, conn):
    conn.execute("CREATE EXTENSION jsonb_plpython3u; SET check_function_bodies = off")
    define(conn, "member", "return 1")
    conn.execute("ALTER EXTENSION plpython3u ADD FUNCTION member()")
    define(conn, "transformed", "return 1", "TRANSFORM FOR TYPE jsonb")
    define(conn, "broken", "\nreturn return")
    define(conn, "commented", "# plcpy: try this some day\nreturn 1")
    define(db.connect(), "pg_temp.theirs", "return 1")
    define(conn, "pg_temp.ours", "return 1")

    found = migrate(conn, "dry_run => false, force => true")
    found = {name.split(".")[-1]: verdict for name, verdict in found.items()}
    assert found.pop("ours()") == ("migrated", None)
    assert [status for status, _ in found.values()] == ["skipped"] * 5
    notes = {name: note for name, (_, note) in found.items()}
    assert "extension plpython3u" in notes["member()"]
    assert "CREATE EXTENSION jsonb_plcpy" in notes["transformed()"]
    assert "line 2 does not compile" in notes["broken()"]
    assert "directive" in notes["commented()"]
    assert "another connection" in notes["theirs()"]

    conn.execute("CREATE EXTENSION jsonb_plcpy")
    assert statuses(conn, "false, 'transformed()'") == {"transformed()": "migrated"}


def test_a_window_function_needs_a_review(conn):
    define(conn, "f", "return 1", "WINDOW")
    define(conn, "g", "return 1", "WINDOW STRICT")
    assert statuses(conn) == {"f()": "review", "g()": "skipped"}


def test_a_failure_converts_nothing(conn, make_role):
    role = make_role()
    define(conn, "a", "return 1")
    define(conn, "b", "return 1", f"SET role = {role}")
    conn.execute(f"DROP ROLE {role}")
    with pytest.raises(psycopg.Error, match=rf"could not migrate public.b\(\): .*{role}"):
        migrate(conn, "false")
    assert language(conn, "a") == "plpython3u"


def test_the_callers_settings_change_nothing(conn):
    conn.execute("""
        CREATE FUNCTION f(x float8 = '0.123456789'::float8, t timestamptz = '2024-01-01 00:00Z')
        RETURNS text LANGUAGE plpython3u AS 'return x, t';
        CREATE FUNCTION pg_get_functiondef(oid) RETURNS text RETURN 'SELECT 1 / 0'""")
    before = conn.execute("SELECT f()").fetchone()
    with conn.transaction():
        conn.execute("""
            SET LOCAL extra_float_digits = -10; SET LOCAL quote_all_identifiers = on;
            SET LOCAL DateStyle = SQL; SET LOCAL TimeZone = 'Asia/Shanghai';
            SET LOCAL search_path = public, pg_catalog""")
        assert list(statuses(conn, "false").values()) == ["migrated"]
        assert conn.execute("SHOW DateStyle").fetchone() == ("SQL, MDY",)
    assert (language(conn, "f"), conn.execute("SELECT f()").fetchone()) == ("plcpy", before)


def test_a_dry_run_needs_no_writes(conn):
    define(conn, "f", "return 1")
    conn.execute("SET default_transaction_read_only = on")
    assert statuses(conn) == {"f()": "ready"}


def test_only_a_superuser_converts(db, conn, make_role):
    role = make_role()
    define(conn, "f", "return 1")
    conn.execute(f"""
        ALTER FUNCTION f OWNER TO {role}; GRANT CREATE ON SCHEMA public TO {role};
        GRANT USAGE ON SCHEMA plcpy TO {role}; GRANT EXECUTE ON FUNCTION plcpy.migrate TO {role}""")
    owner = db.connect(user=role)
    assert statuses(owner) == {"f()": "ready"}
    with pytest.raises(psycopg.errors.InsufficientPrivilege, match="only a superuser"):
        migrate(owner, "false")
    assert language(conn, "f") == "plpython3u"
