"""What the tests of settings, packages and preloading have in common."""

import subprocess
import textwrap

import psycopg
import pytest

# in_worker() hides the call from the leader, which so has no reason to load the library.
FUNCTIONS = """
CREATE FUNCTION py(source text) RETURNS text LANGUAGE plcpy PARALLEL SAFE AS $$
*statements, last = source.split("; ")
names = {"plpy": plpy, "GD": GD}
exec("\\n".join(statements), names)
return str(eval(last, names))
$$;
CREATE FUNCTION in_worker(source text) RETURNS text LANGUAGE plpgsql PARALLEL SAFE AS $$
BEGIN
    RETURN py(source);
END
$$;
"""


def with_functions(db):
    db.psql(f"SET check_function_bodies = off; {FUNCTIONS}")
    return db


def py(conn, source):
    """Runs statements that "; " separates, and gives the str() of the last, an expression."""
    return conn.execute("SELECT py(%s)", [source]).fetchone()[0]


def py_in_worker(conn, source):
    """The same in a new parallel worker."""
    name = "debug_parallel_query" if conn.info.server_version >= 160000 else "force_parallel_mode"
    *statements, last = source.split("; ")
    with_pid = "; ".join([*statements, f"f'{{__import__(\"os\").getpid()}} ' + str({last})"])
    with conn.transaction():
        conn.execute(f"SET LOCAL {name} = on")
        pid, _, answer = (
            conn.execute("SELECT in_worker(%s)", [with_pid]).fetchone()[0].partition(" ")
        )
    assert int(pid) != conn.info.backend_pid
    return answer


def failure(conn, source="1", run=py):
    """The fields of the error that the source ends in."""
    with pytest.raises(psycopg.Error) as caught:
        run(conn, source)
    return caught.value.diag


def messages_of(conn):
    """A list that receives each message to the client, as (severity, text)."""
    messages = []
    conn.add_notice_handler(lambda note: messages.append((note.severity, note.message_primary)))
    return messages


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text))
    return path


def make_venv(server, directory, **modules):
    """Makes a virtual environment that holds the modules, and gives its site-packages."""
    subprocess.run([server.python, "-m", "venv", "--without-pip", directory], check=True)
    [packages] = directory.glob("lib/python*/site-packages")
    for name, source in modules.items():
        write(packages / f"{name}.py", source)
    return packages


def store(conn, name, source):
    header = f'FUNCTION plcpy_modules."{name}"() RETURNS plcpy.module LANGUAGE plcpy'
    conn.execute(f"CREATE OR REPLACE {header} AS $${source}$$")
